"""Likelihood-ratio tests of what an accelerated test assumes: one shape, and the law."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relfit.errors import RelfitWarning
from relfit.inference.analytic.batch_fit import Maxima, fit_log_times
from relfit.inference.analytic.likelihood import unit_logliks
from relfit.inference.maximum import HAS_VALUE
from relfit.inference.significance import REJECT_BELOW, Test, ratio_test
from relfit.life.prepare.evidence import Evidence
from relfit.numeric import Array
from relfit.stress.laws import StressLaws
from relfit.stress.term import FACTOR

CURVATURE = "curvature: "
MOST_LEVELS = 24  # beyond this the stress is more a measurement than a set of levels


def _free_scales(maximum: Maxima, level: Array, chosen: Array) -> float:
    """The log-likelihood of the chosen levels with a scale for each, and one shape."""
    rows = np.isin(level, chosen)
    dummies = (level[rows] == chosen[1:, None]).astype(float)
    sharpness = None if maximum.shaped else maximum.theta[-1, 0]
    return fit_log_times(maximum.family, maximum.log_times.select(rows, x=dummies), sharpness).value[0]


def _by_levels(maximum: Maxima, level: Array) -> dict[str, Test]:
    logs, family = maximum.log_times, maximum.family
    failing = np.unique(level[logs.failed])
    tests = {"common_shape": Test(), "law": Test()}
    if maximum.reason[0] not in HAS_VALUE or len(failing) > MOST_LEVELS:
        return tests
    if maximum.shaped:
        alone = {
            each: fit_log_times(family, logs.select(level == each, x=np.empty((0, np.sum(level == each)))))
            for each in failing
        }
        alone = {each: fit for each, fit in alone.items() if fit.reason[0] in HAS_VALUE}
        if len(alone) > 1:
            separate = sum(fit.value[0] for fit in alone.values())
            common = _free_scales(maximum, level, np.array(list(alone)))
            tests["common_shape"] = ratio_test(separate, common, len(alone) - 1)
    # A level with no failure has likelihood 1 under a free scale. It can contradict the law, and so it
    # counts as a degree of freedom, only where the law expects a failure there.
    expected = -np.bincount(level, unit_logliks(family, logs, maximum.theta)[0] * logs.weight)
    informative = len(np.union1d(failing, np.flatnonzero(expected >= 1)))
    tests["law"] = ratio_test(
        _free_scales(maximum, level, failing), maximum.value[0], informative - 1 - len(logs.x)
    )
    return tests


def _curvature(maximum: Maxima, evidence: Evidence, column: str) -> Test:
    curved = replace(evidence, laws=evidence.laws.with_products([(column, column)]))
    wider = fit_log_times(maximum.family, curved.log_times, None if maximum.shaped else maximum.theta[-1, 0])
    return ratio_test(wider.value[0], maximum.value[0], 1) if wider.reason[0] in HAS_VALUE else Test()


def check_stress(maximum: Maxima, evidence: Evidence) -> dict[str, Test]:
    """A free scale for each level tests a law in every way at once, which is weak where there are many."""
    tests = _by_levels(maximum, evidence.level)
    if maximum.reason[0] in HAS_VALUE and tests["law"].df != 1:
        for term in evidence.laws.terms:
            straight = term.law != FACTOR and term.column not in term.times
            if straight and len(np.unique(term.read(evidence.tested)[evidence.life.failed])) > 2:
                tests[CURVATURE + term.column] = _curvature(maximum, evidence, term.column)
    return tests


def stress_caveats(tests: Mapping[str, Test], label: str, laws: StressLaws) -> list[RelfitWarning]:
    if not tests:
        return []
    found, shape, law = [], tests["common_shape"], tests["law"]
    if shape.rejects:
        message = (
            f"{label}: the shape differs between stress levels (p = {shape.p_value:.2g}). The failure "
            "mechanism may change with stress; try leaving out the highest level, or add --shape-by "
            f"{laws.columns[0]}."
        )
        found.append(RelfitWarning("shape_differs", message))
    curved = {
        name.removeprefix(CURVATURE): test for name, test in tests.items() if name.startswith(CURVATURE)
    }
    column = min(curved, key=lambda name: np.nan_to_num(curved[name].p_value, nan=1), default=None)
    if column and curved[column].p_value < REJECT_BELOW / len(curved):
        message = (
            f"{label}: life is curved in '{column}' (p = {curved[column].p_value:.2g}), which its law does "
            f"not allow for. Add --quadratic {column}, or try another law."
        )
        found.append(RelfitWarning("law_misfit", message))
    elif law.rejects:
        first, *others = laws.columns
        option = f"--interaction {first},{others[0]}" if others else f"--quadratic {first}"
        advice = "Try another law." if laws.multiplied else f"Try another law, or add {option}."
        message = f"{label}: the levels' lives do not follow the stress law (p = {law.p_value:.2g}). {advice}"
        found.append(RelfitWarning("law_misfit", message))
    return found
