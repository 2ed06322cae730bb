"""The warnings after which no first sentence can stand alone."""

from __future__ import annotations

from collections.abc import Sequence

from relfit.errors import RelfitWarning
from relfit.numeric import listing

_OBJECTIONS = {
    "doubtful_reading": "the file may have been misread",
    "repeated_lots": "some rows may be read-outs of the same units",
    "percent_as_fraction": "a percent looks like a fraction",
    "fit_understated": "the hours are taken as planned, not as really run",
    "status_inverted": "failed and censored look swapped",
    "column_matters": "a column that the model ignores explains life",
    "stress_ignored": "a stress is ignored",
    "law_misfit": "the stress law does not fit",
    "modes_ignored": "the failure modes are pooled",
    "rounded_times": "the times look rounded",
    "risky_extrapolation": "a law with extra terms is carried beyond the test",
    "close_optima": "two unlike fits are nearly as good",
    "not_converged": "the sampling has not converged",
}


def objection(warnings: Sequence[RelfitWarning]) -> str:
    """A clause to end a first sentence that cannot stand alone."""
    codes = {caveat.code for caveat in warnings}
    codes -= {"stress_ignored"} if "column_matters" in codes else set()  # the second says more
    objections = [text for code, text in _OBJECTIONS.items() if code in codes]
    return f"; but {listing(objections)}, so read the warnings first" if objections else ""
