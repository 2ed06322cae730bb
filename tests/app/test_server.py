"""What the server refuses, and what it leaves behind. Each test asks only a server that the tests started."""

import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from relfit.app import form
from relfit.reading.files.decoding import MAX_BYTES

FANS = b"Hours,Status\n100,failed\n200,failed\n300,running\n"
LONG_RUN = {"command": "life", "files": {"file": "genfan"}, "values": {"bayes": True, "sampler": "nuts"}}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it looks at processes in /proc")


def workers(server):
    found = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has just ended
            if f"PPid:\t{server.process.pid}\n" in (process / "status").read_text(errors="replace"):
                found.add(process.name)
    return found


def begin_long_run(server):
    job = server.json("run", LONG_RUN)["job"]
    while not server.json(f"jobs/{job}").get("progress"):
        pass
    return job


@pytest.mark.parametrize("path", ["", "static/main.js", "page.css"])
def test_everything_needs_the_token_and_the_own_host_and_origin(server, path):
    status, headers, _ = server.ask(path, headers={"Origin": f"http://127.0.0.1:{server.port}"})
    assert (status, headers["Cache-Control"]) == (200, "no-store")
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    refused = [server.ask(prefix + path) for prefix in ("/", f"{server.prefix[:-2]}/", "/%C3%A9/")]
    hosts = ("example.invalid", f"example.invalid:{server.port}", "127.0.0.1:1")
    refused += [server.ask(path, headers={"Host": host}) for host in hosts]
    refused += [
        server.ask(path, headers={"Origin": origin}) for origin in ("null", *(f"http://{h}" for h in hosts))
    ]
    assert {status for status, _, _ in refused} == {403}
    assert server.ask("files?name=a.csv", FANS, {"Origin": "http://example.invalid"})[0] == 403


@on_linux
def test_it_listens_on_the_loopback_address_alone(server):
    tables = [path.read_text() for path in Path("/proc/net").glob("tcp*")]
    sockets = [line.split() for table in tables for line in table.splitlines()]
    listening = [
        own for _, own, _, state, *_ in sockets if state == "0A" and own.endswith(f":{server.port:04X}")
    ]
    assert listening == [f"0100007F:{server.port:04X}"]


def test_no_field_is_a_path(server, tmp_path):
    (private := tmp_path / "private.csv").write_bytes(FANS)
    for option in form.TABLES:
        assert server.ask("read", {"command": "life", "files": {option: str(private)}})[0] == 404
    for option in (*form.TABLES, "report", "save", "export", "wear_out", "rate_from"):
        assert server.ask("run", {"command": "life", "values": {option: str(private)}})[0] == 400
    assert server.ask("run", {"command": "life", "files": {"../x": "genfan"}})[0] == 400
    assert server.ask("run", {"command": "forecast"})[0] == 400
    assert server.ask("run", b"{")[0] == 400
    assert server.ask("static/../form.toml")[0] == 404
    assert "required: FILE" in server.do("run", "life", by=str(private))["error"]


@pytest.mark.parametrize("command", form.COMMANDS)
def test_no_offered_option_takes_a_file_as_text_and_no_value_is_an_option(command):
    actions = {action.dest: action for action in form._Parser(command)._actions}
    assert not [name for name in form.OPTIONS & {*actions} if "FILE" in str(actions[name].metavar)]
    for name in form.OPTIONS:
        for text in ("--save=x.json", "1 --save x.json", "-h"):
            words = form.arguments(command, {"file": "a.csv"}, {name: text})
            assert {word.split("=")[0] for word in words if word[0] == "-"} <= {
                *actions.get(name, actions["file"]).option_strings
            }


def test_every_offered_option_belongs_to_a_command():
    sections = (
        each for name in form.COMMANDS for file in (True, False) for each in form.sections(name, file=file)
    )
    assert {field["name"] for each in sections for field in each["fields"]} == {
        *form.OPTIONS,
        "control",
        "steps",
    }


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../up.csv", "up.csv"),
        ("C:\\lab\\Prüfung.csv", "Prüfung.csv"),
        ("-", "_-"),
        ("~", "_~"),
        ("..", "table"),
    ],
)
def test_an_upload_keeps_its_name_but_no_path(server, name, kept):
    table = server.do("read", "check", {"file": server.upload(name, FANS)})["table"]
    assert (table["name"], table["kind"]) == (kept, "life")


def test_two_tables_of_one_name_stay_apart(server):
    good = b"unit,hours,value\n1,0,1\n1,10,2\n2,0,1\n2,10,3\n"
    files = {"file": server.upload("a.csv", good), "control": server.upload("a.csv", good + b"2,x,4\n")}
    assert server.do("run", "degradation", files, upper="9")["error"].startswith("control/a.csv, row 6")


def test_the_size_limits(server):
    status, _, said = server.ask("files?name=big.csv", b"", {"Content-Length": str(MAX_BYTES + 1)})
    assert (status, said[:41]) == (400, b"big.csv holds more than 500,000,000 bytes")
    assert server.ask("run", b"", {"Content-Length": "2000000"})[0] == 413


@on_linux
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_cancelling_and_stopping_end_the_work_and_leave_nothing(start, tmp_path, stop):
    (named := tmp_path / "fans.csv").write_bytes(FANS)
    server = start(str(named))
    assert b'"name": "fans.csv"' in server.ask("")[2]
    job, first = begin_long_run(server), workers(server)
    if stop == signal.SIGINT:
        server.json(f"jobs/{job}/cancel", b"")
        assert server.reply(job) == {"cancelled": True}
        assert first.isdisjoint(workers(server))
        assert "data:image" in server.do("run", "life", {"file": "genfan"}, dist=["exponential"])["html"]
    last = workers(server)
    server.process.send_signal(stop)
    assert (server.process.communicate()[1], server.process.returncode) == ("", 0)
    assert last and not [pid for pid in last if Path("/proc", pid).exists()]
    assert list(tmp_path.glob("*/*")) == []


def test_what_keeps_it_from_starting_is_said(cli, monkeypatch):
    assert "there is no file 'missing.csv'" in cli("app", "missing.csv", "--no-browser").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "choose another" in cli("app", "--port", taken.getsockname()[1], "--no-browser").err
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    run = cli("app")
    assert (run.status, 'pip install "relfit[app]"' in run.err) == (2, True)
