"""The command's manners; reports, plots and exports; and saving."""

import base64
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from places import TESTS
from scipy import stats

import relfit
from relfit.cli import COMMANDS
from relfit.life.checks.observed import observed_fractions
from relfit.reading.files.datasets import catalog, dataset_path
from relfit.results.kinds import KINDS
from relfit.results.storage import json_form

STORED = sorted((TESTS / "stored").glob("*.json"))
HOSTILE = ["<script>alert(1)</script>", "=HYPERLINK(1)", "[bold]$x^$", "a\x1b[31mb"]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_imports_no_numerical_library(command):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "relfit", *command.split(), "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "usage: relfit" in run.stdout
    assert not re.search(r"\| +(numpy|scipy|pandas|matplotlib)\b", run.stderr)


def test_every_public_name_loads():
    assert all(getattr(relfit, name) for name in relfit.__all__)
    assert set(relfit.__all__) <= set(dir(relfit))


def test_the_fans_are_explained_within_80_columns(cli):
    run = cli("life", "genfan")
    assert max(map(len, (run.out + run.err).splitlines())) <= 80
    assert re.search(r"^DN +inf +over [\d,]+ ", run.out, re.MULTILINE)
    assert " ".join((run.out + run.err).split()).count("only a lower bound") == 1
    assert "warning [unbounded]" in run.err
    assert "warning" not in run.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status\n5,failed\n-3,failed\n", "row 3, column 'time'"),
        ("time,status\n5,failed\nsoon,failed\n", "row 3, column 'time'"),
        ("time,status\n5,failed\n6,maybe\n", "row 3, column 'status'"),
        ("lower,upper\n5,6\n9,8\n", "row 3, column 'upper'"),
        ("time,No failure\n5,1\n6,0\n", "--failure-value"),
        ("", "empty"),
    ],
)
def test_a_bad_file_exits_with_2(cli, tmp_path, text, message):
    (tmp_path / "lab.csv").write_text(text)
    run = cli("life", tmp_path / "lab.csv")
    assert (run.status, run.out) == (2, "")
    assert "lab.csv" in run.err
    assert message in run.err


def test_bundled_data_carry_their_credit(cli):
    for name, entry in catalog().items():
        assert relfit.load_dataset(name).attrs["credit"] == entry["credit"]
        assert cli("datasets", name).out == dataset_path(name).read_text()
    assert "Nelson (1982)" in cli("datasets").out


@pytest.mark.parametrize("option", ["--report", "--save", "--export"])
def test_an_input_is_never_overwritten(cli, tmp_path, option):
    path = Path(shutil.copy(dataset_path("genfan"), tmp_path))
    (tmp_path / "link.csv").symlink_to(path)
    for target in (path, tmp_path / "link.csv", tmp_path, tmp_path / "no" / "folder.csv"):
        assert cli("life", path, option, target).status == 2
    with pytest.raises(relfit.RelfitError, match="will not be overwritten"):
        relfit.save(relfit.fit(relfit.read_life(path), "dn"), path)
    assert path.read_bytes() == dataset_path("genfan").read_bytes()


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(relfit.RelfitError, match="No space left"):
        relfit.save(relfit.plan(mttf=1, units=5), tmp_path / "fit.json", overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fit.json", "old")]


def numbers_agree(found, stored, where=""):
    """Everything in the stored answers is still there. Prose may change, and resampled bounds may move."""
    if isinstance(stored, dict):
        for key in set(stored) - {"state", "format", "relfit", "warnings", "goodness_of_fit"}:
            if key not in ("lower", "upper") or stored.get("method") not in ("calibrated", "model-averaged"):
                numbers_agree(found[key], stored[key], f"{where}/{key}")
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(found, stored, strict=True)):
            numbers_agree(*pair, f"{where}/{index}")
    else:
        assert found == (
            pytest.approx(stored, rel=1e-3 if "average" in where else 1e-5)
            if isinstance(stored, float)
            else stored
        ), where


