"""A cell is what its sheet shows. Each format passes the same tests, as far as it can hold the case."""

import datetime as dt
import io
import tracemalloc
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from reading_samples import doubts, lives, lots
from workbook_samples import Formatted, Formula, Sheet, edited, ods, ods_cell, ods_of, xls, xlsx

import relfit
from relfit.reading.cells.number_formats import number_format

INF = np.inf
HEADER, ROWS = ["Hours", "Status"], [[450, "F"], [820, "F"], [2000, "S"]]
TWIN = [[450, 450], [820, 820], [2000, INF]]
workbooks = pytest.mark.parametrize("write", [xlsx, xls, ods])


def columns_file(**columns):
    parquet.write_table(pa.table(columns), content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def as_parquet(sheet):
    def typed(cell):
        return dt.timedelta(cell.value) if isinstance(cell, Formatted) else cell

    header, *rows = sheet.rows
    return columns_file(**{name: [typed(row[at]) for row in rows] for at, name in enumerate(header)})


@pytest.mark.parametrize("write", [xlsx, xls, ods, as_parquet])
class TestEveryFormat:
    def test_numbers_and_words(self, write):
        rows = [
            ["Ｈｏｕｒｓ", "Status", "Lot"],
            *([*row, lot] for row, lot in zip(ROWS, ("L\xa01", "L 1", "Ｌ １"), strict=True)),
        ]
        data = relfit.read_life(write(Sheet(rows)))
        assert (lives(data), doubts(data), set(data.covariates["Lot"])) == (TWIN, "", {"L 1"})

    def test_dates(self, write):
        start = dt.date(2024, 1, 30)
        rows = [
            ["Start", "End", "Status"],
            [start, dt.date(2024, 3, 1), "F"],
            [start, dt.date(9999, 12, 31), "S"],
        ]
        with pytest.raises(relfit.RelfitError, match=r"'9999-12-31'.*--last-seen"):
            relfit.read_life(write(Sheet(rows)))
        assert lives(relfit.read_life(write(Sheet(rows)), last_seen=dt.date(2024, 3, 10))) == [
            [31, 31],
            [40, INF],
        ]

    @pytest.mark.parametrize(("header", "size"), [("Time", 1), ("Time (h)", 1), ("Time (days)", 24)])
    def test_durations(self, write, header, size):
        rows = [
            [Formatted(hours / 24, "[h]", str(hours)), status] for hours, status in ((48, "F"), (450, "S"))
        ]
        assert relfit.read_life(write(Sheet([[header, "Status"], *rows]))).lower.tolist() == [
            48 / size,
            450 / size,
        ]

    def test_controls(self, write):
        rows = [["x", "y", "Lot"], [5, "F", "b"], *([*row, "a"] for row in ROWS)]
        data = relfit.read_life(write(Sheet(rows)), columns={"time": "A"}, where={"C": "a"})
        assert lives(data) == TWIN


@workbooks
@pytest.mark.parametrize("code", ["0.0%", "0.0\\ %", '0.0" "%'])
def test_a_percent_is_read_as_shown(write, code):
    rows = [["unit", "time", "value"], ["a", 0, Formatted(0.07512, code, "7,5 %")]]
    assert relfit.read_degradation(write(Sheet(rows))).value.tolist() == [7.512]


@workbooks
def test_a_unit_in_the_format_counts(write):
    row = [Formatted(77, '0" units"', "77 units"), Formatted(42, '0" days"', "42 days"), 1]
    assert lots(relfit.read_counts(write(Sheet([["n", "Duration", "r"], row])))) == [[77, 1008, 1]]
    with pytest.raises(relfit.RelfitError, match="'42 days' is not in h"):
        relfit.read_counts(write(Sheet([["n", "Hours", "r"], row])))


@workbooks
def test_a_mark_in_the_format_counts(write):
    def read(code, shown):
        return relfit.read_life(write(Sheet([["Hours"], [450], [820], [Formatted(2000, code, shown)]])))

    assert lives(read('0"+"', "2000+")) == lives(read('">"0', ">2000")) == TWIN
    for code, shown in (('0"*"', "2000*"), ('0" susp."', "2000 susp."), ("\\(0\\)", "(2000)")):
        with pytest.raises(relfit.RelfitError, match="row 4"):
            read(code, shown)


@pytest.mark.parametrize(
    ("code", "value", "cell"),
    [
        ('0.0"%"', 7.5, "7.5%"), ("0.0%;[Red]-0.0%", -0.02, "-2%"), ("0\\ \\d", 42, "42 d"),
        ('[>=2000]0"+";0', 2000, "2000+"), ('[>=2000]0"+";0', 450, 450), ('0.0,"k"', 1500, 1500),
        ('0.0," kh"', 1500, "1.5 kh"), ("0;(0)", -5, -5), ('#,##0;-#,##0;"-"', 0, 0),
        ('"Failed";;"Running"', 0, "Running"), ("#,##0.00 [$€-407]", 12.5, 12.5), ("0.00E+00", 1e-7, 1e-7),
        ('_("$"* #,##0.00_)', 12.5, 12.5), ("# ?/?", 1.5, 1.5), ("[mm]:ss", 0.5, "720 min"),
        ("h:mm", 0.5, "12:00:00"), ("h:mm", 18.75, "450 h"), ("mmm-yy", 45293, "2024-01-02"),
        ('General" h"', 5, "5 h"), ("yyyy-mm-dd", 1e9, 1e9),
    ],
)  # fmt: skip
def test_number_formats(code, value, cell):
    assert number_format(code)(value) == cell


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_bare_date_counts_from_the_workbooks_own_epoch(write):
    since_1904 = (dt.date(2021, 1, 6) - dt.date(1904, 1, 1)).days
    rows = [
        ["Installed", "Removed"],
        [Formatted(since_1904, "d/m/yy", ""), since_1904 + 5],
        [since_1904, Formatted(since_1904 + 9, "d/m/yy", "")],
    ]
    assert relfit.read_life(write(Sheet(rows), mac=True)).lower.tolist() == [5, 9]


def zeroed(*sheets):
    """As XlsxWriter saves formulas."""
    return edited(xlsx(*sheets), "sheet1", b"<v />", b"<v>0</v>")


@pytest.mark.parametrize("write", [xlsx, zeroed, xls, ods])
class TestUncalculatedFormulas:
    def test_are_refused_with_the_cell(self, write):
        with pytest.raises(relfit.RelfitError, match="cell B3 holds a formula with no result"):
            relfit.read_life(write(Sheet([["lower", "upper"], [0, 100], [100, Formula("A3+100")], [200]])))
        with pytest.raises(relfit.RelfitError, match="cell C2"):
            relfit.read_counts(write(Sheet([["units", "hours", "failures"], [77, 1000, Formula("1+1")]])))
        with pytest.raises(relfit.RelfitError, match="cell C2"):
            relfit.read_degradation(write(Sheet([["id", "time", "Vth"], ["a", 0, Formula("1+1")]])))

    def test_do_no_harm_in_totals_and_unused_columns(self, write):
        rows = [[*HEADER, "Qty", "Cost"], *([*row, 1, Formula("A2*2")] for row in ROWS)]
        data = relfit.read_life(write(Sheet([*rows, ["Total", None, Formula("SUM(C2:C4)")]])))
        assert (lives(data), doubts(data)) == (TWIN, "")

    def test_may_be_the_missing_status(self, write):
        rows = [["Hours", "Tila"], [450, Formula("A2*2")], [820, Formula("A3*2")]]
        assert "'Tila' holds formulas with no result" in doubts(relfit.read_life(write(Sheet(rows))))


def test_a_calculated_zero_is_a_zero():
    rows = [["units", "hours", "failures"], [77, 1000, Formula("0*1")]]
    saved_by_excel = edited(zeroed(Sheet(rows)), "workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert relfit.read_counts(saved_by_excel).failures.tolist() == [0]
    supplied = edited(
        zeroed(Sheet([*rows, [80, 500, Formula("1+1")]])), "sheet1", b"1+1</f><v>0", b"1+1</f><v>2"
    )
    assert relfit.read_counts(supplied).failures.tolist() == [0, 2]


@workbooks
def test_hidden_rows_are_raised_and_settled(write):
    sheet = Sheet([[*HEADER, "Lot"], [5, "F", "b"], *([*row, "a"] for row in ROWS)], hidden_rows=(2,))
    assert "row 2. To read only what the sheet shows, pass --hidden skip" in doubts(
        relfit.read_life(write(sheet))
    )
    for options, units in (
        ({"hidden": "skip"}, 3),
        ({"hidden": "use"}, 4),
        ({"where": {"Lot": "a"}}, 3),
        ({"rows": "3:"}, 3),
    ):
        data = relfit.read_life(write(sheet), **options)
        assert (data.units, doubts(data)) == (units, "")


@workbooks
def test_a_hidden_column_is_raised_only_if_it_is_read(write):
    rows = [[*HEADER, "Qty", "Cost"], *([*row, 2, 0.5] for row in ROWS)]
    assert not doubts(relfit.read_life(write(Sheet(rows, hidden_columns=(4,)))))
    assert "column 'Qty' (C)" in doubts(relfit.read_life(write(Sheet(rows, hidden_columns=(3,)))))
    assert lives(relfit.read_life(write(Sheet(rows, hidden_columns=(3,))), hidden="skip")) == TWIN


@workbooks
def test_a_hidden_sheet_is_never_chosen_or_passed_over_in_silence(write):
    shown, old = Sheet([HEADER, *ROWS]), Sheet([HEADER, [5, "F"]], "Old", hidden=True)
    data = relfit.read_life(write(shown, old))
    assert (lives(data), "--sheet Data or --sheet Old" in doubts(data)) == (TWIN, True)
    assert not doubts(relfit.read_life(write(shown, old), sheet="Data"))
    assert not doubts(relfit.read_life(write(shown, Sheet([["k", 8.6e-5]], "Constants", hidden=True))))
    assert "hides data on 'Old'" in doubts(relfit.read_life(write(Sheet([["See the report"]]), old)))
    with pytest.raises(relfit.RelfitError, match=r"'Data', 'Old' \(hidden\)"):
        relfit.read_life(write(Sheet([["Betrieb"], [7]]), old))


@workbooks
def test_a_merged_cell_holds_for_each_of_its_rows(write):
    rows = [["Run 7"], [], [], ["Temp (°C)", *HEADER], [85, 900, "F"], [None, 2000, "S"], [125, 300, "F"]]
    assert relfit.read_life(write(Sheet(rows, merged=[(5, 6, 1)]))).covariates["Temp (°C)"].tolist() == [
        85,
        85,
        125,
    ]
    data = relfit.read_counts(
        write(Sheet([["n", "hours", "r"], [77, 1000, 1], [80]], merged=[(2, 3, 2), (2, 3, 3)]))
    )
    assert data.hours.tolist() == [1000, 1000]
    assert "'r', a merged cell" in doubts(data)


@workbooks
@pytest.mark.parametrize("place", [(1_048_576, 16_384), (3, 16_384), (60_000, 1), (40, 3)])
@pytest.mark.parametrize("stray", ["x", 5])
def test_a_far_off_cell_is_set_aside(write, place, stray):
    content = write(Sheet([["Hours"], [450], [820], ["2000+"]], far={place: stray}))
    data = relfit.read_life(content)
    assert (lives(data), doubts(data)) == (TWIN, "")
    assert f"('{stray}')" in data.source.notes[0]


def test_vast_ranges_cost_no_memory():
    merged = edited(xlsx(Sheet([HEADER, *ROWS], merged=[(9, 10, 3)])), "sheet1", b"C9:C10", b"C9:XFD1048576")
    filled = ods_cell(1).replace(">", ' table:number-columns-repeated="16384">', 1)
    row = f'<table:table-row table:number-rows-repeated="1048576">{filled}</table:table-row>'
    tracemalloc.start()
    assert lives(relfit.read_life(merged)) == TWIN
    with pytest.raises(relfit.RelfitError, match="cell XFD1048576"):
        relfit.read_life(ods_of(f'<table:table table:name="A">{row}</table:table>'))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("styles", b"<patternFill />", b'<patternFill patternType="odd" /><extLst />'),
        ("styles", b'<family val="2" />', b'<family val="34" />'),
        ("sheet1", b'<c r="A2"', b'<c s="99"'),
        ("sheet1", b'ref="A1:B4"', b'ref="A1:A1"'),
        (
            "xl/",
            b"schemas.openxmlformats.org/spreadsheetml/2006/main",
            b"purl.oclc.org/ooxml/spreadsheetml/main",
        ),
    ],
)
def test_odd_but_readable_xlsx(part, old, new):
    assert lives(relfit.read_life(edited(xlsx(Sheet([HEADER, *ROWS])), part, old, new))) == TWIN


