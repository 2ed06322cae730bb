"""Units of one lot share a random factor on life. The life is that of a unit from a new lot."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from relfit.data.life import LifeData
from relfit.distributions import Distribution, Life
from relfit.distributions.new_lot import NewLotLife
from relfit.errors import RelfitError, RelfitWarning
from relfit.inference.maximum import Maximum
from relfit.inference.model import Parameter, Values
from relfit.inference.scales import Range, Scale
from relfit.inference.significance import Clusters, Test
from relfit.life.models.base import LifeModel
from relfit.life.models.component import Form
from relfit.life.models.lot_likelihood import LotLikelihood
from relfit.life.models.single import Single
from relfit.life.prepare.evidence import Evidence
from relfit.life.prepare.lots import LotBlock, lot_blocks, lot_freedom
from relfit.life.prepare.observations import Place
from relfit.numeric import DEFAULT_SEED, Floats, Numbers
from relfit.reading.options import quoted

WIDEST = 5.0  # a spread at which lots differ by factors of thousands
SHARES = np.array([0, 0.06, 0.2, 0.5, 0.9])  # of the scatter of all units, to start a search
LARGE = 5000  # rows
CONFOUNDED = "each lot had a stress of its own, so the law explains any difference; use --model single"


def _link(sd: Numbers) -> Numbers:
    return np.log1p(100 * np.square(sd))


def _sd(link: Numbers) -> Numbers:
    return np.sqrt(np.expm1(np.maximum(link, 0)) / 100)  # a Wald bound can lie below 0


# The scale is a log for a wide spread, and a variance for a narrow one: "alike" is the ordinary point 0.
LOT_SD = Parameter("lot_sd", Scale(_link, _sd), 0.0, float(_link(WIDEST)), Range(0.03, 1.5))


def why_no_lots(evidence: Evidence) -> str | None:
    """Why these data cannot tell a spread between lots."""
    column, lots = evidence.life.lot_column, len(evidence.lots[0])
    if column is None:
        return "no column names lots, apart from any of --stress or --by; name one with --column lot=HEADER"
    if evidence.laws.has(column):
        return f"'{column}' is a stress, which gives each lot a life of its own; leave out that --stress"
    if lots == 1:
        return f"'{column}' names only one lot, which says nothing of another; use --model single"
    if evidence.life.units < 1.2 * lots:
        return f"nearly every unit has a '{column}' of its own, so they are independent; use --model single"
    if lot_freedom(evidence.distinct_in_lots) < 1:
        return CONFOUNDED
    return None


class Lots(LifeModel):
    structure = "lots"
    description = "a random factor for each lot"
    subject = " of a unit from a new lot"
    is_one_population = True
    extras = (LOT_SD,)
    assumption = (
        "Each lot multiplies life by a lognormal factor, and the lots tested are a random sample of those "
        "to come. lot_sd is the standard deviation of the factor's logarithm."
    )

    @classmethod
    def of(cls, evidence: Evidence, forms: tuple[Form, ...], shape_by: tuple[str, ...] = ()) -> LifeModel:
        if why := why_no_lots(evidence):
            raise RelfitError(f"--model lots cannot be fitted: {why}")
        # The test of a difference has often fitted it already.
        return evidence.once((cls, forms, shape_by), partial(super().of, evidence, forms, shape_by))

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters(len(self.evidence.lots[0]), lot_freedom(self.evidence.distinct_in_lots))

    # ---- Likelihood ----

    def _likelihood_of(self, blocks: list[LotBlock]) -> LotLikelihood:
        return LotLikelihood(self.components[0], self.evidence.rows, self.evidence.lots[1], blocks)

    @cached_property
    def likelihood(self) -> LotLikelihood:
        return self._likelihood_of(self.evidence.lot_blocks)

    def _spread_out(self, values: Values) -> tuple[Values, Floats]:
        lines = np.broadcast_arrays(*map(np.atleast_1d, values.values()))
        values = dict(zip(values, lines, strict=True))
        return values, np.asarray(values[LOT_SD])

    def loglik(self, values: Values) -> Floats:
        return self.likelihood.marginal(*self._spread_out(values)).sum(axis=0)

    def loglik_in_full(self, values: Values) -> float:
        in_full = self._likelihood_of(lot_blocks(self.evidence.rows))
        return float(in_full.marginal(*self._spread_out(values)).sum())

    def effects(self, values: Values) -> tuple[Floats, Floats]:
        """What each lot most likely adds to ln(life), and the deviation of that: (lots, points)."""
        values, sd = self._spread_out(values)
        centre, width = self.likelihood.peaks(values, sd)
        return sd * centre, sd * width

    def _drawn_effects(self, values: Values) -> Floats:
        """Given these, units are independent, as checks need. The likeliest effects would fit too well."""
        last = vars(self).get("_last_drawn")  # cross-validation asks for a few rows at a time
        if last is None or last[0] is not values:
            found = self.effects(values)
            last = vars(self)["_last_drawn"] = values, np.random.default_rng(DEFAULT_SEED).normal(*found)
        return last[1]

    def life(self, values: Values, place: Place) -> Life:
        if place.lot is not None:
            location = self.components[0].location
            moved = values[location] + self._drawn_effects(values)[place.lot]
            return super().life({**values, location: moved}, place)
        within = super().life(values, place)
        assert isinstance(within, Distribution)
        return NewLotLife(within, values[LOT_SD])

    def error_floor(self, values: Values) -> float:
        return float(values[LOT_SD] / np.sqrt(self.clusters.size))

    def as_one_distribution(self, values: Values) -> LifeModel | None:
        evidence, life = self.evidence, self.evidence.life
        if evidence.steps:
            return None
        factor = np.exp(self._drawn_effects(values)[evidence.lots[1], 0])
        data = LifeData.from_intervals(
            life.lower / factor, life.upper / factor, life.count, entry=life.entry / factor,
            covariates=life.covariates,
        )  # fmt: skip
        return Single.of(replace(evidence, data=data, mode=None), self.forms, self.shape_by)

    # ---- The maximum ----

    def starts(self) -> list[Values]:
        """The likeliest of a few spreads beside the plain fit; and another, in case of a second peak."""
        found: list[Values] = []
        for start in super().starts():
            spreads = min(np.exp(-start[self.components[0].sharpness]), 2) * SHARES
            found.append({**start, LOT_SD: spreads[self.loglik({**start, LOT_SD: spreads}).argmax()]})
            if len(self.evidence.life.count) <= LARGE:
                found.append({**start, LOT_SD: spreads[-2] if found[-1][LOT_SD] == 0 else 0.0})
        return found

    def boundary(self, values: Values) -> str | None:
        return "ridge" if values[LOT_SD] > 0.999 * WIDEST else super().boundary(values)

    @cached_property
    def _maximum(self) -> Maximum:
        return super().maximise(DEFAULT_SEED)

    def maximise(self, seed: int) -> Maximum:
        return self._maximum

    @cached_property
    def difference(self) -> Test:
        """The test that the lots are alike."""
        alike = Single.of(self.evidence, self.forms, self.shape_by).maximise(DEFAULT_SEED).theta[:, 0]
        gain = self._maximum.loglik - self.loglik(self.values(np.append(alike, 0)))[0]
        return self.clusters.test_of_spread(2 * gain)

    def findings(self, values: Values) -> list[RelfitWarning]:
        test, column, (lots, freedom) = self.difference, self.evidence.life.lot_column, self.clusters
        if not np.isfinite(values[LOT_SD]):
            return []
        shown = "< 1e-06" if test.p_value < 1e-6 else f"= {test.p_value:.2g}"
        chance = f" (p {shown})" if test.statistic > 0 else ""
        if not test.rejects:
            message = (
                f"The {lots:,} lots in '{column}' show no clear difference in life{chance}, but the answer "
                "allows for one. --model single pools them."
            )
            return [RelfitWarning("lots_may_differ", message)]
        message = (
            f"The {lots:,} lots in '{column}' differ in life{chance}, so the answer is for a unit from "
            "a new lot, and only more lots can narrow it much. For units of the lots tested, use --by "
            f"{quoted(str(column))}."
        )
        if freedom < lots - 1:
            message += " Lots and stress change together, so a wrong stress law would look the same."
        return [RelfitWarning("lots_differ", message)]
