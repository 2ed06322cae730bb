"""Two populations of one family, such as a weak lot among sound units."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from relfit.distributions.composite import Mixture
from relfit.inference.analytic.batch_fit import starting_point
from relfit.inference.model import Parameter, Values
from relfit.inference.scales import LOGIT, Range
from relfit.life.models.base import LifeModel, log_chance
from relfit.life.models.component import Component, Reported
from relfit.life.prepare.observations import Place
from relfit.numeric import Floats, Mask, Numbers, quiet

FRACTION = Parameter("fraction", LOGIT, prior=Range(0.02, 0.98, LOGIT))  # of the early population
NAMES = ("early", "late")
FEWEST_FAILURES = 2.5  # a narrow population that explains fewer is a spike
NARROW = 0.25  # of the scatter of all the failures, in log time
LEAST_CV = 0.002
RUNS = ((0, 0.12), (0, 0.3), (0, 0.55), (0, 0.85), (0.3, 0.7), (0.8, 1), (0.55, 1))  # shares of the failures


class TwoPopulations(LifeModel):
    structure = "mixture"
    description = "two populations"
    extras = (FRACTION,)
    parts_key = "populations"
    assumption = "Each unit belongs to one of two populations. Stress acts alike on both."

    @cached_property
    def components(self) -> tuple[Component, ...]:
        first, second = self._component(self.forms[0]), self._component(self.forms[0])
        shared = replace(second, slopes=first.slopes, shape_slopes=first.shape_slopes)
        if not first.sharpness.free:
            return first, shared
        top = float(self.family.sharpness_for_cv(LEAST_CV))
        return tuple(replace(each, sharpness=replace(each.sharpness, high=top)) for each in (first, shared))

    def life(self, values: Values, place: Place) -> Mixture:
        parts = {name: each.life(values, place) for name, each in zip(NAMES, self.components, strict=True)}
        return Mixture(parts, dict(zip(NAMES, (values[FRACTION], 1 - values[FRACTION]), strict=True)))

    def reported(self, values: Values, place: Place | None) -> dict[str, Reported]:
        return {"fraction": Reported(values[FRACTION], LOGIT)} | {
            f"{name}_{key}": value
            for name, each in zip(NAMES, self.components, strict=True)
            for key, value in each.reported(values, place).items()
        }

    def canonical(self, values: Values) -> Values:
        """The population with the lower median comes first."""
        first, second = self.components
        early, late = (
            values[each.location] + self.family.z_at(np.log(0.5), values[each.sharpness])
            for each in self.components
        )
        swapped = {FRACTION: 1 - values[FRACTION]}
        for one, other in ((first.location, second.location), (first.sharpness, second.sharpness)):
            swapped |= {one: values[other], other: values[one]}
        return {
            **values,
            **{each: np.where(early > late, value, values[each]) for each, value in swapped.items()},
        }

    # ---- Starts and spikes ----

    @cached_property
    @quiet
    def _times(self) -> Floats:
        """Of each row's failures: their log time, carried to the central stress."""
        logs = self.evidence.coarse.log_times
        time = np.where(logs.low > -np.inf, (logs.low + logs.high) / 2, logs.high - 0.7)
        return time - self._plain.theta[1:-1, 0] @ logs.x

    def _moments(self, rows: Mask) -> tuple[float, float]:
        time, count = self._times[rows], self.evidence.coarse.count[rows]
        centre = np.average(time, weights=count)
        return float(centre), np.sqrt(np.average((time - centre) ** 2, weights=count))

    @cached_property
    def _scatter(self) -> float:
        return self._moments(self.evidence.coarse.log_times.failed)[1]

    def _about(self, component: Component, rows: Mask) -> dict[Parameter, Numbers]:
        """A population like these failures."""
        (centre, scatter), s = self._moments(rows), self.forms[0].sharpness
        if s is None:
            cv = np.clip(scatter, 0.03 * self._scatter + 0.01, 2)
            s = self.family.rough_sharpness(cv)
        return {component.location: centre - self.family.rough_z(0.0, s), component.sharpness: s}

    def starts(self) -> list[Values]:
        """One population starts on the early, central or late failures, and the other on the rest."""
        (first, second), plain = self.components, super().starts()[0]
        logs, units = self.evidence.coarse.log_times, self.evidence.life.units
        order = np.argsort(np.where(logs.failed, self._times, np.inf))
        share, rank = (logs.weight * logs.failed)[order] / logs.failures[0], np.empty(len(order))
        rank[order] = np.cumsum(share) - share / 2
        rank[~logs.failed] = np.nan
        found: list[Values] = []
        for low, high in RUNS:
            off = abs(rank - (low + high) / 2)
            run = off <= max((high - low) / 2, np.nanmin(off))
            rest = logs.select(~run) if (~run).any() else logs
            other = second.from_block(starting_point(self.family, rest, self.forms[0].sharpness)[:, 0])
            fraction = min(logs.weight @ run / units, 0.9)
            found.append({**plain, **other, **self._about(first, run), FRACTION: fraction})
        # Or a narrow population lies within a wide one that holds few of the units.
        wide = {**found[-1], **self._about(second, logs.failed)}
        return [*found, {**wide, FRACTION: 1 - logs.failures[0] / units / 2}]

    @quiet
    def boundary(self, values: Values) -> str | None:
        rows, explained = self.evidence.coarse, np.zeros(2)
        for block in rows.blocks:
            if block.kind in ("exact", "inspected"):
                life = self.life(values, block.place)
                own = np.array([log_chance(life.part(name), block) for name in NAMES])
                if block.kind == "inspected" and own.max() > -1e-3:  # a population that fits in one interval
                    return "spike"
                chances = np.exp(own - log_chance(life, block))[..., 0]
                explained += (
                    np.nan_to_num(chances) @ rows.count[block.rows] * np.ravel([*life.shares.values()])
                )
        for each, failures in zip(self.components, explained, strict=True):
            cv = self.family.cv_at(values[each.sharpness])
            few = failures < FEWEST_FAILURES and cv < NARROW * self._scatter
            if each.sharpness.free and (few or cv < 1.5 * LEAST_CV):
                return "spike"
        lowest = [each.boundary(values) for each in self.components]
        return next((reason for reason in ("ridge", "limit") if reason in lowest), None)