def test_dates_as_a_strict_workbook_writes_them():
    book = xlsx(Sheet([["Start", "End"], [dt.date(2024, 1, 2), dt.date(2024, 1, 9)]]))
    assert relfit.read_life(
        edited(book, "sheet1", b't="n"><v>45293', b't="d"><v>2024-01-02T12:00:00')
    ).lower == [156]


@workbooks
def test_an_error_is_no_blank(write):
    with pytest.raises(relfit.RelfitError, match="row 3, column 'upper'"):
        relfit.read_life(write(Sheet([["lower", "upper"], [0, 5], [5, "#DIV/0!"]])))


@pytest.mark.parametrize(
    "unused",
    [
        pa.array([[1], [], None]), pa.array([{"a": 1}] * 3), pa.array([b"\xff", b"", None]), pa.nulls(3),
        pa.array([1, 2, 3], pa.time64("ns")), pa.array([2**31 - 1, -(2**31) + 1, None], pa.date32()),
        pa.array([2**63 - 1, -(2**63) + 1, 0], pa.timestamp("us", "Europe/Berlin")),
        pa.array([[("k", 1)]] * 3, pa.map_(pa.string(), pa.int8())),
        pa.array([[2**31 - 1]] * 3, pa.list_(pa.date32())),
    ],
    ids=lambda array: str(array.type),
)  # fmt: skip
def test_an_unused_column_never_stops_a_parquet_file(unused):
    hours = [Decimal("450.0000000000"), Decimal("820"), Decimal("2E+3")]
    data = relfit.read_life(
        columns_file(hours=hours, failed=[Decimal("1.00"), 1, Decimal("0E-2")], extra=unused)
    )
    assert (lives(data), doubts(data)) == (TWIN, "")


@pytest.mark.parametrize(
    ("kind", "day", "endless"), [(pa.date32(), 1, 2**31 - 1), (pa.timestamp("us"), 86_400_000_000, 2**63 - 1)]
)
def test_an_endless_date_is_no_end(kind, day, endless):
    file = columns_file(start=pa.array([10 * day] * 2, kind), end=pa.array([15 * day, endless], kind))
    assert lives(relfit.read_life(file, last_seen="1970-01-31")) == [[5, 5], [20, INF]]
