"""The same life, counts and degradation data, saved in every form, must read alike."""

import csv
import hashlib
import io
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

import relfit

INF = np.inf
# For each kind: the reader, two spellings of the header, the rows, and what they mean.
KINDS = {
    "life": (
        "read_life",
        ["Serial", "Time (h)", "Status", "Count", "Temp (°C)"],
        ["S/N", "HOURS TO FAILURE", " state ", "Qty", "Temp (°C)"],
        [["A1", 450, "F", 1, 85], ["A2", 1460.5, "S", 1200, 85], ["A3", 11500.25, "F", 2, 125]],
        {"lower": [450, 1460.5, 11500.25], "upper": [450, INF, 11500.25], "count": [1, 1200, 2]},
    ),
    "intervals": (
        "read_life",
        ["Serial", "lower_h", "upper_h", "count", "Temp (°C)"],
        ["id", "From [hrs]", "To [hrs]", "Number of units", "Temp (°C)"],
        [["A1", 0, 168.5, 3, 85], ["A2", 168.5, 1000, 2, 85], ["A3", 1000, None, 1074, 125]],
        {"lower": [0, 168.5, 1000], "upper": [168.5, 1000, INF], "count": [3, 2, 1074]},
    ),
    "counts": (
        "read_counts",
        ["Lot", "Units", "Device hours", "Failures", "Temp (°C)"],
        ["batch", "Sample size", "EDH", "# Rejects", "Temp (°C)"],
        [["A", 77, 77038.5, 0, 85], ["B", 2310, 4620000, 3, 85], ["C", 45, 22500, 1, 125]],
        {"units": [77, 2310, 45], "hours": [1000.5, 2000, 500], "failures": [0, 3, 1]},
    ),
    "long": (
        "read_degradation",
        ["Unit", "Time (h)", "Value", "Temp (°C)"],
        ["Serial No.", "hours", "Vce (mV)", "Temp (°C)"],
        [["A", 0, 500.5, 85], ["A", 1000, 1510.25, 85], ["B", 0, 400, 125]],
        {"unit": ["A", "A", "B"], "time": [0, 1000, 0], "value": [500.5, 1510.25, 400]},
    ),
    "wide": (
        "read_degradation",
        ["Serial", "0 h", "1000 h", "Temp (°C)"],
        ["Transistor", "t=0h", "t=1000h", "Temp (°C)"],
        [["A", 500.5, 1510.25, 85], ["B", 400, None, 125]],
        {"unit": ["A", "A", "B"], "time": [0, 1000, 0], "value": [500.5, 1510.25, 400]},
    ),
}


def as_text(rows, delimiter=",", decimal=".", group="", end="\n", quoting=csv.QUOTE_MINIMAL):
    def cell(value):
        if isinstance(value, int | float):
            return f"{value:,}".translate(str.maketrans({",": group, ".": decimal}))
        return value

    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([map(cell, row) for row in rows])
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def decorated(rows):
    """With a title, details, blank rows, empty columns, a totals row and a footnote."""
    header, *body = rows
    total = ["Total"] + [
        sum(filter(None, column)) if not isinstance(column[0], str) else None
        for column in list(zip(*body, strict=True))[1:]
    ]
    table = [[None, row[0], None, *row[1:]] for row in (header, body[0], [None], *body[1:], total)]
    return [["Life test 7, oven B"], ["Date:", "2024-03-01"], [], *table, [], ["Checked by the lab"]]


def aligned(rows):
    return "\n".join("".join(f"{'NA' if cell is None else cell:<16}" for cell in row) for row in rows)


FORMS = {
    "csv": lambda rows: as_text(rows).encode(),
    "tab": lambda rows: as_text(rows, "\t").encode(),
    "aligned": lambda rows: aligned(rows).encode(),
    "utf-8 mark, crlf": lambda rows: as_text(rows, end="\r\n").encode("utf-8-sig"),
    "cr, all quoted": lambda rows: as_text(rows, end="\r", quoting=csv.QUOTE_ALL).encode(),
    "utf-16": lambda rows: as_text(rows, "\t", end="\r\n").encode("utf-16"),
    "utf-16 unmarked": lambda rows: as_text(rows).encode("utf-16-be"),
    "german": lambda rows: as_text([["Prüfbericht"], *rows], ";", ",", ".").encode("cp1252"),
    "russian": lambda rows: as_text([["Протокол испытаний"], *rows], ";", ",", "\xa0").encode("cp1251"),
    "thousands commas": lambda rows: as_text(rows, group=",").encode(),
    "swiss": lambda rows: as_text(rows, ";", group="'").encode(),
    "decimal commas in quotes": lambda rows: as_text(rows, decimal=",").encode(),
    "sep line": lambda rows: ("sep=|\n" + as_text(rows, "|")).encode(),
    "decorated": lambda rows: as_text(decorated(rows)).encode(),
    "decorated, semicolons": lambda rows: as_text(decorated(rows), ";", ",", " ").encode(),
    "xlsx": lambda rows: as_workbook(Data=rows),
    "decorated xlsx": lambda rows: as_workbook(About=[["Issued", 2024]], Data=decorated(rows)),
}


