"""Where a verdict on life data must say less than the answer's bounds would."""

from __future__ import annotations

import math
from collections.abc import Sequence

from relfit.life.fits.base import LifeFit
from relfit.numeric import number
from relfit.results.fit import Fit
from relfit.results.questions import Questions
from relfit.results.requirement import MET, MTTF, NOT_MET, NOT_SHOWN, Measure, Verdict


def beside_long_tails(found: Verdict, questions: Questions, heavy: Sequence[LifeFit]) -> Verdict:
    """These models set no upper bound of the answer's mean. But a mean that one of them bounds, and still
    allows, is not ruled out."""
    if found["verdict"] == NOT_MET and questions.lead and questions.lead.is_mean:
        for own in filter(None, map(questions.verdict, heavy)):
            if own["verdict"] != NOT_MET and 0 < own["best_case"] < math.inf:
                return {**found, "verdict": NOT_SHOWN, "best_case": own["best_case"]}
    return found


def within_ages_seen(found: Verdict, questions: Questions, life: Fit) -> Verdict:
    """For a model that has no wear-out, on no evidence: it shows nothing beyond the test."""
    lead, reach = questions.lead, life.reach
    if found["verdict"] != MET or lead is None or reach is None:
        return found
    oldest, is_life = float(reach.equivalent or reach.longest), lead.kind not in ("reliability", "fit")
    most = oldest
    if lead == MTTF:  # a mean is at least that age, times the share that reaches it
        most *= Measure("reliability", oldest).of(life, questions.asking | {"sided": "lower"}).lower
    if (found["target"] if is_life else lead.at or math.inf) <= most:
        return {**found, "bound": most} if is_life and found["bound"] == math.inf else found
    age = f"{number(oldest)} {life.time_unit or 'time units'}"
    why = f"these data cannot tell whether units wear out after {age}"
    bound = min(found["bound"], most) if is_life else math.nan
    return {**found, "verdict": NOT_SHOWN, "bound": bound, "why": why}