def test_there_is_a_stored_file_of_each_kind():
    assert {json.loads(path.read_text())["kind"] for path in STORED} == {
        name for name, kind in KINDS.items() if kind.page
    }


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_a_stored_result_opens_whole_and_reports(path, cli, tmp_path):
    run = cli(
        "show", path, "--json", "--report", tmp_path / "report.html", "--export", tmp_path / "table.xlsx"
    )
    numbers_agree(run.json, json.loads(path.read_text()))
    html = (tmp_path / "report.html").read_text()
    assert "Not drawn" not in html
    assert not re.search(r"(src|href)=\"(?!data:)", html)
    assert len(pd.read_excel(tmp_path / "table.xlsx")) == len(relfit.load(path).to_frame()) > 0
    assert 'id="answer"' in relfit.load(path)._repr_html_()


def test_a_reloaded_fit_answers_new_questions_alike(tmp_path):
    fit = relfit.fit(relfit.read_life("imotor"), "dm", stress={"temp_c": "arrhenius"}, seed=4)
    relfit.save(fit, tmp_path / "fit.json")
    assert relfit.load(tmp_path / "fit.json").at(temp_c=100).b_life(1) == fit.at(temp_c=100).b_life(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps({"format": json_form.FORMAT + 1, "kind": "fit"}), "upgrade relfit"),
        ('{"format": 1, "kind": "fit", "state": {}}', "damaged"),
        ('{"format": 1, "kind": "os.system"}', "unknown kind"),
        ('{"format": 1, "ki', "not a complete relfit result"),
    ],
)
def test_other_files_are_refused(cli, tmp_path, text, message):
    (tmp_path / "other.json").write_text(text)
    run = cli("show", tmp_path / "other.json")
    assert run.status == 2
    assert message in run.err


def test_users_text_stays_text(cli, tmp_path):
    import openpyxl

    pd.DataFrame({"part": HOSTILE, "quantity": 1, "fit": [4, 3, 2, 1]}).to_csv(
        tmp_path / "list.csv", index=False
    )
    run = cli(
        "parts", tmp_path / "list.csv", "--report", tmp_path / "r.html", "--export", tmp_path / "t.xlsx"
    )
    assert "[bold]$x^$" in run.out
    assert "\x1b" not in run.out
    html = (tmp_path / "r.html").read_text()
    assert "<script" not in html
    assert "&lt;script&gt;" in html
    assert b"x^" in base64.b64decode(
        re.search(r"base64,([^\"]+)", html)[1]
    )  # as mathematics it would not parse
    cell = openpyxl.load_workbook(tmp_path / "t.xlsx").active["A3"]
    assert (cell.value, cell.data_type) == ("=HYPERLINK(1)", "s")
    cli("parts", tmp_path / "list.csv", "--export", tmp_path / "t.csv")
    assert "\n'=HYPERLINK(1)," in (tmp_path / "t.csv").read_text()
    assert "<script" not in relfit.parts(tmp_path / "list.csv")._repr_html_()


