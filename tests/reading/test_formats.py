"""Workbooks, Parquet and large text tables."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from places import TESTS
from reading_samples import lives, paths

import relfit
from relfit.reading.layout import large_files

FOLDER = TESTS / "synthetic_lab_files"


@pytest.mark.parametrize("name", ["calc.ods", "legacy.xls"])
def test_other_workbooks(name):
    assert lives(relfit.read_life(FOLDER / name)) == lives(relfit.read_life(FOLDER / "remarks.twin.csv"))


def test_an_error_in_an_old_workbook_is_no_survivor():
    with pytest.raises(relfit.RelfitError, match="row 3, column 'upper'"):
        relfit.read_life(FOLDER / "legacy_error.xls")


def test_parquet():
    frame = pd.DataFrame({"Hours": [5.5, 7.0], "Failed": [True, False], "Lot": pd.Categorical(["a", "b"])})
    content = frame.to_parquet()
    assert lives(relfit.read_life(io.BytesIO(content))) == [[5.5, 5.5], [7, np.inf]]
    with pytest.raises(relfit.RelfitError, match="damaged Parquet"):
        relfit.read_life(io.BytesIO(content[:100]))


@pytest.mark.parametrize("name", ["read_life", "read_counts", "read_degradation", "read_parts"])
def test_a_mistyped_keyword_names_the_function(name):
    with pytest.raises(
        TypeError, match=rf"^{name}\(\) has no keyword 'shet'; did you mean 'sheet'"
    ) as caught:
        getattr(relfit, name)("genfan", shet=1)
    assert isinstance(caught.value, relfit.RelfitError)


ROWS = 6000
TIME = (1000 * np.random.default_rng(1).weibull(2, ROWS) + 1).round(2)
LINES = [f"{time},{'failed' if time < 900 else 'censored'},{at % 7:03}" for at, time in enumerate(TIME)]
CLEAN = "\n".join(["time,status,lot", *LINES, ""])


def with_line(line, at=3000):
    return "\n".join(["time,status,lot", *LINES[:at], line, *LINES[at:], ""])


def outcome(text):
    try:
        data = relfit.read_life(io.StringIO(text), labels=["lot"])
    except relfit.RelfitError as error:
        return str(error)
    return data.lower.tolist(), data.upper.tolist(), data.covariates["lot"].tolist(), data.source


LARGE_TABLES = {
    "clean": (CLEAN, True),
    "titled": ("Fleet\n\n" + CLEAN, True),
    "decimal commas": (CLEAN.replace(",", ";").replace(".", ","), True),
    "quoted": (CLEAN.replace("failed", '"failed"'), True),
    "spaced": (CLEAN.replace(",", ", "), True),
    "negative": (with_line("-5,failed,001"), True),
    "no number": (with_line("1e,failed,001"), True),
    "unknown status": (with_line("5,perhaps,001"), True),
    "marked": (with_line("5000+,censored,001"), True),
    "sentinel": (with_line("99999,censored,001"), True),
    "blank time": (with_line(",failed,001"), False),
    "blank line": (with_line(""), False),
    "short row": (with_line("5,failed"), False),
    "comment": (with_line("# moved,,"), False),
    "header again": (with_line("time,status,lot"), False),
    "subtotal": (with_line("Subtotal,,"), False),
    "subtotal beside a name": (with_line("5,failed,Total"), False),
    "mean": (with_line(f"{TIME.mean():.3f},,", ROWS), False),
    "open quote": (with_line('5,"failed,001'), False),
}


@pytest.mark.parametrize("name", LARGE_TABLES)
def test_the_quick_way_agrees_with_the_careful_one(name, monkeypatch):
    text, is_clean = LARGE_TABLES[name]
    careful, sheets, clean_sheet = outcome(text), [], large_files.clean_sheet
    monkeypatch.setattr("relfit.reading.table.opening.LARGE", 0)
    monkeypatch.setattr(
        large_files, "clean_sheet", lambda *a, **k: sheets.append(clean_sheet(*a, **k)) or sheets[-1]
    )
    assert outcome(text) == careful
    assert (sheets[0] is not None) == is_clean
    if name in ("clean", "decimal commas"):
        assert careful[0] == TIME.tolist()


def test_many_readings_with_a_mean_among_them(monkeypatch):
    monkeypatch.setattr("relfit.reading.table.opening.LARGE", 0)
    values = np.random.default_rng(2).normal(100, 3, (600, 10)).round(3)
    lines = [f"D{unit},{time},{value}" for (unit, time), value in np.ndenumerate(values)]
    means = [f"keskiarvo,{time},{value:.4f}" for time, value in enumerate(values.mean(axis=0))]
    twin = [[unit, time, value] for (unit, time), value in np.ndenumerate(values)]
    for rows in (lines, lines[:3000] + means + lines[3000:], lines + means):
        assert paths(relfit.read_degradation(io.StringIO("\n".join(["unit,time,value", *rows])))) == twin


def test_only_a_large_file_loads_arrow_and_none_loads_pandas(tmp_path):
    (path := tmp_path / "fleet.csv").write_text("\n".join(["time,status,lot", *LINES * 4]))
    loaded = "print(sorted({'pandas', 'pyarrow', 'xlrd'} & set(sys.modules)))"
    script = (
        f"import sys, relfit; relfit.read_life('genfan'); {loaded}; relfit.read_life({str(path)!r}); {loaded}"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["[]", "['pyarrow']"]
