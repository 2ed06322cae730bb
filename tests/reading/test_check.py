"""`relfit check`: the account of a file, and its tidy table."""

import io
import json
import shlex

import numpy as np
import pytest
from places import TESTS

import relfit
from relfit.reading.files.datasets import catalog

FOLDER = TESTS / "synthetic_lab_files"
CASES = {
    FOLDER / case["file"]: case["command"].split()[0]
    for case in json.loads((FOLDER / "cases.json").read_text())
}
KINDS = CASES | {name: entry["command"] for name, entry in catalog().items()}
FIELDS = {
    "life": ("lower", "upper", "count", "entry", "time_unit"),
    "counts": ("units", "edh", "failures", "age", "stopped_at"),
    "degradation": ("specimen", "time", "value", "lot", "time_unit"),
    "repairs": ("age", "system", "repaired", "entry", "time_unit"),
    "parts": ("part", "quantity", "fit", "factor", "ea", "ref_kelvin"),
}


def check(text, *kind, **options):
    return relfit.check(io.StringIO(text.replace("|", "\n")), *kind, **options)


def assert_tidy_reads_alike(found):
    again = getattr(relfit, f"read_{found.kind}")(io.StringIO(found.to_frame().to_csv(index=False)))
    for name in FIELDS[found.kind]:
        np.testing.assert_array_equal(getattr(again, name), getattr(found.data, name), name)
    assert len(again.source.doubts) <= len(found.doubts)
    return again


@pytest.mark.parametrize("source", KINDS, ids=lambda source: getattr(source, "name", source))
def test_the_kind_is_told_and_the_tidy_table_reads_alike(source):
    found = relfit.check(source)
    if found.problem:
        assert found.kind in (None, KINDS[source])
        with pytest.raises(relfit.RelfitError) as refusal:
            getattr(relfit, f"read_{KINDS[source]}")(source)
        assert found.problem == str(refusal.value)
    else:
        assert found.kind == KINDS[source]
        assert_tidy_reads_alike(found)
    json.dumps(found.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("time,failed,count|5,1,1|7,1,2|9,0,30", "life"),
        ("Hours,Failures,Suspensions|5,1,0|7,2,9", "life"),
        ("Hours,Status,Stress|50,F,80.5|20,F,90.5|90,S,70.5|95,S,71.5", "life"),
        ("Month,Shipped,Feb-24,Mar-24|Jan-24,100,3,5|Feb-24,120,,2", "life"),
        ("Month,Shipped,MIS 1,MIS 2|1,100,3,5|2,120,2,", "life"),
        ("Time (h),Entry|0,0|5.5,1|9,2", "life"),
        ("Lot,Qty,Hours,Failed|A,77,1000,0|B,77,1000,1", "counts"),
        ("Part,Units,Hours,Failures,Temp|A,77,1000,0,125°C|B,77,1000,2,150°C", "counts"),
        ("Model,Disk days,Failures|A,912000,1|B,388500,0", "counts"),
        ("Type,Units,Mean age (months),Device days,Failures|X,8200,58,741000,27", "counts"),
        ("Hours,Flux|0,100|500,98.5|900,97", "degradation"),
        ("Weeks,Temp (°C),Strength|0,50,70|2,50,66|0,60,71|2,60,60", "degradation"),
        ("Serial,Hours,Vth,Result|a,0,1.5,OK|a,5,1.6,OK|b,0,1.4,OK|b,5,1.7,OK", "degradation"),
    ],
)
def test_kinds_that_look_alike(text, kind):
    found = check(text)
    assert (found.kind, found.problem) == (kind, None)
    assert_tidy_reads_alike(found)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("unit,time,value|a,0,1|a,5,oops", "degradation"),
        ("units,hours,failures|77,1000,x|77,500,1|80,9,0", "counts"),
    ],
)
def test_a_bad_cell_does_not_make_it_another_kind(text, kind):
    found = check(text)
    assert (found.kind, found.data, found.command) == (kind, None, None)
    assert "is not a number" in found.problem
    assert found.file_rows[1]["A"] == text.partition(",")[0]
    with pytest.raises(relfit.RelfitError, match="is not a number"):
        found.to_frame()


