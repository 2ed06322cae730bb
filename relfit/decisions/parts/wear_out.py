"""When a wear-out life's hazard overtakes a constant failure rate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relfit.decisions.solving import crossing
from relfit.distributions import Life
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.estimate import Estimate
from relfit.inference.question import Function
from relfit.numeric import FAR, Floats, quiet
from relfit.results.fit import Fit


@quiet
def _takeover(life: Life, rate: float) -> Floats:
    """When a rising hazard first passes `rate`; infinite if it never does."""
    log_times = np.clip(np.log(life.time_at(-np.geomspace(1e-15, 300, 400)[:, None])), -FAR, FAR)
    passed = np.asarray(life.hazard(np.exp(log_times)) > rate)
    rising = passed[1:] & ~passed[:-1]
    low, high = (np.take_along_axis(log_times, rising.argmax(axis=0)[None] + step, 0)[0] for step in (0, 1))
    found = crossing(lambda log_time: np.where(life.hazard(np.exp(log_time)) > rate, 1, -1), low, high)
    # A hazard that starts above the rate leads from the first hour.
    return np.where(passed[0], 0.0, np.where(rising.any(axis=0), np.exp(found), np.inf))


def takeover(fit: Fit, rate: float, hours: float, confidence: float, sided: str) -> Estimate:
    """In hours, for a `rate` per hour and a life whose unit of time is `hours` long."""
    question = Function(function=lambda life, _: hours * _takeover(life, rate * hours), costly=True)
    found = fit.ask(question, confidence=confidence, sided=sided)
    return replace(found.item(0), warnings=found.warnings)


def wear_out_caveats(life: Life) -> list[RelfitWarning]:
    early, late = np.ravel(life.hazard(life.quantile([0.001, 0.01])))
    message = "The added life's failure rate does not rise early on, so it describes no wear-out."
    return warning_if(late <= early * (1 + 1e-9), "no_wear_out", message)
