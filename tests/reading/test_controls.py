"""The user's say on how a table is read, and the doubts that do and do not call for it."""

import io
import re
import shlex

import numpy as np
import pytest
from reading_samples import complaint, counts, degradation, doubts, following, life, lives, lots, parts

import relfit
from relfit.reading.files.datasets import catalog
from relfit.reading.options import option

INF = np.inf
TWIN = [[450, 450], [820, 820], [2000, INF]]
STACKED = "Run 1|Hours,Status|5,F|7,S||Run 2|Status,Hours|F,450|F,820|S,2000"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Time,Status,Count|Aika,Tila|450,F|820,F|2000,S", {"header": 2, "columns": {"time": "Aika"}}),
        ("a;b;c|1;2;3|4;5;6|7;8;9|Hours,Status|450,F|820,F|2000,S", {"header": "5"}),
        ("450 F|820 F|2000 S", {"header": "none", "columns": {"time": "A"}}),
        ("Hours,x|450,F|820,F|2000,S", {"header": "none", "rows": "2:", "columns": {"time": "a"}}),
        ("Hours,Status|1,F|450,F|820,F|2000,S|oops", {"rows": (3, 5)}),
        ("Hours,Status|450,F|-1,?|820,F|2000,S", {"rows": "2,4:"}),
        (STACKED, {"rows": "8:10"}),
        (STACKED, {"rows": "7:"}),
        (STACKED, {"rows": "6:10"}),
        (STACKED, {"header": 7}),
        ("Hours,Status,Lot|450,F,A|x,y,B|820,F,C|2000,S,A", {"where": {"lot": ["a", "C"]}}),
        ("Hours,Status,Lot|450,F,A|x,y,B|820,F,C|2000,S,A", {"where": ["C!=B"]}),
        ("Hours,Status,Temp|450,F,125 °C|5,F,150 °C|820,F,125.0 °C|2000,S,125 °C", {"where": {"Temp": 125}}),
        ("Hours,Up (1=no)|450,F|820,F|2000,S|5,x", {"where": ["Up (1=no)!=x"]}),
        (",n,Status,,Hours|,450,F,,1|,820,F,,1|,2000,S,,1", {"columns": {"time": "B"}}),
        ("Hours,Status,,Hours,Status|5,F,,450,F|7,S,,820,F|,,,2000,S", {"columns": {"time": "D"}}),
        ("Ｈｏｕｒｓ，Ｓｔａｔｕｓ|４５０，Ｆ|８２０．０，Ｆ|２０００，Ｓ", {}),
    ],
)
def test_controls(text, options):
    data = life(text, **options)
    assert (lives(data), doubts(data)) == (TWIN, "")


def test_every_reader_takes_them():
    text, columns = (
        "x|a,b,c,Site|77,1000,1,N|80,500,0,S|9,9,9,N",
        {"units": "A", "hours": "B", "failures": "C"},
    )
    assert lots(counts(text, header=2, rows="3:4", where={"D": "N"}, columns=columns)) == [[77, 1000, 1]]
    readings = degradation(
        "A,0,5|A,9,6|B,0,7|B,9,8",
        header="none",
        where=["A=B"],
        columns={"unit": "A", "time": "B", "value": "C"},
    )
    assert readings.value.tolist() == [7, 8]
    assert parts("Part,Qty,FIT,Board|R,2,5,X|C,3,7,Y", where={"Board": "Y"}).fit.tolist() == [7]
    frame = relfit.load_dataset("imotor")
    assert relfit.read_life(frame, where={"temp_c": 170}).units == 10
    assert relfit.read_life(frame, rows=(1, 2)).units == frame["count"][:2].sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header": 0}, "counted from 1"),
        ({"header": 9}, "nothing in row 9"),
        ({"rows": "5-9"}, "such as 5:40"),
        ({"rows": "9:5"}, "such as 5:40"),
        ({"rows": "50:"}, "no rows of data in --rows"),
        ({"where": ["Status"]}, "COLUMN=VALUE"),
        ({"where": {"Status": "X"}}, "choose from 'F', 'S'"),
        ({"where": {"Status": "F", "Hours": 7}}, "no row is left"),
        ({"columns": {"time": "Z"}}, r"'Hours' \(A\), 'Status' \(B\)"),
        ({"hidden": "yes"}, "'use' or 'skip'"),
    ],
)
def test_wrong_controls(options, message):
    with pytest.raises(relfit.RelfitError, match=message):
        life("Hours,Status|5,F|7,S", **options)


