"""What the system refuses is one line and exit 2, and no file of the user's is lost."""

import os
import subprocess
import sys

import pytest

import relfit
from relfit.report.render.sheets import export

PLAN = ["plan", "--mttf", "1000", "--units", "5", "--dist", "exponential"]
TABLE = b"time,status\n5,failed\n6,survived\n"
PAGE = b"<!DOCTYPE html>\n<p>a, b</p>\n<p>c, d</p>"
WRITERS = {"--report": relfit.write_report, "--save": relfit.save, "--export": export}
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
        ("--export", "page.csv", PAGE),
        ("--export", "table.xlsx", TABLE),
        ("--export", "picture.csv", b"\x89PNG\r\n\x1a\n\0\0"),
    ],
)
def test_a_file_of_another_kind_is_kept(cli, tmp_path, option, name, content):
    (tmp_path / name).write_bytes(content)
    run = cli(*PLAN, option, tmp_path / name)
    assert refused(run.status, run.err)
    assert name in run.err
    with pytest.raises(relfit.RelfitError, match="will not be overwritten"):
        WRITERS[option](relfit.plan(mttf=1000, units=5, dist="exponential"), tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [content]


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
