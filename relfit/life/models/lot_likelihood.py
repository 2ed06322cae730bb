"""The likelihood of lots whose effects are unknown: each effect is integrated out around its peak.

A lot's effect is what it adds to ln(life), and its score is that over the deviation between lots.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.distributions.new_lot import log_mean_exp, normal_rule
from relfit.inference.model import Values
from relfit.life.models.base import log_chance
from relfit.life.models.component import Component
from relfit.life.prepare.lots import LotBlock, lot_means
from relfit.life.prepare.observations import Observations, Place
from relfit.numeric import Floats, Ints, quiet

CHUNK = 24_000  # terms at a time, so that the temporaries stay in the processor's cache
MOST_STEPS = 25
_AROUND = np.array([-1, 0, 1])[:, None, None]


@dataclass(frozen=True, eq=False)
class LotLikelihood:
    """Values have an array over the points for each parameter. Results are (lots, points)."""

    component: Component
    rows: Observations
    lot: Ints  # of each row
    blocks: Sequence[LotBlock]

    @cached_property
    def failures(self) -> Floats:
        return np.bincount(self.lot, self.rows.count * (self.rows.upper < np.inf)).astype(float)

    @quiet
    def given(self, values: Values, effects: Floats) -> Floats:
        """Each lot's log-likelihood at known effects, which are (nodes, lots, points)."""
        found, location = np.zeros(effects.shape), self.component.location
        locations, step = values[location] + effects, CHUNK // effects[:, 0].size + 1
        for own in self.blocks:
            for at in range(0, len(own.units), step):
                some = own if len(own.units) <= step else own.select(slice(at, at + step))
                (block, count), lot = some, some.lot
                life = self.component.life({**values, location: locations[:, lot]}, block.place)
                first = np.append(True, lot[1:] != lot[:-1]).nonzero()[0]
                found[:, lot[first]] += np.add.reduceat(
                    count[:, None] * log_chance(life, block), first, axis=1
                )
        return found

    @cached_property
    def _typical_failure(self) -> tuple[Floats, Floats, Place]:
        """In each lot: its log time, the normal score of the share failed by then, and its stress."""
        rows, failed = self.rows, self.rows.upper < np.inf
        times = np.where(failed, (rows.lower + rows.upper) / 2, np.maximum(rows.lower, 1e-300))
        lines = np.vstack([np.log(times), rows.place.offset[:, 0], rows.place.x[..., 0]])
        means = lot_means(self.lot, rows.count * (failed + 1e-9), lines)[..., None]
        share = np.maximum(self.failures, 0.5) / np.bincount(self.lot, rows.count) / 2
        return means[0], special.ndtri(share)[:, None], Place(means[2:], means[1])

    def _rough_effects(self, values: Values) -> Floats:
        """Those that each lot's own failures suggest."""
        if self.rows.place.start is not None:  # under steps a failure has no one stress
            return np.zeros(1)
        (log_time, score, place), component = self._typical_failure, self.component
        expected = values[component.location] + component.shift(values, place)
        return np.nan_to_num(
            log_time - expected - component.family.rough_z(score, values[component.sharpness])
        )

    @quiet
    def peaks(self, values: Values, sd: Floats) -> tuple[Floats, Floats]:
        """Each lot's likeliest score, and the width of that peak, by Newton's method."""
        ratio = sd * np.exp(values[self.component.sharpness])  # of the spreads between and within lots
        precision = 1 + self.failures[:, None] * ratio**2
        centre = np.where(sd > 0, self._rough_effects(values) / sd, 0) * (1 - 1 / precision)
        width, pace, going = precision**-0.5, np.ones(centre.shape), np.arange(len(sd))
        for _ in range(MOST_STEPS):
            at, h = centre[:, going], 0.1 * width[:, going]
            some = {each: line[going] for each, line in values.items()}  # type: ignore[index]
            before, here, after = self.given(some, sd[going] * (at + h * _AROUND))
            bend = 1 + np.fmax((2 * here - before - after) / h**2, 0)
            step = np.nan_to_num(((after - before) / (2 * h) - at) / bend)
            centre[:, going] += pace[:, going] * step.clip(-2 / ratio[going], 2 / ratio[going])
            width[:, going] += pace[:, going] * (np.maximum(bend**-0.5, h) - width[:, going])
            # The search fades out. A sharp stop would leave steps in the likelihood, which is differenced.
            pace[:, going] *= np.fmin(np.fmax(2 * abs(step) * np.sqrt(bend) - 1, 0), 1)
            if not len(going := np.flatnonzero(pace.any(axis=0))):
                break
        return centre, width

    @quiet
    def marginal(self, values: Values, sd: Floats) -> Floats:
        """By adaptive Gauss–Hermite quadrature. A lot with few failures has a skewed peak."""
        fewest = self.failures.min()
        nodes, weights = normal_rule(7 if fewest >= 5 else 11 if fewest else 17)
        (centre, width), nodes = self.peaks(values, sd), nodes[:, None, None]
        scores = centre + width * nodes
        heights = np.fmax(self.given(values, sd * scores) + (nodes**2 - scores**2) / 2, -np.inf)
        return log_mean_exp(np.moveaxis(heights, 0, -1), weights) + np.log(width)
