"""What the system refuses is one line and exit 2, and no file of the user's is lost."""

import json
import os
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from places import ROOT

import relfit
from relfit.report.render.sheets import export

PLAN = ["plan", "--mttf", "1000", "--units", "5", "--dist", "exponential"]
TABLE = b"time,status\n5,failed\n6,survived\n"
PAGE = b"<!DOCTYPE html>\n<p>a, b</p>\n<p>c, d</p>"
WRITERS = {"--report": relfit.write_report, "--save": relfit.save, "--export": export}
STORED = sorted((ROOT / "tests/stored").glob("*.json"), reverse=True)
ONE_OF_EACH = {json.loads(path.read_bytes())["kind"]: path for path in STORED}
ONE_OF_EACH["remaining"] = ROOT / "tests/stored/synthetic_degradation-comparison_shapes.v2.json"
posix = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")


def refused(status, err):
    return (status, err.count("\n")) == (2, 1)


@pytest.mark.parametrize(
    ("option", "name", "content"),
    [
        ("--report", "other.csv", TABLE),
        ("--report", "other.csv", b"time\n5\n6\n"),
        ("--report", "table.html", TABLE),
        ("--report", "fit.json", b'{"format": 1, "kind": "fit"}'),
        ("--report", "notes", b"call the lab"),
        ("--save", "other.csv", TABLE.decode().encode("utf-16")),
        ("--save", "settings.json", b'{"oven": 3}'),
        ("--save", "report.html", PAGE),
        ("--save", "book.xlsx", b"PK\x03\x04"),
        ("--save", "list.json", b"[1, 2]"),
        ("--save", "layout.json", b'{"format": 1, "kind": "chart"}'),
        ("--report", "mine.html", PAGE),
        ("--export", "mine.csv", TABLE),
        ("--export", "one.csv", b"time\n5\n"),
        ("--export", "units.csv", b"\xef\xbb\xbfname,status,time\nA,failed,5\n"),
        ("--export", "list.csv", b"\xef\xbb\xbfpart,quantity,fit\nR1,2,5\n"),
        ("--export", "edited.csv", b"\xef\xbb\xbflaw,term,coefficient\r\nmean,t,5\r\n"),
        ("--export", "page.csv", PAGE),
        ("--export", "table.xlsx", TABLE),
        ("--export", "picture.csv", b"\x89PNG\r\n\x1a\n\0\0"),
    ],
)
def test_a_users_file_is_replaced_only_on_request(cli, tmp_path, option, name, content):
    (tmp_path / name).write_bytes(content)
    run = cli(*PLAN, option, tmp_path / name)
    assert refused(run.status, run.err)
    assert name in run.err
    with pytest.raises(relfit.RelfitError, match="will not be overwritten"):
        WRITERS[option](relfit.plan(mttf=1000, units=5, dist="exponential"), tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]
    assert cli(*PLAN, option, tmp_path / name, "--overwrite").status == 0
    assert (tmp_path / name).read_bytes() != content
    (tmp_path / name).write_bytes(content)
    WRITERS[option](relfit.plan(mttf=1000, units=5, dist="exponential"), tmp_path / name, overwrite=True)
    assert (tmp_path / name).read_bytes() != content


def test_a_users_workbook_is_kept_and_so_is_an_export_that_was_worked_on(cli, tmp_path):
    mine, extended, resaved = (tmp_path / f"{name}.xlsx" for name in "abc")
    pd.DataFrame({"name": ["A"], "status": ["failed"]}).to_excel(mine, sheet_name="Sheet", index=False)
    for path, edit in (
        (extended, lambda book: book.create_sheet("notes")),
        (resaved, lambda book: setattr(book.properties, "lastModifiedBy", "Ann")),
    ):
        cli(*PLAN, "--export", path)
        edit(book := openpyxl.load_workbook(path))
        book.save(path)
    for path in (mine, extended, resaved):
        assert "--overwrite" in cli(*PLAN, "--export", path).err


@pytest.mark.parametrize("stored", ONE_OF_EACH.values(), ids=ONE_OF_EACH)
def test_every_kind_of_result_and_its_export_are_known_again(stored, cli, tmp_path):
    (tmp_path / "a.json").write_bytes(stored.read_bytes())
    export(relfit.load(stored), tmp_path / "a.csv")
    assert cli(*PLAN, "--save", tmp_path / "a.json", "--export", tmp_path / "a.csv").status == 0


