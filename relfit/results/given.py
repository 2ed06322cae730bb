"""A fit from whatever the user has: a distribution, a fit, or a comparison."""

from __future__ import annotations

from relfit.distributions import Distribution
from relfit.errors import RelfitError, RelfitWarning
from relfit.results.comparison import Comparison
from relfit.results.fit import Fit
from relfit.results.known import KnownLife


def fit_from(given: object, dist: str | None = None) -> tuple[Fit, tuple[RelfitWarning, ...]]:
    """From a comparison, the model `dist`, or else its answer. With it come the doubts about that choice."""
    if isinstance(given, Comparison):
        fit = given[dist] if dist else given.answer_fit or next(iter(given.models.values()))
        doubts = given.doubts()
    else:
        fit = KnownLife(given) if isinstance(given, Distribution) else given
        if not isinstance(fit, Fit):
            raise RelfitError(
                f"a life must be a distribution, or a fit or a comparison, not a {type(given).__name__}"
            )
        if dist not in (None, fit.name):
            raise RelfitError(f"this life is {fit.name}, not {dist}; leave out --dist")
        doubts = fit.doubts()
    fit.life  # noqa: B018 - says why, where the fit has no life
    if fit.status == "unidentified":
        raise RelfitError(f"the {fit.label} fit has no estimate; refit with --cv or --bayes")
    return fit, tuple(doubts)
