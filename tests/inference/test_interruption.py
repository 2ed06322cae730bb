"""Ctrl-C during sampling, or a broken trace, never becomes a result."""

import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import relfit
from relfit.inference.bayes.libraries import CHAINS, run_nuts

# The command as it is, except that it says when sampling has begun, and has far too many draws to finish.
ANNOUNCING = """
import sys
import nutpie
from relfit.cli import main

class Announcing:
    def __init__(self, running):
        self.running, self.cancel = running, running.cancel

    def wait(self):
        print("sampling", file=sys.stderr, flush=True)
        return self.running.wait()

def sample(*arguments, sample=nutpie.sample, **options):
    return Announcing(sample(*arguments, **options | {"draws": 200_000}))

nutpie.sample = sample
sys.exit(main())
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
@pytest.mark.parametrize(
    "command",
    [
        "life genfan --dist weibull --bayes --sampler nuts",
        "degradation fatigue --upper 1.7778 --model wiener --bayes",
    ],
    ids=["life", "degradation"],
)
def test_ctrl_c_gives_no_result(command, tmp_path):
    child = subprocess.Popen(
        [sys.executable, "-c", ANNOUNCING, *command.split(), "--json", "--save", tmp_path / "saved.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    try:
        assert any("sampling" in line for line in child.stderr)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate()
    finally:
        child.kill()
    assert (child.returncode, out, err) == (130, "", "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("draws", [np.ones((CHAINS, 7)), np.ones((1, 10)), np.full((CHAINS, 10), np.nan)])
def test_a_partial_trace_is_refused(draws, monkeypatch):
    trace = SimpleNamespace(posterior=SimpleNamespace(data_vars={"x": draws}))
    sampler = SimpleNamespace(sample=lambda *_, **__: SimpleNamespace(wait=lambda: trace))
    monkeypatch.setitem(sys.modules, "nutpie", sampler)
    with pytest.raises(relfit.RelfitError, match="no posterior"):
        run_nuts(None, 10, 10, 0, False)
