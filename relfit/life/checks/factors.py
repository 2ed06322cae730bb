"""Whether the levels of a factor differ in life, and by how much."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from relfit.errors import hushed
from relfit.inference.significance import Test, ratio_test
from relfit.library_notices import hushed_libraries
from relfit.life.fits.base import LifeFit
from relfit.results.answer import union
from relfit.results.fit import Fit
from relfit.results.questions import Questions
from relfit.stress.laws import StressLaws
from relfit.stress.term import FACTOR, StressTerm


def _against_one_life(fit: LifeFit, term: StressTerm) -> Test:
    """The likelihood ratio of the model with the factor to the same without it."""
    model, column = fit.model, term.column
    others = (each for each in model.evidence.laws.terms if each is not term)
    laws = StressLaws(
        tuple(replace(each, times=tuple(c for c in each.times if c != column)) for each in others)
    )
    shape_by = tuple(name for name in model.shape_by if model.evidence.laws.term(name) is not term)
    pooled = model.of(replace(model.evidence, laws=laws), model.forms, shape_by)
    wider, narrower = (each.maximise(fit.seed).loglik for each in (model, pooled))
    test = ratio_test(wider, narrower, len(model.parameters) - len(pooled.parameters))
    return model.clusters.allowed_for(test) if model.clusters else test


def _log_rank(fit: LifeFit, term: StressTerm) -> Test:
    """It assumes no family, and takes no account of other stresses. It needs exact, independent times."""
    evidence, life = fit.evidence, fit.evidence.life
    if (
        evidence.steps
        or fit.model.clusters
        or life.entry.any()
        or (life.failed != (life.lower == life.upper)).any()
        or not life.failures
    ):
        return Test()
    from lifelines.statistics import multivariate_logrank_test

    with hushed_libraries():
        found = multivariate_logrank_test(
            life.lower, term.read(life.covariates), life.failed, weights=life.count
        )
    return Test("log-rank", float(found.test_statistic), float(found.p_value), len(term.levels) - 1)


def factor_effects(answer: Fit, fits: Sequence[LifeFit], questions: Questions) -> dict[str, Any]:
    """For each factor: every level's life, its ratio to that of the level in use, and two tests."""
    leader, found = fits[0], {}
    use = leader.use or {}
    for term in leader.evidence.laws.terms:
        if term.law != FACTOR:
            continue
        levels = []
        for level in term.levels:
            with hushed():
                there = [
                    fit if level == use[term.column] else fit.at({**use, term.column: level}) for fit in fits
                ]
                life = answer if level == use[term.column] else answer.at({**use, term.column: level})
                ratio = union([fit.acceleration_factor(use, **questions.asking) for fit in there])
            levels.append({"name": level, "ratio": ratio, **questions.usual(life, ("mttf", "b10"))})
        test = _against_one_life(leader, term)
        found[term.column] = {
            "reference": use[term.column],
            "levels": levels,
            "differ": None if np.isnan(test.p_value) else test.rejects,
            "likelihood_ratio": test,
            "log_rank": _log_rank(leader, term),
        }
    return found