UNITS = "Unit,Hours|U1,455|U2,821|U3,1153|U4,1317|U5,2404|U6,977"


@pytest.mark.parametrize(
    ("text", "cue", "units"),
    [
        (UNITS + "|Eta,1350|Beta,2.1", "leave it out", 6),
        (UNITS + "|Eta,1350|Beta,2.1", "if it is data", 8),
        (UNITS + "|Mean,9", "leave it out", 6),
        (UNITS + "|Mean,9", "if it is data", 7),
        (UNITS.replace("1153", "lost"), "leave the row out", 5),
        (UNITS + "||The other 45 units survived", "if not", 6),
        ("Hours,Note|450,|820,exclude: fixture!|900,", "leave them out", 2),
        ("Hours,Status|Oven A,|450,F|900,S|Oven B,|300,F|900,S", "read one", 2),
        ("Aika,Tila|450,F|820,S", "its letter", 2),
        ("a,b|5,F|6,F||time,status|7,S", "pass", 1),
    ],
)
def test_the_control_that_is_named_settles_it(text, cue, units):
    data = life(text, **following(complaint(life, text), cue))
    assert (data.units, doubts(data)) == (units, "")


@pytest.mark.parametrize(
    "header", ['Life "h"', "Life $x", "Life `a`!", "Life %a% \\", "Life (h) & more", "Жизнь"]
)
def test_a_control_can_be_pasted_into_any_shell(header):
    word = option("time", header).partition(" ")[2]
    assert re.fullmatch(r'[\w=]+|"[^"$`\\!%]*%?[^"$`\\!%]*"', word)
    name = shlex.split(word)[0].partition("=")[2]
    assert life(f"{header}\tLife|5\t7", columns={"time": name}).lower.tolist() == [5]


@pytest.mark.parametrize(
    "note",
    [
        "Failures only", "50 units on test", "n = 50", "Sample size: 50",
        "All others still running at 3000 h",
        "# the rest did not fail", "* 12 more passed", "Units without failure are not listed",
        "Übrige 20 Prüflinge ohne Ausfall", "Disregard U3: fixture fault",
    ],
)  # fmt: skip
@pytest.mark.parametrize("form", ["{note}||{rows}", "{rows}||{note}"])
def test_a_title_or_footnote_that_changes_the_meaning_is_raised(note, form):
    assert note.strip("# ")[:12] in complaint(life, form.format(note=note, rows=UNITS))


def test_notes_on_units_and_flags_are_raised():
    assert "--failure-value 0" in doubts(life("Status: 0 = failed||Hours,Status|5,0|6,0|7,1"))
    assert not doubts(life("Status: 1 = failed||Hours,Status|5,1|6,1|7,0"))
    assert "--time-unit days" in doubts(counts("All times in days||n,Time,r|77,42,1"))
    assert "does not list" in doubts(counts("n,Hours,r|77,1000,1||Two early rejects are not counted"))


@pytest.mark.parametrize(
    "note",
    [
        "Suspension springs, licensed lab 7", "6 units, all run to failure", "No survivors",
        "Report 2024-117",
        "Oven 12 at 125 C for 3000 hours", "No units were excluded", "Checked by A. Other, 3 May",
    ],
)  # fmt: skip
def test_a_harmless_note_is_no_doubt(note):
    assert not doubts(life(f'"{note}"||{UNITS}||"{note}"'))


def with_column(header, cells, *, status):
    rng = np.random.default_rng(3)
    hours = (1000 * rng.weibull(2, 30)).round() + 1
    rows = [
        f"{min(time, 1200) if status else time:g},{cell}" + f",{int(time < 1200)}" * status
        for time, cell in zip(hours, rng.choice(cells, 30), strict=True)
    ]
    return "|".join([f"Hours,{header}" + ",Failed" * status, *rows])


@pytest.mark.parametrize("status", [True, False])
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Shift", [1, 2]), ("Slot", [0, 1]),
        ("Hylly", range(1, 13)), ("Tunnus", range(100_000, 999_999, 7)),
        ("Pin count", [8, 48, 256]), ("Test rig", ["north", "south"]), ("Kone", ["MTS-1", "MTS-2"]),
        ("Remarks", ["", "", "re-seated", "removed for analysis"]), ("Tekijä", ["Ann", "Bob", "Cy"]),
    ],
)  # fmt: skip
def test_a_column_that_only_describes_the_rows_is_no_doubt(header, cells, status):
    data = life(with_column(header, list(cells), status=status))
    assert (data.units, doubts(data)) == (30, "")


