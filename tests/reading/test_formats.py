"""Workbooks, Parquet and large text tables."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from places import TESTS
from reading_samples import doubts, lives, paths

import relfit
from relfit.reading.layout import large_files

FOLDER = TESTS / "synthetic_lab_files"


@pytest.mark.parametrize("name", ["calc.ods", "legacy.xls"])
def test_other_workbooks(name):
    assert lives(relfit.read_life(FOLDER / name)) == lives(relfit.read_life(FOLDER / "remarks.twin.csv"))


def test_an_error_in_an_old_workbook_is_no_survivor():
    with pytest.raises(relfit.RelfitError, match="row 3, column 'upper'"):
        relfit.read_life(FOLDER / "legacy_error.xls")


def ods(*rows):
    """The sample workbook, with these cells instead of its own."""

    def cell(value):
        if isinstance(value, tuple):
            return "<table:table-cell {}><text:p>{}</text:p></table:table-cell>".format(*value)
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return cell((f"office:value-type={kind}", value))

    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with (
        zipfile.ZipFile(FOLDER / "calc.ods") as sample,
        zipfile.ZipFile(content := io.BytesIO(), "w") as book,
    ):
        for part in sample.namelist():
            data = sample.read(part)
            if part == "content.xml":
                start, end = data.index(b"<table:table-row"), data.rindex(b"</table:table>")
                data = data[:start] + table.encode() + data[end:]
            book.writestr(part, data)
    return io.BytesIO(content.getvalue())


def test_percentages_and_errors_in_ods_read_as_they_show():
    percent = ('office:value-type="percentage" office:value="0.07512"', "7,5 %")
    assert relfit.read_degradation(ods(["unit", "time", "value"], ["a", 0, percent])).value.tolist() == [
        7.512
    ]
    error = ('office:value-type="string" office:string-value="" calcext:value-type="error"', "#DIV/0!")
    with pytest.raises(relfit.RelfitError, match="row 3, column 'upper'"):
        relfit.read_life(ods(["lower", "upper"], [0, 5], [5, error]))


def merged(rows, *ranges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in ranges:
        book.active.merge_cells(cells)
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [
        ["Run 7"],
        [],
        ["Temp (°C)", "Hours", "Status"],
        [85, 900, "F"],
        [None, 2000, "S"],
        [125, 300, "F"],
    ]
    assert relfit.read_life(merged(rows, "A4:A5")).covariates["Temp (°C)"].tolist() == [85, 85, 125]
    lots = relfit.read_counts(
        merged([["n", "hours", "r"], [77, 1000, 1], [80, None, None]], "B2:B3", "C2:C3")
    )
    assert lots.hours.tolist() == [1000, 1000]
    assert "'r', a merged cell" in doubts(lots)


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
    loaded = "print(sorted({'pandas', 'pyarrow', 'python_calamine'} & set(sys.modules)))"
    script = (
        f"import sys, relfit; relfit.read_life('genfan'); {loaded}; relfit.read_life({str(path)!r}); {loaded}"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["[]", "['pyarrow']"]
