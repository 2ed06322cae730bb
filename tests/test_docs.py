"""The examples in the README and the manual run, and the code keeps to its stated layout."""

import ast
import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = "distributions data reading stress inference results life degradation decisions report cli".split()  # noqa: SIM905


def examples(page):
    return re.findall(
        r"^```(python|sh)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], f"{path}#{anchor}"


def test_each_package_imports_only_from_those_above_it():
    for level, layer in enumerate(LAYERS):
        for path in (ROOT / "relfit" / layer).rglob("*.py"):
            modules = [
                node.module
                for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
                if isinstance(node, ast.ImportFrom)
            ]
            used = {module.split(".")[1] for module in modules if module.startswith("relfit.")}
            assert not used & set(LAYERS[level + 1 :]), path