def test_classes_under_an_unknown_header_are_still_raised():
    assert "count=Kpl" in doubts(life("Hours,Kpl|100,2|200,7|300,12|400,5|500,3"))
    assert "count=Kpl" in doubts(life("From,To,Kpl|0,168,4|168,500,7|500,,9"))


@pytest.mark.parametrize("header", ["Type", "Mode", "Oven", "Censoring", "Status"])
def test_one_word_throughout_is_raised(header):
    word = "Running" if header in ("Mode", "Oven") else "Right"
    assert f"'{word}' throughout" in complaint(life, f"Days,{header}|3,{word}|8,{word}|20,{word}")


def test_a_test_with_no_failure_is_no_doubt():
    assert not doubts(life("Hours,Result|1000,Pass|1000,Pass")) + doubts(
        life("Hours,Status|5,running|9,running")
    )


@pytest.mark.parametrize("end", ["2099-12-31", "31.12.9999", "2958465"])
def test_an_end_that_stands_for_none(end):
    text = f"Start,End,Status|2024-01-01,2024-01-31,Failed|2024-02-01,{end},Active"
    assert lives(life(text, **following(complaint(life, text), "the report"))) == [[30, 30], [150, INF]]
    assert "in the future" in doubts(life(text.replace(end, "2060-01-01")))


@pytest.mark.parametrize(
    "rows",
    [
        "X,L1,77,1000,0|X,L2,45,1000,0|X,Total,122,1000,0|Y,L3,80,500,1|Y,Subtotal,80,500,1",
        "X,Ann,77,1000,0|X,Bob,45,1000,0|X,Total,122,1000,0|Y,Cy,80,500,1",
        "X,1,77,1000,0|X,2,45,1000,0|X,All lots,122,1000,0|Y,3,80,500,1",
        "X,Total,122,,0|X,L1,77,1000,0|X,L2,45,1000,0|Y,Total,80,,1|Y,L3,80,500,1",
        "X,L1,77,1000,0|X,L2,45,1000,0|X Total,,122,,0|Y,L3,80,500,1|Y Total,,80,,1|Grand Total,,202,,1",
    ],
)
def test_subtotals_are_set_aside(rows):
    data = counts(f"Family,Lot,Units,Hours,Failures|{rows}")
    assert (lots(data), doubts(data)) == ([[77, 1000, 0], [45, 1000, 0], [80, 500, 1]], "")


@pytest.mark.parametrize(
    "text",
    [
        "+-------+--------+\n| hours | status |\n+-------+--------+\n|   450 | F      |\n|   820 | F      |\n"
        "|  2000 | S      |\n+-------+--------+\n3 rows in set (0.00 sec)\n",
        "hours       status\n----------- ------\n        450 F\n        820 F\n       2000 S\n"
        "\n(3 rows affected)\n",
        "┌───────┬────────┐\n│ hours │ failed │\n├───────┼────────┤\n│ 450   │ t      │\n│ 820   │ t      │\n"
        "│ 2000  │ f      │\n└───────┴────────┘\n",
        "lower\tupper\n450\t450\n820\t820\n2000\t\\N\n",
    ],
)
def test_a_databases_text_output(text):
    data = relfit.read_life(io.StringIO(text))
    assert (lives(data), doubts(data)) == (TWIN, "")


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp932", "時間,状態\n5,故障\n7,正常"),
        ("gbk", "时间,状态\n5,失效\n7,正常"),
        ("cp866", "Наработка;Состояние\n5;отказ\n7;исправен"),
    ],
)
def test_garbled_headers_name_the_encoding(encoding, text):
    with pytest.raises(relfit.RelfitError, match=f"--encoding {encoding}"):
        relfit.read_life(io.BytesIO(text.encode(encoding)))
    assert lives(relfit.read_life(io.BytesIO(text.encode(encoding)), encoding=encoding)) == [[5, 5], [7, INF]]


def test_a_printed_data_set_is_the_same_in_every_code_page(cli):
    assert all(cli("datasets", name).out.isascii() for name in catalog())
