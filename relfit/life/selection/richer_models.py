"""With no model named: the simplest structure that the data need.

One distribution lies on the boundary of both richer models, so the likelihood ratio is no ordinary chi-
square.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from relfit.data.life import LifeData
from relfit.distributions import Lognormal, Weibull
from relfit.inference.analytic.batch_fit import fit_log_times
from relfit.inference.maximum import HAS_VALUE
from relfit.inference.significance import REJECT_BELOW
from relfit.life.checks.lots import lot_difference, needs_lots
from relfit.life.checks.observed import carried
from relfit.life.checks.suspicions import cumulative_hazards
from relfit.life.fits.base import LifeFit
from relfit.life.fits.misfit import CLEAR_MISFIT
from relfit.life.models import Defective, LifeModel, Lots, Modes, Single, TwoPopulations
from relfit.life.models.component import Form
from relfit.life.models.modes import MOST_MODES
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.observations import jacobians
from relfit.life.prepare.rounding import as_intervals, looks_rounded
from relfit.numeric import quiet

# A fraction of 1 is an edge, so half of the ratio's null law is at 0 and half is chi-square with 1 degree of
# freedom. This is its 0.5% point.
DEFECTIVE = 6.63
# A mixture's null law has no formula. This is near its 0.5% point in simulations: see
# reports/interval_coverage.md.
MIXTURE = 17.0
PER_SLOPE = 4.0  # a free slope lets a narrow population line up one more failure by chance
# No family is exactly true, so with very many failures any richer model would win. It must also gain this
# much for each failure, which is more than separates a gamma life from the nearest family.
PER_FAILURE = 0.02
# In a small test of a real product, chance clumps the failures more than any family does, and a richer model
# that follows the clumps misjudges the survivors. It must gain this much more, divided by the number of
# units; and less where most units failed, unless a stress law carries the model to unseen conditions.
SMALL_TEST = 300.0
TELLING_FAILURES = 10_000  # with so many, no model that falls short by that margin passes its own test
FEWEST_SURVIVORS = 3  # one or two that outlast the rest are likelier a slip of the pen than a population
FEWEST_FAILURES = {Defective: 4, TwoPopulations: 10}
MANY_PARAMETERS = 13  # the search then takes seconds, so it needs a sign first
MANY_FAILURES, STEPPED_SHARE = 500, 0.6  # of a mixture's mark, which `_stepped_gain` must first reach
SIGNS = {Defective: 1.0, TwoPopulations: 8.0}  # chance gives one of these in about a fifth of tests


def _highest(models: Iterable[LifeModel]) -> float:
    maxima = (model.maximise(0) for model in models)
    # A mixture on a ridge is a defective fraction, or one population.
    return max((each.loglik for each in maxima if each.reason in HAS_VALUE), default=-np.inf)


@quiet
def _without_sign(plain: LifeFit, evidence: Evidence, forms: Sequence[Form]) -> list[type[LifeModel]]:
    """The structures that gain next to nothing once every unit is carried to one condition."""
    if (
        len(plain.theta) <= MANY_PARAMETERS
        or evidence.steps
        or plain.status != "ok"
        or plain.goodness_of_fit().rejects
    ):
        return []
    rows = carried(replace(plain, use=evidence.typical_condition), evidence.rows)
    if not (np.isfinite(rows.lower) & (rows.entry <= rows.lower) & (rows.upper > 0)).all():
        return []
    alike = Evidence(LifeData.from_intervals(rows.lower, rows.upper, rows.count, entry=rows.entry))
    level = _plain(alike, forms)
    gains = {each: 2 * (_highest(each.candidates(alike, forms, ())) - level) for each in SIGNS}
    # A shape for each level evens out the few units of each, which then look like two populations.
    signs = SIGNS | {TwoPopulations: MIXTURE} if plain.model.shape_by else SIGNS
    return [each for each, gain in gains.items() if gain < signs[each]]


@quiet
def _stepped_gain(plain: LifeFit) -> float:
    """Twice the gain from a free factor on the failure rate at each of many ages, the earliest included.

    In a large test that follows any mixture closely, at a fraction of the cost. Infinite where it may not.
    """
    rows, failed = plain.evidence.rows, plain.evidence.life.failed
    if (
        plain.status != "ok"
        or rows.count @ failed < MANY_FAILURES
        or (failed & (rows.lower < rows.upper)).any()
    ):
        return np.inf
    entry, end, _ = cumulative_hazards(plain)
    edges = np.unique([0, *np.geomspace(1e-9, 0.1, 17), *np.linspace(0, end.max(), 17)[:-1], np.inf])
    seen = np.histogram(end[failed], edges, weights=rows.count[failed])[0]
    expected = np.diff([rows.count @ (np.minimum(end, edge) - np.minimum(entry, edge)) for edge in edges])
    return float(2 * np.sum(special.kl_div(seen, expected)))


def needed_structure(plain: LifeFit, forms: Sequence[Form]) -> type[LifeModel]:
    """`plain` is the best single distribution."""
    evidence, shape_by = plain.evidence, plain.model.shape_by
    if 1 < len(evidence.modes[0]) <= MOST_MODES and not all(
        model.obstacle() for model in Modes.candidates(evidence, forms, shape_by)
    ):
        return Modes
    assert isinstance(evidence.data, LifeData)
    life = evidence.data
    found: type[LifeModel] = Lots if needs_lots(plain) else Single
    if life.failures < FEWEST_FAILURES[Defective]:
        return found
    if life.failures >= TELLING_FAILURES and plain.goodness_of_fit().p_value >= REJECT_BELOW:
        return found
    if looks_rounded(life):  # ties would pass for narrow populations
        evidence = replace(evidence, data=as_intervals(life, "up"))
    shaped = [form for form in forms if form.family.shape_name]
    ruled_out = _without_sign(plain, evidence, shaped)
    if len(ruled_out) == len(SIGNS):
        return found
    # All are fitted to the same pooled rows, so that the pooling cancels.
    level = (
        _highest(Single(evidence, (form,), shape_by) for form in shaped)
        if shape_by or evidence.steps
        else _plain(evidence, shaped)
    )
    if not np.isfinite(level):
        return found
    if found is Lots:  # unlike lots pass for populations, so those must explain more than the lots do
        level += lot_difference(plain).statistic / 2
    unseen = 1 if evidence.laws else min(1, 2 - 2 * life.failures / life.units)
    margin = PER_FAILURE * life.failures + unseen * SMALL_TEST / life.units
    if (shapes := plain.checks.get("common_shape")) and shapes.p_value < CLEAR_MISFIT:
        # One shape misfits stresses that each have their own. A richer model must beat that explanation too.
        margin += shapes.statistic
    if life.units - life.failures >= FEWEST_SURVIVORS and Defective not in ruled_out:
        limited = _highest(Defective.candidates(evidence, shaped, shape_by))
        if 2 * (limited - level) > DEFECTIVE + margin:
            found = Defective
        level = limited if found is Defective else level
    if life.failures >= FEWEST_FAILURES[TwoPopulations] and TwoPopulations not in ruled_out:
        # These two differ the most; the others are close to the lognormal.
        unlike = [form for form in shaped if form.family in (Weibull, Lognormal)]
        mark = MIXTURE + PER_SLOPE * len(evidence.laws.slopes) + margin
        candidates = TwoPopulations.candidates(evidence, unlike, shape_by)
        if _stepped_gain(plain) > STEPPED_SHARE * mark and 2 * (_highest(candidates) - level) > mark:
            found = TwoPopulations
    return found


def _plain(evidence: Evidence, forms: Sequence[Form]) -> float:
    rows = evidence.coarse
    fits = [fit_log_times(form.family, rows.log_times, form.sharpness) for form in forms]
    best = max((fit.value[0] for fit in fits if fit.reason[0] in HAS_VALUE), default=-np.inf)
    return float(best + jacobians(rows.lower, rows.upper) @ rows.count)
