"""A server of the tests' own on 127.0.0.1, and the system's Chromium."""

import http.client
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from urllib.parse import quote

import pytest
from places import ROOT

PATIENCE = 300  # seconds; only a fault takes this long, however loaded the machine is


class Server:
    """`relfit app`, with an empty home, temporary folder and working folder under `root`."""

    def __init__(self, root, *arguments):
        self.root = root
        for name in ("home", "tmp", "cwd"):
            (root / name).mkdir(exist_ok=True)
        own = {name: value for name, value in os.environ.items() if not re.match("XDG_|MPL", name)}
        places = {"HOME": str(root / "home"), "TMPDIR": str(root / "tmp"), "PYTHONPATH": str(ROOT)}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "relfit", "app", "--no-browser", *arguments],
            env=own | places, cwd=root / "cwd", stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        )  # fmt: skip
        found = re.search(r"http://127\.0\.0\.1:(\d+)(/.+/)", self.process.stdout.readline())
        assert found, self.process.communicate()[1]
        self.url, self.port, self.prefix = found[0], int(found[1]), found[2]

    def ask(self, path, body=None, headers=None):
        """The status, headers and body. A path that starts with '/' has no token."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as link:
            content = json.dumps(body) if isinstance(body, dict) else body
            whole = path if path.startswith("/") else self.prefix + path
            link.request("GET" if body is None else "POST", whole, content, headers or {})
            reply = link.getresponse()
            return reply.status, reply.headers, reply.read()

    def json(self, path, body=None):
        status, _, content = self.ask(path, body)
        assert status == 200, content
        return json.loads(content)

    def upload(self, name, content):
        return self.json(f"files?name={quote(name)}", content)["key"]

    def reply(self, job):
        while (reply := self.json(f"jobs/{job}")["reply"]) is None:
            pass
        return reply

    def do(self, task, command, files=None, **values):
        return self.reply(
            self.json(task, {"command": command, "files": files or {}, "values": values})["job"]
        )

    def close(self):
        self.process.terminate()
        return self.process.communicate(timeout=PATIENCE)[1]


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("app"))
    yield started
    assert started.close() == ""


@pytest.fixture
def start(tmp_path):
    """Start a server for this test alone."""
    started = []
    yield lambda *arguments: started.append(Server(tmp_path, *arguments)) or started[-1]
    for each in started:
        if each.process.poll() is None:
            each.close()


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as driver, closing(driver.chromium.launch(executable_path=program)) as opened:
        yield opened


@pytest.fixture
def page(browser, server):
    """The start page. No script may fail, break the page's policy, or ask for anything elsewhere."""
    faults = []
    with closing(browser.new_context(viewport={"width": 1280, "height": 800})) as context:
        context.set_default_timeout(1000 * PATIENCE)
        context.on("weberror", lambda failed: faults.append(failed.error))
        context.on("console", lambda said: faults.append(said.text))
        context.on("request", lambda sent: "http://127.0.0.1:" in sent.url[:22] or faults.append(sent.url))
        opened = context.new_page()
        opened.goto(server.url)
        yield opened
    assert not faults
