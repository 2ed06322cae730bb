"""Likelihood-ratio tests of what an accelerated test assumes: one shape, and the law."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import special

from relfit.errors import RelfitWarning
from relfit.inference.goodness import Test
from relfit.inference.intervals import HAS_VALUE
from relfit.inference.likelihood import unit_logliks
from relfit.inference.mle import Maximum, fit_sample
from relfit.numeric import Array

MOST_LEVELS = 24  # beyond this the stress is more a measurement than a set of levels


def _ratio_test(wider: float, narrower: float, df: int) -> Test:
    statistic = 2 * (wider - narrower)
    if df < 1 or not np.isfinite(statistic):
        return Test()
    return Test(
        "likelihood-ratio", max(float(statistic), 0.0), float(special.chdtrc(df, max(statistic, 0))), df
    )


def _free_scales(maximum: Maximum, level: Array, chosen: Array) -> float:
    """The log-likelihood of the chosen levels with a scale for each, and one shape."""
    rows = np.isin(level, chosen)
    dummies = (level[rows] == chosen[1:, None]).astype(float)
    sharpness = None if maximum.shaped else maximum.theta[-1, 0]
    return fit_sample(maximum.family, maximum.sample.select(rows, x=dummies), sharpness).value[0]


def check_stress(maximum: Maximum, level: Array) -> dict[str, Test]:
    sample, family = maximum.sample, maximum.family
    failing = np.unique(level[sample.failed])
    tests = {"common_shape": Test(), "law": Test()}
    if maximum.reason[0] not in HAS_VALUE or len(failing) > MOST_LEVELS:
        return tests
    if maximum.shaped:
        alone = {
            each: fit_sample(family, sample.select(level == each, x=np.empty((0, np.sum(level == each)))))
            for each in failing
        }
        alone = {each: fit for each, fit in alone.items() if fit.reason[0] in HAS_VALUE}
        if len(alone) > 1:
            separate = sum(fit.value[0] for fit in alone.values())
            common = _free_scales(maximum, level, np.array(list(alone)))
            tests["common_shape"] = _ratio_test(separate, common, len(alone) - 1)
    # A level with no failure has likelihood 1 under a free scale. It can contradict the law, and so it
    # counts as a degree of freedom, only where the law expects a failure there.
    expected = -np.bincount(level, unit_logliks(family, sample, maximum.theta)[0] * sample.weight)
    informative = len(np.union1d(failing, np.flatnonzero(expected >= 1)))
    tests["law"] = _ratio_test(
        _free_scales(maximum, level, failing), maximum.value[0], informative - 1 - len(sample.x)
    )
    return tests


def stress_caveats(tests: Mapping[str, Test], label: str) -> list[RelfitWarning]:
    if not tests:
        return []
    found = []
    shape, law = tests["common_shape"], tests["law"]
    if shape.rejects:
        message = (
            f"{label}: the shape differs between stress levels (p = "
            f"{shape.p_value:.2g}). The failure mechanism "
            "may change with stress; try leaving out the highest level."
        )
        found.append(RelfitWarning("shape_differs", message))
    if law.rejects:
        message = (
            f"{label}: the levels' lives do not follow the stress law (p = "
            f"{law.p_value:.2g}). Try another law."
        )
        found.append(RelfitWarning("law_misfit", message))
    return found
