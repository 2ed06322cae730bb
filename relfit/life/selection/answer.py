"""The rules by which the answer on life data or counts is decided."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from relfit.data.life import LifeData
from relfit.errors import hushed
from relfit.inference.question import MeanLife
from relfit.life.fits.base import LifeFit
from relfit.life.selection.ranking import supported
from relfit.results.answer import Answer

Models = Mapping[str, LifeFit]


def contenders_of(models: Models) -> dict[str, LifeFit]:
    """The models of the structure that the answer rests on, which is that of the last."""
    structure = [*models.values()][-1].model.structure
    return {name: fit for name, fit in models.items() if fit.model.structure == structure}


def _amid_the_test(fit: LifeFit) -> LifeFit:
    """Under stress, the fit at the middle of the tested stresses: the use condition must decide nothing."""
    if not (stresses := fit.stresses):
        return fit
    levels = {term: np.sort(term.read(stresses.tested)) for term in stresses.laws.terms}
    with hushed():
        return fit.at({term.column: term.shown(each[len(each) // 2]) for term, each in levels.items()})


def _shortest_first(models: Models) -> list[str]:
    """Every model that says anything of the MTTF."""
    mttfs = {name: _amid_the_test(fit).ask(MeanLife()).item(0) for name, fit in models.items()}
    lives = {name: np.fmin(each.lower or each.upper, each.value) for name, each in mttfs.items()}
    return sorted((name for name in lives if lives[name] >= 0), key=lives.__getitem__)


def _all_misfit(models: Models) -> bool:
    tests = [test for fit in models.values() if (test := fit.goodness_of_fit()).method]
    return bool(tests) and all(test.rejects for test in tests)


def decide(models: Models, family_is_named: bool = True) -> Answer:
    """The models near the best. Where the data rank none, all of them, led by the shortest life."""
    contenders = contenders_of(models)
    has_times = isinstance(next(iter(models.values())).data, LifeData)
    basis = (has_times and supported(contenders)) or _shortest_first(contenders)
    # Of the families whose rate can fall, the Weibull has the shortest tail; yet a gamma life's is shorter.
    levelled = [
        name
        for name in basis
        if not family_is_named and models[name].name == "weibull" and not models[name].assumed_cv
    ]
    return Answer(tuple(basis), levelled=tuple(levelled), rejected=_all_misfit(contenders))
