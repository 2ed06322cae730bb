"""The bounds of a unit with failure modes. The usual ones share a search, which moves one mode at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relfit.distributions.composite import Series
from relfit.inference.numerical.fit import NumericalMaximum
from relfit.inference.quantity import Computed, Quantity
from relfit.inference.question import B10, MEDIAN, MeanLife, OfPart, Question, Share, Survival, TimeAt
from relfit.numeric import Array, Floats, Ints, Mask, Numbers
from relfit.stress.laws import Condition

_WHOLE = -1  # in place of a mode that is removed


@dataclass(frozen=True, eq=False)
class _NudgedSeries(Series):
    """Arrays end in (modes, points, lives), as for `Nudged`. A life's points must share their times.

    A search needs only slopes, so the integrals are rough.
    """

    named: Mask  # the mode that is removed, or whose share is asked
    present: Mask
    _growth = np.array([1e-5, 2e-3, 0.04, 0.2, 0.6, 1.5, 3.5, 8, 25, 200])
    _rule = np.polynomial.legendre.leggauss(4)

    def _each(self, function: Callable[[Any], Array], absent: float = 0.0) -> Array:
        return np.where(self.present, np.concatenate([*map(function, self.parts.values())], -3), absent)

    def _sum(self, terms: Array) -> Array:
        others = (1 - np.eye(len(self.parts))) @ terms[..., 0, :].clip(-1e300, 1e300)
        return (terms + others[..., None, :])[..., : 1 if terms.shape[-2] == 1 else None, :, :]

    def logsf(self, t: Numbers) -> Numbers:
        return self._sum(self._each(lambda mode: mode.logsf(t)))

    def hazard(self, t: Numbers) -> Numbers:
        return self._sum(self._each(lambda mode: mode.hazard(t)))

    def _unmoved(self) -> _NudgedSeries:
        parts: Any = self.parts.items()
        return replace(
            self, parts={name: at.at(at.location[:, :1], at.sharpness[:, :1]) for name, at in parts}
        )

    def _bracket(self, log_survival: Numbers) -> tuple[Numbers, Numbers]:
        return 0.0, self._each(lambda mode: mode._bracket(log_survival)[1], np.inf).min(axis=0, keepdims=True)

    def time_at(self, log_survival: Numbers) -> Numbers:
        t = Series.time_at(self._unmoved(), log_survival)
        tail, hazard = self._tail_and_hazard(t)
        return np.where(t < np.inf, t * (tail / log_survival) ** (tail / hazard / t), t)  # on Weibull paper

    def _panel_ends(self, age: Floats, growth: Floats) -> Floats:
        """Where any mode first reaches each hazard. A very sharp mode, or a very flat one, needs more."""
        unmoved = self._unmoved()
        ends = unmoved._each(lambda mode: mode._bracket(mode.logsf(age) - growth)[1], np.inf)
        sharpest = unmoved._each(lambda mode: mode.sharpness, -np.inf).argmax(axis=0)[None, None]
        first, early = ends.min(axis=1, keepdims=True), np.take_along_axis(ends[1:5], sharpest, axis=1)
        even = age + (first[6] - age) * np.reshape([1e-3, 0.03, 0.15, 0.45], (-1, 1, 1, 1))
        return np.sort(np.concatenate([first, even, np.minimum(early, first[-1])]), axis=0)

    def _quadrature(self, age: Floats) -> tuple[Floats, Floats, Floats]:
        return super()._quadrature(age[:1, :1])

    def share(self, name: str) -> Numbers:
        times, weights, _ = self._quadrature(np.zeros(self.named.shape))
        hazard = replace(self, present=self.named).hazard(times)
        return np.minimum(np.nansum(hazard * self.sf(times) * weights, axis=0), 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class OfUnit(Computed):
    question: Question
    condition: Condition | None


class ModesMaximum(NumericalMaximum):
    model: Any

    def _begin(self, quantity: Quantity, score: float) -> tuple[Floats, Floats, Mask]:
        if not isinstance(quantity, OfUnit):
            return super()._begin(quantity, score)
        names, asked = self.model.evidence.modes[0], quantity.question
        mode = names.index(asked.name) if isinstance(asked, OfPart | Share) else _WHOLE
        asked = asked.question if isinstance(asked, OfPart) and asked.removed else asked
        if not (asked.is_mean or isinstance(asked, TimeAt | Survival | Share)):
            return super()._begin(quantity, score)
        kind = Share(name="") if isinstance(asked, Share) else replace(asked, arguments=(0.0,))
        wanted, modes = [(kind, each, mode) for each in asked.arguments], range(len(names))
        usual = [(TimeAt(), *MEDIAN.arguments, _WHOLE), *((Share(name=""), 0.0, each) for each in modes)]
        for each in (_WHOLE, *modes) if len(names) > 2 else (_WHOLE,):
            usual += [(MeanLife(), 0.0, each), (TimeAt(), *B10.arguments, each)]
        items = usual if set(wanted) <= set(usual) else wanted
        if (key := (*items, *(quantity.condition or {}).items(), score)) not in self._edges:
            self._edges[key] = self._together(items, quantity.condition, score)
        signed, theta, arrived = self._edges[key]
        own = [side + items.index(each) for side in (0, len(items)) for each in wanted]
        return signed[own], theta[:, own], arrived[own]

    def _together(self, items: Sequence[Any], condition: Condition | None, score: float) -> Any:
        """Each item is a kind of question, its argument and a mode."""
        model, edges = self.model, self._edge_points(score)
        (kinds, arguments, modes), place = (
            map(np.array, zip(*items, strict=True)),
            model.evidence.place(condition),
        )

        def link(points: Floats, item: Ints) -> Floats:
            found = np.empty(points[:, 0].shape)
            for kind in set(kinds[item]):
                own = kinds[item] == kind
                named = np.arange(len(points))[:, None, None] == modes[item[own]]
                parts = model.life(model.values(np.vstack([*points[..., own]])[:, None]), place).parts
                life = _NudgedSeries(parts, named, ~named | isinstance(kind, Share))
                found[..., own] = kind.link(life, arguments[item[own]])
            return found

        points = np.tile(edges, len(items)).reshape(model.blocks, -1, 1, edges.shape[1] * len(items))
        known = link(points, np.arange(len(items)).repeat(edges.shape[1]))[0].reshape(len(items), -1)
        return self._from_edges(known, link, score)
