"""The rules by which the answer on life data or counts is decided."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from relfit.data.life import LifeData
from relfit.distributions import Lognormal
from relfit.errors import hushed
from relfit.inference.question import MeanLife
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.selection.ranking import supported
from relfit.numeric import quiet
from relfit.results.answer import Answer
from relfit.results.comparison import CLOSE

Models = Mapping[str, LifeFit]
WIDEST_MEAN = 10.0  # a 90% interval that spans this factor does not bound the mean
LAST_FAILURES = 10  # enough to show the failure rate at the end of a test


def contenders_of(models: Models) -> dict[str, LifeFit]:
    """The models of the structure that the answer rests on, which is that of the last."""
    structure = [*models.values()][-1].model.structure
    return {name: fit for name, fit in models.items() if fit.model.structure == structure}


def _amid_the_test(fit: LifeFit) -> LifeFit:
    with hushed():
        return fit.at(fit.evidence.typical_condition) if fit.stresses else fit


def _shortest_first(models: Models) -> list[str]:
    """Every model that says anything of the MTTF."""
    mttfs = {name: _amid_the_test(fit).ask(MeanLife()).item(0) for name, fit in models.items()}
    lives = {name: np.fmin(each.lower or each.upper, each.value) for name, each in mttfs.items()}
    return sorted((name for name in lives if lives[name] >= 0), key=lives.__getitem__)


def _all_rejected(models: Models, basis: Sequence[str]) -> bool:
    verdicts = (models[name].rejected for name in basis if models[name].goodness_of_fit().method)
    return next(verdicts, False) and all(verdicts)  # a test is slow, so stop at the first that passes


@quiet
def _span_of_mean(fit: LifeFit) -> float:
    """The ratio of the ends of its 90% interval. Wald's is far quicker, and will do where it is narrow."""
    for interval in ["auto"] if isinstance(fit, BayesFit) else ["wald", "profile"]:
        mttf = _amid_the_test(fit).ask(MeanLife(), interval=interval).item(0)
        if (span := np.divide(mttf.upper, mttf.lower)) < 2:
            break
    return float(span) if span > 0 else np.inf


def _bounding_the_mean(models: Models, close: list[str]) -> list[str]:
    """A heavy tail leaves the mean open in a third of real tests, on no evidence. Such a model is left out.

    If all are so, the narrowest stays. The lognormal may stand in, as the nearest kin of DN and DM.
    """
    if not models[close[0]].model.is_one_population:
        return close
    spans = {name: _span_of_mean(models[name]) for name in close}
    if bounding := [name for name in close if spans[name] < WIDEST_MEAN]:
        return bounding
    for name, fit in models.items():
        if fit.family is Lognormal and name not in spans and not fit.goodness_of_fit().rejects:
            spans[name] = _span_of_mean(fit)
    narrowest = min(spans, key=spans.__getitem__)
    return [narrowest] if spans[narrowest] < np.inf and models[narrowest].status == "ok" else close


def _among_all_families(models: Models, close: list[str]) -> Answer:
    """For a user who named no family, and so vouches for no tail."""
    bounding = _bounding_the_mean(models, close)
    open_mean = [name for name in close if name not in bounding]
    basis = [*bounding, *open_mean]
    # One model serves for the rate that levels off: the Weibull, whose tail is the shortest, or the leader.
    levelled = [name for name in basis if models[name].name == "weibull"] or basis[:1]
    return Answer(
        tuple(basis),
        rejected=_all_rejected(models, basis),
        open_mean=tuple(open_mean),
        levelled=tuple(
            name for name in levelled if models[name].family.shape_name and not models[name].assumed_cv
        ),
        last_failures=LAST_FAILURES,
    )


def _unranked(models: Models) -> Answer:
    """Where no model has a full estimate, as with counts, the likelihood can still rule some out."""
    scores = {
        name: (fit.by_likelihood if isinstance(fit, BayesFit) else fit).aic for name, fit in models.items()
    }
    cutoff = np.fmin.reduce([*scores.values()]) + CLOSE
    basis = _shortest_first({name: fit for name, fit in models.items() if not scores[name] > cutoff})
    return Answer(tuple(basis), rejected=_all_rejected(models, basis), cautious=len(basis) > 1)


def decide(models: Models, family_is_named: bool = True) -> Answer:
    """The models near the best. Where the data rank none, the shortest life leads."""
    models = contenders_of(models)
    close = isinstance(next(iter(models.values())).data, LifeData) and supported(models)
    if not close:
        return _unranked(models)
    if not family_is_named:
        return _among_all_families(models, close)
    return Answer(tuple(close), rejected=_all_rejected(models, close))


def basis_of_an_early_file(models: Models) -> tuple[str, ...]:
    """For a file that shows none. As in format 2, counts rule out no family."""
    models = contenders_of(models)
    has_times = isinstance(next(iter(models.values())).data, LifeData)
    return tuple((has_times and supported(models)) or _shortest_first(models))
