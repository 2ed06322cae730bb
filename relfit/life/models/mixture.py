"""Two populations of one family, such as a weak lot among sound units."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from relfit.distributions import Life
from relfit.distributions.composite import Mixture
from relfit.inference.model import Parameter, Values
from relfit.inference.scales import LOGIT, Range
from relfit.life.models.base import LifeModel, log_chance
from relfit.life.models.component import Component, Reported
from relfit.life.observations import Place
from relfit.numeric import Floats, Mask, Numbers, quiet

FRACTION = Parameter("fraction", LOGIT, prior=Range(0.02, 0.98, LOGIT))  # of the early population
NAMES = ("early", "late")
FEWEST_FAILURES = 2.5  # a narrow population that explains fewer is a spike
NARROW = 0.25  # of the scatter of all the failures, in log time
LEAST_CV = 0.002


class TwoPopulations(LifeModel):
    structure = "mixture"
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
    def _failures(self) -> tuple[Floats, Floats]:
        """Their log times in order, carried to the central stress, and their counts."""
        logs = self.evidence.coarse.log_times
        time = np.where(logs.low > -np.inf, (logs.low + logs.high) / 2, logs.high - 0.7)
        time = (time - self._plain.theta[1:-1, 0] @ logs.x)[logs.failed]
        return np.sort(time), logs.weight[logs.failed][np.argsort(time)]

    def _about(self, component: Component, rows: Mask) -> dict[Parameter, Numbers]:
        """A population like these failures."""
        time, count = (each[rows] for each in self._failures)
        centre = np.average(time, weights=count)
        scatter = np.sqrt(np.average((time - centre) ** 2, weights=count))
        s = self.forms[0].sharpness
        s = self.family.sharpness_for_cv(np.clip(scatter, 0.15 * self._scatter + 0.01, 2)) if s is None else s
        return {component.location: centre - self.family.rough_z(0.0, s), component.sharpness: s}

    @cached_property
    def _scatter(self) -> float:
        time, count = self._failures
        return float(np.sqrt(np.cov(time, aweights=count, ddof=0)))

    def _splits(self) -> Iterator[tuple[Mask, Mask]]:
        """Early against late failures; then a cluster, late or central, within a wide population."""
        count = self._failures[1]
        rank = (np.cumsum(count) - count / 2) / count.sum()
        for cut in (0.12, 0.3, 0.55, 0.85):
            yield rank <= max(cut, rank[0]), rank >= min(cut, rank[-1])
        yield rank > 0, rank >= min(0.6, rank[-1])
        yield rank > 0, abs(rank - 0.5) <= max(0.25, abs(rank - 0.5).min())

    def starts(self) -> list[Values]:
        (first, second), plain = self.components, super().starts()[0]
        count, units = self._failures[1], self.evidence.life.units
        found: list[Values] = []
        for early, late in self._splits():
            fraction = count[early].sum() / units / (2 if early.all() else 1)
            # Survivors belong to the late population, and make it later than its failures show.
            later = self._about(second, late)
            later[second.location] += np.log(units / count.sum()) * np.exp(-later[second.sharpness]) / 2
            found.append({**plain, **self._about(first, early), **later, FRACTION: fraction})
        whole = {second.location: plain[first.location], second.sharpness: plain[first.sharpness]}
        return [*found, {**found[0], **whole}]

    @quiet
    def boundary(self, values: Values) -> str | None:
        rows, explained = self.evidence.coarse, np.zeros(2)
        for block in rows.blocks:
            if block.kind in ("exact", "inspected"):
                life = self.life(values, block.place)
                own: list[Life] = [life.part(name) for name in NAMES]
                chances = np.exp(
                    np.array([log_chance(part, block) for part in own]) - log_chance(life, block)
                )[..., 0]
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