def test_the_report_opens_in_a_browser(cli, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    report = tmp_path / "report.html"
    assert cli("life", "turbine", "--report", report).status == 0
    probe = """<script>onload = () => document.title = JSON.stringify([
        document.querySelector("p").innerText, [...document.images].map(image => image.naturalWidth > 0),
        document.documentElement.scrollWidth <= innerWidth,
        performance.getEntriesByType("resource").length])</script>"""
    report.write_text(report.read_text() + probe)
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={tmp_path / 'profile'}",
        "--dump-dom",
        report.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
    answer, images, fits_the_window, fetched = json.loads(re.search("<title>(.*?)</title>", dom)[1])
    assert "The MTTF is 4,100 h" in answer
    assert (len(images) >= 9, all(images), fits_the_window, fetched) == (True, True, True, 0)
    assert hashlib.sha256(dataset_path("turbine").read_bytes()).hexdigest() in dom
    assert "relfit life turbine --report" in dom


def test_plotted_points_are_the_distribution_free_estimates():
    timed = relfit.LifeData([1, 2, 3, 4], [1, 0, 1, 0], [1, 1, 1, 1])
    points = observed_fractions(relfit.fit(timed, "weibull"))
    assert (list(points.time), points.fraction) == ([1, 3], pytest.approx([1 / 8, (1 / 4 + 5 / 8) / 2]))
    inspected = relfit.LifeData.from_intervals([0, 10, 20, 30], [10, 20, 30, np.inf], [1, 3, 2, 4])
    assert observed_fractions(relfit.fit(inspected, "weibull")).fraction == pytest.approx(
        [0.1, 0.4, 0.6], abs=1e-3
    )
    # Inspected once each, the shares 2/10, 5/10, 3/10 are pooled where they fall.
    once = relfit.LifeData.from_intervals(
        [0, 1, 0, 2, 0, 3], [1, np.inf, 2, np.inf, 3, np.inf], [2, 8, 5, 5, 3, 7]
    )
    assert observed_fractions(relfit.fit(once, "weibull")).fraction == pytest.approx(
        [0.2, 0.4, 0.4], abs=2e-3
    )


def test_probability_paper_straightens_its_family():
    from matplotlib.figure import Figure

    times = stats.invgauss(0.64, scale=1000 / 0.64).ppf((np.arange(200) + 0.5) / 200)
    ax = relfit.plots.probability(relfit.fit(relfit.LifeData(times), "dn"), Figure().subplots())
    x, y = ax.lines[1].get_data()
    assert y == pytest.approx(
        np.interp(np.log(x), np.log(ax.lines[0].get_xdata()), ax.lines[0].get_ydata()), abs=0.02
    )


def test_an_error_comes_with_the_doubt_that_may_explain_it(cli, tmp_path):
    path = tmp_path / "drift.csv"
    path.write_text("id,Alku,500 h,1000 h\nD1,100.3,98.1,95.2\nD2,101.9,99.6,97.7\nD3,99.2,96.4,94.1\n")
    run = cli("degradation", path, "--lower", "70%")
    error, doubt = run.err.splitlines()
    assert run.status == 2
    assert "need readings at time 0" in error
    assert "'Alku'" in doubt


@pytest.mark.parametrize(
    ("header", "unit"), [("Cycles x10^3", "x 1e3 cycles"), ("Hours (x1000)", "x 1000 h")]
)
def test_a_multiple_does_not_run_into_the_figure(cli, tmp_path, header, unit):
    path = tmp_path / "lives.csv"
    path.write_text(f"{header}\n4\n5\n6\n")
    assert f"MTTF is 5 {unit} (" in cli("life", path, "--dist", "exponential").out


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        ("Hours|450|820|2000|2000|2000", ["life", "--dist", "weibull"]),
        ("Hours,Lot|450,A|820,A|2000,B|2000,B|2000,A", ["life", "--dist", "exponential", "--by", "Lot"]),
        ("Units,Hours,Failures,Kpl|77,1000,1,3|45,500,0,2", ["counts"]),
        ("Part,Qty,FIT,Env|R1,10,0.5,2.5|C1,4,2,1.5", ["parts"]),
        (
            "id,0,500,1000|D1,100.3,98.1,95.2|D2,101.9,99.6,97.7|D3,99.2,96.4,94.1|Ref,101.2,101,101.3",
            ["degradation", "--lower", "90", "--path", "linear"],
        ),
    ],
)
def test_every_first_sentence_says_that_the_file_may_be_misread(cli, tmp_path, text, arguments):
    path = tmp_path / "doubtful.csv"
    path.write_text(text.replace("|", "\n"))
    opening = " ".join(cli(arguments[0], path, *arguments[1:]).out.split("\n\n")[0].split())
    assert "the file may have been misread" in opening
