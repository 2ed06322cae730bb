"""Slow work shows that it is alive, on a terminal only, and never fails for want of one."""

import io
import sys
import threading

import pytest

import relfit
from relfit.progress import progress_bar, showing_progress, task


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.changed = terminal, threading.Condition()

    def isatty(self):
        return self.terminal

    def write(self, text):
        with self.changed:
            self.changed.notify_all()
            return super().write(text)

    def wait_for(self, text):
        with self.changed:
            self.changed.wait_for(lambda: text in self.getvalue())


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr("relfit.progress._PATIENCE", 0)


def test_steps_are_counted_and_the_line_is_cleared(monkeypatch, impatient):
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal=True))
    with showing_progress(True):
        for done in progress_bar(range(2), "shapes"):
            screen.wait_for(f"shapes: {done} of 2")
    assert not screen.getvalue().rstrip("\r").rpartition("\r")[2].strip()


@pytest.mark.parametrize(
    ("terminal", "wanted", "patience"), [(True, True, 1e6), (False, True, 0), (True, False, 0)]
)
def test_quick_work_a_pipe_or_no_request_gets_nothing(terminal, wanted, patience, monkeypatch):
    monkeypatch.setattr("relfit.progress._PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
    with showing_progress(wanted), task("drawing"):
        pass
    assert not screen.getvalue()


def test_sampling_shows_on_the_same_line(monkeypatch, impatient):
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal=True))
    relfit.fit(relfit.read_life("genfan"), "exponential", method="bayes", sampler="nuts", progress=True)
    assert "sampling" in screen.getvalue()


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("stream", [None, closed(), object()], ids=["none", "closed", "no isatty"])
def test_progress_needs_no_standard_error(stream, monkeypatch, impatient):
    monkeypatch.setattr(sys, "stderr", stream)
    with showing_progress(True):
        assert list(progress_bar("abc", "letters")) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("degradation fatigue --upper 1.7778 --model linear --replicates 20", 0),
        ("life genfan --dist weibull --export a.xlsx", 0),
        ("datasets genfan", 0),
        ("life missing.csv", 2),
    ],
)
def test_the_command_needs_neither_stream(command, status, cli, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stderr", None)
        assert cli(*command.split()).status == status