def check(kind, data):
    for name, values in KINDS[kind][4].items():
        assert getattr(data, name).tolist() == values, name
    assert data.covariates["Temp (°C)"].tolist() == [85, 85, 125]
    assert getattr(data, "time_unit", "h") == "h"


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_form_reads_alike(kind, form, tmp_path):
    reader, header, _, rows, _ = KINDS[kind]
    path = tmp_path / "data"
    path.write_bytes(FORMS[form]([header, *rows]))
    data = getattr(relfit, reader)(path)
    check(kind, data)
    assert data.source.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    notes = " ".join(data.source.notes)
    assert ("as totals" in notes) == ("decorated" in form)
    assert ("Протокол" in notes, "Prüfbericht" in notes) == (form == "russian", form == "german")


@pytest.mark.parametrize("kind", KINDS)
def test_synonyms_frames_streams_and_standard_input(kind, monkeypatch):
    name, header, synonyms, rows, _ = KINDS[kind]
    read = getattr(relfit, name)
    check(kind, read(io.StringIO(as_text([synonyms, *rows]))))
    frame = pd.DataFrame(rows, columns=header)
    for each in (frame, frame.convert_dtypes(), frame.set_index(header[0])):
        check(kind, read(each))
    piped = io.TextIOWrapper(io.BytesIO(as_text([header, *rows]).encode("utf-16")))
    monkeypatch.setattr(sys, "stdin", piped)
    check(kind, read("-"))


def test_sheets_are_chosen_and_errors_name_their_rows():
    good, bad = [["time"], [5], [7]], [["Report"], [], ["time"], [5], ["soon"], [7]]
    book = as_workbook(First=good, Second=bad)
    with pytest.raises(relfit.RelfitError, match=r"'First', 'Second'.*--sheet"):
        relfit.read_life(io.BytesIO(book))
    for sheet in ("first", 2):  # an empty sheet comes before them
        assert relfit.read_life(io.BytesIO(book), sheet=sheet).lower.tolist() == [5, 7]
    with pytest.raises(relfit.RelfitError, match="sheet 'Second', row 5, column 'time': 'soon'"):
        relfit.read_life(io.BytesIO(book), sheet="Second")
    with pytest.raises(relfit.RelfitError, match="no sheet 'Third'"):
        relfit.read_life(io.BytesIO(book), sheet="Third")
    with pytest.raises(relfit.RelfitError, match="damaged"):
        relfit.read_life(io.BytesIO(book[:900]))


def test_typed_cells_of_a_workbook():
    day = pd.Timestamp("2024-01-02").to_pydatetime()
    rows = [["Start", "End", "Failed"], [day, day.replace(month=2), True], [day, day.replace(day=5), False]]
    data = relfit.read_life(io.BytesIO(as_workbook(Data=rows)))
    assert (data.upper.tolist(), data.time_unit) == ([31, INF], "days")

    book = openpyxl.Workbook()
    for row in (["unit", "time", "value"], ["A", 0, 0.01], ["A", 10, 0.075]):
        book.active.append(row)
    book.active["C2"].number_format = book.active["C3"].number_format = "0.0%"
    book.save(content := io.BytesIO())
    assert relfit.read_degradation(io.BytesIO(content.getvalue())).value.tolist() == [1, 7.5]


def test_a_bundled_name_yields_to_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for data in (relfit.read_life("genfan"), relfit.read_life(relfit.load_dataset("genfan"))):
        assert (data.units, data.failures, data.time_unit) == (70, 12, "h")
    assert "bundled" in relfit.read_life("genfan").source.name
    (tmp_path / "genfan").write_text("time\n5\n")
    assert (relfit.read_life("genfan").units, relfit.read_life("genfan").time_unit) == (1, None)


def test_a_text_file_needs_no_heavy_import():
    script = (
        "import sys, relfit; relfit.read_life('genfan'); print({'pandas', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("limit", "what"), [("MAX_BYTES", "bytes"), ("MAX_ROWS", "rows"), ("MAX_CELLS", "cells")]
)
def test_limits(limit, what, monkeypatch):
    rows = [["time"], *[[1000]] * 5000]
    book = as_workbook(Data=rows)
    monkeypatch.setattr(f"relfit.reading.files.decoding.{limit}", len(book) + 1 if what == "bytes" else 100)
    for content in (book, as_text(rows * 10).encode()):  # the workbook is too large only once unpacked
        with pytest.raises(relfit.RelfitError, match=f"{what}, which is the limit"):
            relfit.read_life(io.BytesIO(content))
