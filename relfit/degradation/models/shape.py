"""A fitted shape as a degradation model. The mathematics is in `relfit.degradation.shapes`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, ClassVar

import numpy as np
from scipy import special

from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.models.base import DegradationModel
from relfit.degradation.shapes.catalogue import SHAPES, Shape, users_shape
from relfit.degradation.shapes.population import Population
from relfit.degradation.shapes.problem import Variation
from relfit.distributions.tabulated import TabulatedLife
from relfit.numeric import Array, Floats, listing, quiet
from relfit.stored.fields import Added, As, Finite, Name, NotNegative, Positive, Sparse


@dataclass(frozen=True)
class ShapeModel(DegradationModel):
    """y = start + Σ amplitude · term(x) / term(1) + walk + noise + the read-out's offset.

    Here x = t / time_scale.
    """

    shape: Name = "linear"
    additive: bool = False
    own_bend: bool = False
    anchored: bool = False  # whether the readings are changes from a known start
    # A user's own, which no file holds.
    function: Sparse[Annotated[Callable[..., Floats] | None, As(None)]] = None
    span: Added[Positive] = 1.0  # the user's time at which x is 1

    name = "curves"
    observations = "curves"
    ranges: ClassVar = {
        **dict.fromkeys(("start_mean", "skew", "start_skew"), Finite),
        **dict.fromkeys(("start_sd", "noise", "relative_noise", "walk", "offset_sd"), NotNegative),
        "time_scale": Positive,
    }

    @property
    def drift(self) -> Shape:
        return users_shape(self.function, self.span) if self.function else SHAPES[self.shape]

    def form_fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("shape", "additive", "own_bend", "anchored")}

    def lot(self, p: Mapping[str, Array], *, relative: bool = False) -> Population:
        params = {name: np.ravel(values) for name, values in p.items()}
        return Population(self.drift, Variation(self.additive, self.own_bend), params, relative)

    def faster(self, p: Params, factor: Array) -> Params:
        return {"time_scale": p["time_scale"] / factor}

    def restarted(self, p: Params, before: Start | None, after: Start) -> Params:
        first = Start(np.nan, p["start_mean"], p["start_sd"]) if before is None else before
        same = np.ones(len(p["start_mean"]))
        stretch = np.where(first.s0 > 0, after.s0 / first.s0, 1)
        return {"lot_shift": same * (after.m0 - first.m0), "lot_stretch": same * stretch}

    @cached_property
    def _life_in_x(self) -> Callable[..., TabulatedLife]:
        """It remembers its last answers: the same fit at another stress differs only in `time_scale`."""

        @lru_cache(8)
        def life(limits: Limits, relative: bool, **p: bytes) -> TabulatedLife:
            return self.lot({name: np.frombuffer(p[name]) for name in p}, relative=relative).life(limits)

        return life

    def life(self, p: Params, limits: Limits, relative: bool) -> TabulatedLife:
        rest = {name: np.asarray(p[name], float).tobytes() for name in p if name != "time_scale"}
        life = self._life_in_x(limits, relative, **rest)
        return replace(life, log_time=life.log_time + np.log(p["time_scale"])[:, None])

    @quiet
    def typical(self, p: Mapping[str, Array], t: Floats) -> Floats:
        """The path of a specimen with no effects of its own: a row for each set of parameters."""
        lot = self.lot(p)
        shift = np.reshape(p.get("lot_shift", 0), (-1, 1))
        return lot.typical(t / lot.params["time_scale"][:, None]) + shift

    def _paths(self, p: Params, t: Array, start: Start) -> tuple[Population, Floats, Floats, Floats]:
        # Only the estimate predicts single readings; a prediction repeats it for each of its rows.
        lot = self.lot({name: np.ravel(values)[:1] for name, values in p.items()})
        return lot, *lot.given_start(t, start.value * (np.nan if self.anchored else 1))

    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        lot, paths, x, weights = self._paths(p, t, start)
        sd = np.hypot(lot.walk_sd(x), lot.noise_sd(x)) + 1e-300
        return special.ndtr(side * (np.asarray(y)[..., None] - paths) / sd) @ weights

    def survival(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        lot, paths, x, weights = self._paths(p, t, start)
        stays = special.ndtr(-limits.excess(paths) / (lot.walk_sd(x) + 1e-300)) @ weights
        size = np.broadcast_shapes(np.shape(t), np.shape(start.value))
        return (stays * limits.hold(start.value)).reshape(size)

    def equation(self) -> str:
        shape = self.drift
        terms = shape.formula.split("; ")
        letters = "fg"[: len(terms)]
        parts = zip(shape.amplitudes, letters, strict=True)
        change = " + ".join(f"{name} {f}(x)/{f}(1)" for name, f in parts)
        curve = f"start exp({change})" if shape.proportional else f"start + {change}"
        where = ", ".join(f"{f} = {term}" for f, term in zip(letters, terms, strict=True))
        return f"y = {curve}, with {where} and x = t / time_scale"

    def assumption(self) -> str:
        law = "normal amplitude, of either sign" if self.additive else "lognormal amplitude"
        own = listing(["start", *([self.drift.bends[0].name] if self.own_bend else []), law])
        return (
            f"Each specimen follows the {self.shape} shape, with its own {own}. It fails "
            "when its path, free of measurement noise and of offsets at read-outs, leaves the limits."
        )