@pytest.fixture
def home(tmp_path, monkeypatch, cli):
    """It holds raw data, and a fit that was saved from them."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "raw.csv").write_text(cli("datasets", "imotor").out)
    (tmp_path / "ages.csv").write_text("age,count\n100,5\n")
    fitting = "life raw.csv --dist weibull --stress temp_c=arrhenius --use temp_c=130 --interval wald"
    assert cli(*fitting.split(), "--save", "~/fit.json").status == 0
    return tmp_path


@pytest.mark.parametrize(
    "command",
    [
        "life ~/raw.csv --export raw.csv",
        "life raw.csv --save ~/raw.csv",
        "show ~/fit.json --save fit.json",
        "standby --life ~/fit.json --report ~/fit.json",
        "design ~/fit.json --max-temp 220 --units 60 --hours 5000 --export raw.csv",
        "parts buck_converter --rate-from R1=~/fit.json --export raw.csv",
        "forecast fit.json --ahead 100 --ages ~/ages.csv --export ages.csv",
    ],
)
def test_an_input_is_never_replaced(command, cli, home):
    before = {path: path.read_bytes() for path in home.iterdir()}
    run = cli(*command.split(), "--overwrite")
    assert refused(run.status, run.err)
    assert "is an input" in run.err
    assert {path: path.read_bytes() for path in home.iterdir()} == before


def test_the_data_behind_a_result_are_known_after_a_move_or_an_edit(cli, home, monkeypatch):
    (home / "moved.csv").write_bytes((home / "raw.csv").read_bytes())
    (home / "raw.csv").write_bytes(TABLE)
    for write in WRITERS.values():
        for name in ("raw.csv", "moved.csv"):
            with pytest.raises(relfit.RelfitError, match="is an input"):
                write(relfit.load("fit.json"), name, overwrite=True)
    with pytest.raises(relfit.RelfitError, match="is an input"):
        relfit.write_report(relfit.load("fit.json"), "fit.json", overwrite=True)
    monkeypatch.chdir(home.parent)
    assert "is an input" in cli("show", "~/fit.json", "--export", "~/raw.csv", "--overwrite").err


def test_a_decision_remembers_every_table_behind_it(home):
    (home / "lot.csv").write_text("units,hours,failures\n100,1000,2\n")
    listed = pd.DataFrame({"part": ["R1", "C1"], "quantity": 1, "fit": [None, 5]})
    fit = relfit.load("fit.json")
    for table, result in {
        "raw.csv": relfit.design(fit, max_temp=220, units=60, hours=5000),
        "lot.csv": relfit.parts(listed, rates={"R1": relfit.read_counts("lot.csv")}),
        "ages.csv": relfit.forecast(fit, ahead=1000, ages="ages.csv"),
    }.items():
        relfit.save(result, "decision.json")
        with pytest.raises(relfit.RelfitError, match="is an input"):
            relfit.save(relfit.load("decision.json"), table, overwrite=True)


@pytest.mark.parametrize("failing", ["replace", "access"])
def test_the_answer_and_the_other_files_outlive_a_file_that_is_locked(failing, cli, tmp_path, monkeypatch):
    answer, original = cli(*PLAN, "--export", tmp_path / "open.csv").out, getattr(os, failing)

    def locked(*arguments):
        if tmp_path / "open.csv" in arguments:
            raise PermissionError(13, "Permission denied")
        return original(*arguments)

    monkeypatch.setattr(os, failing, locked)
    run = cli(*PLAN, "--export", tmp_path / "open.csv", "--save", tmp_path / "a.json")
    assert (run.status, run.out) == (2, answer)
    assert run.err.splitlines()[-1].startswith(f"relfit plan: error: cannot write {tmp_path / 'open.csv'}")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.json", "open.csv"]


@pytest.mark.parametrize(
    ("option", "name"),
    [("--report", "page"), ("--save", "a.txt"), ("--export", "a.csv"), ("--export", "a.xlsx")],
)
def test_an_empty_file_and_an_earlier_output_are_replaced(cli, tmp_path, option, name):
    (tmp_path / name).touch()
    assert cli(*PLAN, option, tmp_path / name).status == 0
    first = (tmp_path / name).read_bytes()
    assert cli(*PLAN, "--failures", 1, option, tmp_path / name).status == 0
    assert b"" != first != (tmp_path / name).read_bytes()


def test_nothing_is_written_if_one_output_is_refused(cli, tmp_path):
    assert cli(*PLAN, "--save", tmp_path / "a.json", "--export", tmp_path / "a.txt").status == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "arguments",
    [
        *([*PLAN, option] for option in WRITERS),
        *([command] for command in ("life", "counts", "parts", "show")),
        ["degradation", "--upper", "1", "--"],
        ["standby", "--life"],
        ["parts", "buck_converter", "--wear-out"],
    ],
    ids=lambda arguments: arguments[0] + arguments[-1],
)
def test_impossible_paths(cli, tmp_path, arguments):
    (tmp_path / "loop.csv").symlink_to(tmp_path / "loop.csv")
    (tmp_path / "file").touch()
    (tmp_path / "folder.csv").mkdir()
    for name in ("x" * 300 + ".csv", "x" * 300 + "/a.csv", "loop.csv", "file/a.csv", "folder.csv"):
        run = cli(*arguments, tmp_path / name)
        assert refused(run.status, run.err), run.err
        assert name in run.err


def relfit_process(*arguments, **options):
    command = [sys.executable, "-m", "relfit", *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **options)


@posix
@pytest.mark.parametrize(
    "arguments", [PLAN, ["datasets"], ["datasets", "synthetic_kt872a_control"], ["--help"]]
)
def test_a_full_standard_output(arguments):
    with open("/dev/full", "w") as full:
        run = relfit_process(*arguments, stdout=full, env={**os.environ, "PYTHONUNBUFFERED": ""})
    assert refused(run.returncode, run.stderr), run.stderr
    assert "standard output: No space left" in run.stderr


@posix
@pytest.mark.parametrize(("option", "name"), [("--save", "a.json"), ("--export", "a.xlsx")])
def test_a_disk_with_no_room_even_for_temporary_files(tmp_path, option, name):
    import resource

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    quiet = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
    run = relfit_process(
        *PLAN, option, tmp_path / name, stdout=subprocess.PIPE, preexec_fn=no_room, env=quiet
    )
    assert refused(run.returncode, run.stderr), run.stderr
    assert f"cannot write {tmp_path / name}" in run.stderr
    assert not list(tmp_path.iterdir())


def test_a_librarys_own_file_that_cannot_be_written(cli, monkeypatch):
    def full(**_):
        raise OSError(28, "No space left on device", "/cache/model.so")

    monkeypatch.setattr(relfit, "plan", full)
    run = cli(*PLAN)
    assert refused(run.status, run.err)
    assert "/cache/model.so: No space left" in run.err
