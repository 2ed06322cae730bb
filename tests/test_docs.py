"""The examples in the README and the manual run."""

import re
import shlex
from pathlib import Path

import pytest
from places import ROOT

from relfit.cli import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(
        r"^```(python|sh|output)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def assert_shown(quoted, printed):
    """Each quoted passage is in the output. Figures may differ by the 3% that resampling moves them."""
    figure = r"\d[\d,]*(?:\.\d+)?"

    def tidy(text):
        return re.sub("-{3,}", "-", " ".join(text.split()))

    for passage in map(tidy, re.split(r"^\.\.\.$", quoted, flags=re.MULTILINE)):
        found = re.finditer(f"({figure})".join(map(re.escape, re.split(figure, passage))), tidy(printed))
        expected = [float(text.replace(",", "")) for text in re.findall(figure, passage)]
        assert any(
            [float(text.replace(",", "")) for text in match.groups()] == pytest.approx(expected, rel=0.03)
            for match in found
        ), f"{passage}\n\nis not in\n\n{printed}"


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "app"])  # which never ends
def test_the_examples_in_the_help_run(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shown = cli(command, "--help").out.partition("\nexamples:\n")[2].replace("\\\n", "")
    lines = [words for line in shown.splitlines() if (words := shlex.split(line, comments=True))]
    assert lines[-1][:2] == ["relfit", command]
    for words in lines:
        assert cli(*words[1:]).status == 0, words


def test_every_warning_code_is_explained():
    source = " ".join(path.read_text(encoding="utf-8") for path in (ROOT / "relfit").rglob("*.py"))
    codes = set(re.findall(r'RelfitWarning\(\s*"(\w+)"|warning_if\([^"]*"(\w+)",', source))
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert len(codes) > 30
    assert not [code for code in map("".join, codes) if f"`{code}`" not in manual]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, run = {}, None
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        if language == "output":
            assert_shown(code, run.out + run.err)
        for line in code.splitlines() if language == "sh" else ():
            if line.startswith("relfit "):
                words, _, target = line.partition(" > ")
                run = cli(*shlex.split(words, comments=True)[1:])
                assert run.status == 0, f"{line}\n{run.err}"
                if target:
                    Path(target.split()[0]).write_text(run.out, encoding="utf-8")
                elif "--json" not in line:
                    assert max(map(len, run.out.splitlines())) <= 80, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
                f"{path}#{anchor}"
            )
