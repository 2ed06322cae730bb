"""Slow work shows that it is alive, on a terminal only."""

import io
import sys
import threading

import pytest

from relfit.cli.streams import ticking


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.terminal, self.written = terminal, threading.Event()

    def isatty(self):
        return self.terminal

    def write(self, text):
        self.written.set()
        return super().write(text)


def test_a_slow_step_is_named_and_its_line_is_cleared(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal=True))
    with ticking("drawing", patience=0):
        screen.written.wait(60)
    assert "drawing..." in screen.getvalue()
    assert not screen.getvalue().rstrip("\r").rpartition("\r")[2].strip()


@pytest.mark.parametrize(("terminal", "patience"), [(True, 60), (False, 0)])
def test_a_quick_step_or_a_pipe_gets_nothing(terminal, patience, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen(terminal))
    with ticking("drawing", patience):
        screen.written.wait(0.05)
    assert not screen.getvalue()