def test_the_account():
    text = "Fans|SN,Run (days),Why,Qty,Temp,Days|a,5,seal,1,85°C,1|b,7,OK,3,85°C,2|Total,,,4,,"
    found = check(text, columns={"time": "B", "mode": "Why"})
    assert [(each.letter, each.role, each.unit) for each in found.columns[:5]] == [
        ("A", None, None), ("B", "time", "days"), ("C", "status and mode", None), ("D", "count", None),
        ("E", None, "°C"),
    ]  # fmt: skip
    assert [(each.why, each.rows) for each in found.set_aside] == [("the title", (1,)), ("totals", (5,))]
    assert (found.header_row, found.summary) == (2, "life data: 4 units, of which 1 failed, up to 7 days")
    assert dict(found.first_rows[1]) == {
        "time (days)": "7",
        "status": "censored",
        "count": "3",
        "SN": "b",
        "Temp": "85 °C",
        "mode": "",
    }
    assert found.command == "relfit life FILE --column time=B --column mode=Why"
    again = assert_tidy_reads_alike(found)
    assert (again.source.columns["mode"], again.source.units["Temp"]) == ("mode", "°C")


@pytest.mark.parametrize("header", ["Lot", "Wafer"])
def test_a_role_that_was_denied_does_not_come_back(header):
    found = check(f"unit,time,value,{header}|a,0,1,X|a,5,2,X|b,0,1,Y|b,5,3,Y", columns={"lot": None})
    assert assert_tidy_reads_alike(found).lot is None


def test_the_sheets_are_listed_when_one_must_be_chosen():
    found = relfit.check(FOLDER / "hidden_sheet.xlsx")
    assert found.sheets == (("Old", True, False), ("Current", False, False))
    assert "--sheet Current" in found.problem


def test_the_next_command_and_the_export_give_the_same_result(cli, tmp_path):
    (path := tmp_path / "lab data.csv").write_text("Aika,Up,Lot\n450,0,A\n820,0,A\n5,0,B\n2000,1,A\nend,,")
    flags = [
        "--column",
        "time=A",
        "--column",
        "status=Up",
        "--failure-value",
        0,
        "--rows",
        "2:5",
        "--where",
        "Lot=A",
    ]
    run = cli("check", path, *flags, "--export", tmp_path / "tidy.csv")
    assert "life data: 3 units, of which 2 failed" in " ".join(run.out.split())
    for command in (shlex.split(run.out.splitlines()[-1])[1:], ["life", tmp_path / "tidy.csv"]):
        (model,) = cli(*command, "--dist", "exponential", "--json").json["models"]
        assert model["mttf"]["value"] == pytest.approx((450 + 820 + 2000) / 2)
    assert "--overwrite" in cli("check", path, *flags, "--export", tmp_path / "tidy.csv").err
    assert "is an input" in cli("check", path, *flags, "--export", path, "--overwrite").err


def test_a_refused_file_is_shown_and_fails(cli, tmp_path):
    run = cli("check", FOLDER / "formula_zero.xlsx", "--export", tmp_path / "tidy.csv")
    assert (run.status, "cell D2" in run.err, "as they stand in the file" in run.out) == (2, True, True)
    assert not (tmp_path / "tidy.csv").exists()


def test_wrong_requests():
    with pytest.raises(relfit.RelfitError, match="one of counts"):
        relfit.check("genfan", "lives")
    with pytest.raises(TypeError, match="did you mean 'sheet'"):
        relfit.check("genfan", shet=1)
    with pytest.raises(relfit.RelfitError, match="there is no file"):
        relfit.check("nowhere.csv")
