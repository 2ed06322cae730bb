"""Many groups fitted as one array of problems, with the answers and warnings that each would get alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from relfit.data.life import LifeData
from relfit.distributions import Distribution, Weibull
from relfit.inference.analytic import intervals
from relfit.inference.analytic.averaging import information_weights, rankable
from relfit.inference.analytic.batch_fit import Maxima, fit_log_times
from relfit.inference.analytic.closed_forms import Contrasted, Mean, Percentile
from relfit.inference.analytic.log_times import LogTimes
from relfit.inference.analytic.single_fit import reported_theta
from relfit.inference.estimate import Estimate, is_rough, tail_area
from relfit.inference.maximum import HAS_VALUE, STATUS
from relfit.life.fits.likelihood import information_criteria
from relfit.life.group_job import USUAL, Entry, Group, Job, joined_codes
from relfit.life.prepare.evidence import Evidence
from relfit.life.selection.comparison import WIDE
from relfit.life.selection.ranking import close_to_best
from relfit.numeric import Array, Floats
from relfit.results.caveats import Reach, differ_widely
from relfit.results.questions import Questions
from relfit.results.span import UNION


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


class _Family:
    """One family fitted to many groups."""

    def __init__(self, job: Job, family: type[Distribution], evidence: Evidence, logs: LogTimes) -> None:
        self.family, self.questions, self.logs = family, job.questions, logs
        self.sharpness = job.recipe.form(family, evidence.life).sharpness
        self.maxima = maxima = fit_log_times(family, logs, self.sharpness)
        self.status = [STATUS[reason] for reason in maxima.reason]
        self.reach = Reach(logs.most(evidence.life.last_seen), np.nan, logs.total(logs.weight))
        loglik = maxima.value + logs.total(evidence.jacobians * logs.weight)
        self.criteria = information_criteria(loglik, len(maxima.free), self.reach.units)
        location = np.array([1.0, 0.0])
        quantities = (
            Mean(family, location),
            *(Percentile(family, location, 0.0, np.log(s)) for s in (0.5, 0.9)),
        )
        self.ends = np.array(
            [_ends(maxima, quantity, job.questions) for quantity in quantities]
        )  # as in USUAL
        methods = dict.fromkeys(intervals.HAS_BOUNDS, "profile") | {"regular": job.questions.interval}
        self.methods = [methods.get(reason) for reason in maxima.reason]

    def flags(self) -> dict[str, Array]:
        """For each warning that a lone fit could give, the groups that get it."""
        reason = self.maxima.reason
        has_value, has_bounds = np.isin(reason, HAS_VALUE), np.isin(reason, intervals.HAS_BOUNDS)
        beyond = self.reach.is_beyond(self.ends[::2, 0]).any(axis=0)
        return {
            "assumed_cv": np.full(len(reason), bool(self.sharpness is not None and self.family.shape_name)),
            "extrapolation": beyond | (has_value & self.reach.is_before(np.log(0.9))),
            "few_failures": has_bounds & is_rough(self.logs.failures, self.questions.interval),
            "interval_fallback": has_bounds & (reason != "regular") & (self.questions.interval == "wald"),
            **{status: np.equal(self.status, status) for status in ("unbounded", "unidentified")},
        }

    def entries(self, names: Sequence[Any], weights: Floats, disagree: Array) -> list[Entry]:
        params = self.family.at(*reported_theta(self.maxima)).params
        flags = self.flags() | {"families_disagree": disagree}
        patterns, pattern = np.unique(
            np.dot(1 << np.arange(len(flags)), [*flags.values()]), return_inverse=True
        )
        codes = [
            joined_codes([code for bit, code in enumerate(flags) if each >> bit & 1]) for each in patterns
        ]
        columns = {
            "group": names,
            "name": [self.family.name] * len(names),
            "units": self.reach.units.astype(int).tolist(),
            "failures": self.logs.failures.astype(int).tolist(),
            "status": self.status,
            "params": _records({key: np.atleast_1d(values).tolist() for key, values in params.items()}),
            **{key: values.tolist() for key, values in self.criteria.items()},
            "mttf": _estimates(self.ends[0], self.methods, self.questions),
            "b10": _estimates(self.ends[2], self.methods, self.questions),
            "weight": weights.tolist(),
            "warnings": [codes[index] for index in pattern.tolist()],
            "note": [""] * len(names),
        }
        return _records(columns)


def _records(columns: Mapping[str, Sequence[Any]]) -> list[Entry]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _basis(fits: Sequence[_Family], scores: Floats) -> tuple[Array, Array]:
    """Which families each group's answer spans, and their order: the rule of `LifeComparison.basis`."""
    exponential = np.array([[fit.family.shape_name is None] for fit in fits])
    close = close_to_best(scores, exponential, np.array([[fit.family is Weibull] for fit in fits]))
    value, lower, upper = np.array([fit.ends[0] for fit in fits]).swapaxes(0, 1)
    shortest, ranked = np.fmin(np.where(lower == 0, upper, lower), value), close.any(axis=0)
    spanned = np.where(ranked, close, shortest >= 0)
    not_ok = ranked & np.not_equal([fit.status for fit in fits], "ok")
    return spanned, np.lexsort((np.where(ranked, scores, shortest), not_ok, ~spanned), axis=0)


def fit_together(job: Job, names: Sequence[Any], owner: Array, rows: Mapping[str, Any]) -> list[Group]:
    evidence = Evidence(LifeData.from_state(rows))
    logs = replace(evidence.log_times, owner=owner, problems=len(names))
    fits = [_Family(job, family, evidence, logs) for family in job.families]
    unidentified = np.equal([fit.status for fit in fits], "unidentified")
    scores = rankable(logs, np.where(unidentified, np.nan, [fit.criteria["aic"] for fit in fits]))
    spanned, order = _basis(fits, scores)
    ends = np.where(spanned[:, None, None], [fit.ends for fit in fits], np.nan)  # (families, 3, 3, groups)
    disagree = differ_widely(ends[:, 0, 0], WIDE)
    entries = [
        fit.entries(names, w, disagree) for fit, w in zip(fits, information_weights(scores), strict=True)
    ]

    sizes, labels = (
        spanned.sum(axis=0).tolist(),
        np.array([fit.family.name for fit in fits])[order.T].tolist(),
    )
    methods = [
        UNION if size > 1 else fits[first].methods[at]
        for at, (size, first) in enumerate(zip(sizes, order[0].tolist(), strict=True))
    ]
    central = np.take_along_axis(ends[:, :, 0], order[:1, None], axis=0)[0]
    unions = np.stack([central, np.fmin.reduce(ends[:, :, 1]), np.fmax.reduce(ends[:, :, 2])], axis=1)
    answers = {"group": names} | {
        key: [entry[key] for entry in entries[0]]
        if len(fits) == 1 and key != "median"
        else _estimates(each, methods, job.questions)
        for key, each in zip(USUAL, unions, strict=True)
    }
    answers["basis"] = [row[:size] for row, size in zip(labels, sizes, strict=True)]
    return list(zip(map(list, zip(*entries, strict=True)), _records(answers), strict=True))
