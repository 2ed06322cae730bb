"""Many groups fitted with one named family as one array of problems, each with the figures it gets alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from relfit.data.life import LifeData
from relfit.inference.analytic import intervals
from relfit.inference.analytic.averaging import information_weights, rankable
from relfit.inference.analytic.batch_fit import Maxima, fit_log_times
from relfit.inference.analytic.closed_forms import Contrasted, Mean, Percentile
from relfit.inference.analytic.goodness import FEWEST_FAILURES, anderson_darling, fitted_hazards
from relfit.inference.analytic.single_fit import reported_theta
from relfit.inference.estimate import Estimate, is_rough, tail_area
from relfit.inference.maximum import HAS_VALUE, STATUS
from relfit.life.fits.likelihood import information_criteria
from relfit.life.fits.misfit import could_move
from relfit.life.groups.job import Job
from relfit.life.prepare.evidence import Evidence
from relfit.numeric import Array, Floats
from relfit.results.caveats import Reach
from relfit.results.groups import USUAL, Entry, Group, joined_codes
from relfit.results.questions import Questions

# Replaying each group's test would cost far more than its fit. This is the 5% point of A² for a life known in
# advance, and fitting only lowers A², so a group beyond it would fail its own test too.
GROSS_MISFIT = 2.49


def _ends(maxima: Maxima, quantity: Contrasted, questions: Questions) -> Floats:
    """The value and the bounds: (3, groups)."""
    score = -special.ndtri(tail_area(questions.confidence, questions.sided))
    wald = questions.interval == "wald"
    bounds = np.array(
        [intervals.likelihood_bound(maxima, quantity, signed, wald) for signed in (score, -score)]
    )
    return np.array(
        [quantity.natural(intervals.link_value(maxima, quantity)), *quantity.ends(bounds, questions.sided)]
    )


def _estimates(ends: Floats, methods: Sequence[str | None], questions: Questions) -> list[Estimate]:
    confidence, sided = questions.confidence, questions.sided
    return [
        Estimate(value, lower, upper, confidence, method, sided)
        for value, lower, upper, method in zip(*ends.tolist(), methods, strict=True)
    ]


def _gross_misfits(maxima: Maxima) -> Array:
    logs = maxima.log_times
    testable = (logs.failures >= FEWEST_FAILURES) & (logs.total(logs.failed & ~logs.exact) == 0)
    statistic = anderson_darling(logs, fitted_hazards(maxima.family, logs, maxima.theta))
    gross = testable & np.isin(maxima.reason, HAS_VALUE) & (statistic > GROSS_MISFIT) & (logs.entry is None)
    life = maxima.family.at(*maxima.theta[:, gross])
    failures = logs.failures[gross]
    gross[gross] = could_move(life, statistic[gross], failures, failures / logs.total(logs.weight)[gross])
    return gross


def _codes(flags: Mapping[str, Array]) -> list[str]:
    """For each group, the codes whose flag it has. Few patterns occur, so each is written once."""
    patterns, pattern = np.unique(np.dot(1 << np.arange(len(flags)), [*flags.values()]), return_inverse=True)
    codes = [joined_codes(code for bit, code in enumerate(flags) if each >> bit & 1) for each in patterns]
    return [codes[index] for index in pattern.tolist()]


def _records(columns: Mapping[str, Sequence[Any]]) -> list[Entry]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def fit_together(job: Job, names: Sequence[Any], owner: Array, rows: Mapping[str, Any]) -> list[Group]:
    (family,), questions, evidence = job.families, job.questions, Evidence(LifeData.from_state(rows))
    logs = replace(evidence.log_times, owner=owner, problems=len(names))
    sharpness = job.recipe.form(family, evidence.life).sharpness
    maxima = fit_log_times(family, logs, sharpness)
    reason, status = maxima.reason, [STATUS[each] for each in maxima.reason]
    reach = Reach(logs.most(evidence.life.last_seen), np.nan, logs.total(logs.weight))
    loglik = maxima.value + logs.total(evidence.jacobians * logs.weight)
    criteria = information_criteria(loglik, len(maxima.free), reach.units)

    location = np.array([1.0, 0.0])
    percentiles = (Percentile(family, location, 0.0, np.log(share)) for share in (0.5, 0.9))
    ends = np.array([_ends(maxima, each, questions) for each in (Mean(family, location), *percentiles)])
    method_of = dict.fromkeys(intervals.HAS_BOUNDS, "profile") | {"regular": questions.interval}
    methods = [method_of.get(each) for each in reason]
    lives = {key: _estimates(each, methods, questions) for key, each in zip(USUAL, ends, strict=True)}

    has_value, has_bounds = np.isin(reason, HAS_VALUE), np.isin(reason, intervals.HAS_BOUNDS)
    rejected = _gross_misfits(maxima)
    flags = {
        "assumed_cv": np.full(len(names), bool(sharpness is not None and family.shape_name)),
        "extrapolation": reach.is_beyond(ends[::2, 0]).any(axis=0)
        | (has_value & reach.is_before(np.log(0.9))),
        "few_failures": has_bounds & is_rough(logs.failures, questions.interval),
        "interval_fallback": has_bounds & (reason != "regular") & (questions.interval == "wald"),
        "poor_fit": rejected,
        **{code: np.equal(status, code) for code in ("unbounded", "unidentified")},
    }
    params = family.at(*reported_theta(maxima)).params
    scores = rankable(logs, np.where(flags["unidentified"], np.nan, [criteria["aic"]]))
    entries = {
        "group": names,
        "name": [family.name] * len(names),
        "units": reach.units.astype(int).tolist(),
        "failures": logs.failures.astype(int).tolist(),
        "status": status,
        "params": _records({key: np.atleast_1d(values).tolist() for key, values in params.items()}),
        **{key: values.tolist() for key, values in criteria.items()},
        "mttf": lives["mttf"],
        "b10": lives["b10"],
        "weight": information_weights(scores)[0].tolist(),
        "warnings": _codes(flags),
        "note": [""] * len(names),
    }
    basis = [[family.name] if has_life else [] for has_life in (~np.isnan(ends[0]).all(axis=0)).tolist()]
    answers = {"group": names, **lives, "basis": basis, "rejected": rejected.tolist()}
    return [([entry], answer) for entry, answer in zip(_records(entries), _records(answers), strict=True)]
