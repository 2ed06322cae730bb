"""Likelihood-ratio tests of what an accelerated test assumes: one shape, and the law."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relfit.errors import RelfitWarning, warning_if
from relfit.inference.analytic.batch_fit import Maxima, fit_log_times
from relfit.inference.analytic.likelihood import unit_logliks
from relfit.inference.maximum import HAS_VALUE
from relfit.inference.significance import REJECT_BELOW, Test, ratio_test
from relfit.life.prepare.evidence import Evidence
from relfit.numeric import Array
from relfit.stress.laws import StressLaws
from relfit.stress.term import FACTOR

CURVATURE, SHAPE = "curvature: ", "shape: "  # each before a column's name
MOST_LEVELS = 24  # beyond this the stress is more a measurement than a set of levels


def _free_scales(maximum: Maxima, level: Array, chosen: Array) -> float:
    """The log-likelihood of the chosen levels with a scale for each, and one shape."""
    rows = np.isin(level, chosen)
    dummies = (level[rows] == chosen[1:, None]).astype(float)
    sharpness = None if maximum.shaped else maximum.theta[-1, 0]
    return fit_log_times(maximum.family, maximum.log_times.select(rows, x=dummies), sharpness).value[0]


def _common_shape(maximum: Maxima, level: Array) -> Test:
    """Over the levels that can estimate a shape of their own."""
    logs, alone = maximum.log_times, dict[int, float]()
    for each in np.unique(level[logs.failed]) if maximum.shaped else ():
        fit = fit_log_times(
            maximum.family, logs.select(level == each, x=np.empty((0, np.sum(level == each))))
        )
        alone |= {each: fit.value[0]} if fit.reason[0] in HAS_VALUE else {}
    if len(alone) < 2:
        return Test()
    common = _free_scales(maximum, level, np.array(list(alone)))
    return ratio_test(sum(alone.values()), common, len(alone) - 1)


def _by_levels(maximum: Maxima, level: Array) -> dict[str, Test]:
    logs = maximum.log_times
    failing = np.unique(level[logs.failed])
    if maximum.reason[0] not in HAS_VALUE or len(failing) > MOST_LEVELS:
        return {"common_shape": Test(), "law": Test()}
    # A level with no failure has likelihood 1 under a free scale. It can contradict the law, and so it
    # counts as a degree of freedom, only where the law expects a failure there.
    expected = -np.bincount(level, unit_logliks(maximum.family, logs, maximum.theta)[0] * logs.weight)
    informative = len(np.union1d(failing, np.flatnonzero(expected >= 1)))
    law = ratio_test(_free_scales(maximum, level, failing), maximum.value[0], informative - 1 - len(logs.x))
    return {"common_shape": _common_shape(maximum, level), "law": law}


def _shapes_of_factor(maximum: Maxima, level: Array, known: Test | None) -> Test:
    """Once the stresses are taken out of the times. `known` is that test where the factor is the only one."""
    logs = maximum.log_times
    shift = maximum.theta[1:-1, 0] @ logs.x
    entry = None if logs.entry is None else logs.entry - shift
    rest = replace(logs, low=logs.low - shift, high=logs.high - shift, entry=entry)
    test = known or _common_shape(replace(maximum, log_times=rest), level)
    # Bartlett's correction. A few failures seem to lie closer than they do, which many levels would add up.
    failures = np.bincount(level, logs.weight * logs.failed)
    excess = 1 + np.mean(4 / 3 / np.maximum(failures[failures > 0] - 1, 1))
    return ratio_test(test.statistic / 2 / excess, 0, test.df or 0)


def _curvature(maximum: Maxima, evidence: Evidence, column: str) -> Test:
    curved = replace(evidence, laws=evidence.laws.with_products([(column, column)]))
    wider = fit_log_times(maximum.family, curved.log_times, None if maximum.shaped else maximum.theta[-1, 0])
    return ratio_test(wider.value[0], maximum.value[0], 1) if wider.reason[0] in HAS_VALUE else Test()


def check_stress(maximum: Maxima, evidence: Evidence) -> dict[str, Test]:
    """A free scale for each level tests a law in every way at once, which is weak where there are many."""
    tests, terms, reason = _by_levels(maximum, evidence.level), evidence.laws.terms, maximum.reason[0]
    for term in terms:
        tested = term.read(evidence.tested)
        straight = term.law != FACTOR and term.column not in term.times and tests["law"].df != 1
        if straight and reason in HAS_VALUE and len(np.unique(tested[evidence.life.failed])) > 2:
            tests[CURVATURE + term.column] = _curvature(maximum, evidence, term.column)
        if term.law == FACTOR and maximum.shaped and reason in (*HAS_VALUE, "no_slope"):
            known = tests["common_shape"] if reason in HAS_VALUE and len(terms) == 1 else None
            tests[SHAPE + term.column] = _shapes_of_factor(maximum, tested.astype(int), known)
    return tests


def worst_shape(tests: Mapping[str, Test], laws: StressLaws) -> tuple[str | None, Test]:
    """The test that speaks most against one shape, with its factor if it is of one."""
    found = [(column, tests[SHAPE + column]) for column in laws.columns if SHAPE + column in tests]
    if rejected := [each for each in found if each[1].rejects or len(laws.terms) == 1]:
        return min(rejected, key=lambda each: each[1].p_value)
    return None, tests.get("common_shape", Test())


def stress_caveats(tests: Mapping[str, Test], label: str, laws: StressLaws) -> list[RelfitWarning]:
    if not tests:
        return []
    (factor, shape), law = worst_shape(tests, laws), tests["law"]
    message = (
        f"{label}: the shape differs between the levels of {factor} (p = {shape.p_value:.2g}), but this "
        f"model has one for all. Fit each level alone with --by {factor}."
        if factor
        else f"{label}: the shape differs between stress levels (p = {shape.p_value:.2g}). The failure "
        "mechanism may change with stress; try leaving out the highest level, or add --shape-by "
        f"{laws.columns[0]}."
    )
    found = warning_if(shape.rejects, "shape_differs", message)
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
