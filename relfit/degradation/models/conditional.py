"""Each specimen is predicted from its own initial reading."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from relfit.degradation.lot.initial_values import Start
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import BySpecimen, Sample
from relfit.degradation.models.base import (
    NotApplicable,
    Options,
    RefittedModel,
    fit_forms,
    log_or_lowest,
    normal_below,
    require_specimens,
)
from relfit.degradation.models.bootstrap_fits import exponent, maximise_reweighted
from relfit.errors import RelfitWarning
from relfit.numeric import Array
from relfit.stored.fields import Finite, NotNegative


@dataclass(frozen=True)
class Conditional(RefittedModel):
    """y(t) − y₀ = drift·t^power + t^spread_power·(gain·(y₀ − centre) + spread·ε), for y or for ln y."""

    logarithmic: bool = False

    name = "conditional"
    follows_paths = False
    ranges: ClassVar = {
        **dict.fromkeys(("drift", "gain", "centre"), Finite),
        **dict.fromkeys(("power", "spread", "spread_power"), NotNegative),
    }

    @classmethod
    def choose(cls, sample: Sample, options: Options) -> tuple[Self, list[RelfitWarning]]:
        if not sample.paired:
            raise NotApplicable("it needs each specimen's own reading at time 0, and later ones")
        used = sample.complete & sample.started[sample.specimen]
        require_specimens(len(np.unique(sample.specimen[used])), "read at time 0 and later")
        if len(np.unique(sample.time[used])) < 2:
            raise NotApplicable("it needs readings at two or more times after 0")
        forms = [cls(False), cls(True)][: 1 + bool((sample.paths[2] > 0).all())]
        fits = fit_forms(forms, sample)
        return max(fits, key=lambda form: fits[form]["objective"][0]), []

    def _scaled(self, y: Array) -> Array:
        return log_or_lowest(y) if self.logarithmic else y

    def estimate(self, sample: Sample, weights: Array) -> Params:
        """Sections are fitted as if independent; resampling whole specimens keeps the intervals valid."""
        used = sample.complete & sample.started[sample.specimen]
        specimen, value, longest = sample.specimen[used], self._scaled(sample.value[used]), sample.time.max()
        rows, start = BySpecimen(specimen), self._scaled(sample.start[specimen])
        log_time, change = np.log(sample.time[used] / longest), value - start
        varied = np.ptp(start) > 0
        offset = (start - start.mean()) * varied

        def solve(theta: Array, weights: Array) -> Params:
            power, spread_power = exponent(theta[:, :1]), exponent(theta[:, 1:2])
            log_age = log_time + sample.log_pace(theta[:, 2:])[:, specimen]
            x, y = np.exp((power - spread_power) * log_age), change * np.exp(-spread_power * log_age)
            products = x * x, x * y, x * offset, offset**2, offset * y, y * y
            xx, xy, xo, oo, oy, yy = (rows.total(weights, product) for product in products)
            gain = (oy - xo * xy / xx) / (oo - xo**2 / xx) if varied else 0 * xx
            drift, count = (xy - gain * xo) / xx, weights[:, rows.owners] @ rows.count
            variance = np.maximum(yy - drift * xy - gain * oy, 1e-9 * yy) / count
            jacobian = rows.total(weights, spread_power * log_age + self.logarithmic * value)
            return {
                "drift": drift,
                "power": power[:, 0],
                "gain": gain,
                "centre": start.mean(),
                "spread": np.sqrt(variance),
                "spread_power": spread_power[:, 0],
                "objective": -0.5 * count * np.log(variance) - jacobian,
            }

        p = maximise_reweighted(solve, [0.0, -0.3], sample.rough_slopes, weights, len(value))
        if max(p["power"][0], p["spread_power"][0]) >= exponent(np.inf):
            raise NotApplicable("the changes follow no power of time")
        return p | self.faster(p, 1 / longest)

    def faster(self, p: Params, factor: Array) -> Params:
        wider = factor ** p["spread_power"]
        drift = p["drift"] * factor ** p["power"]
        return {"drift": drift, "gain": p["gain"] * wider, "spread": p["spread"] * wider}

    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        first, width = self._scaled(start.value), t ** p["spread_power"]
        expected = first + p["drift"] * t ** p["power"] + width * p["gain"] * (first - p["centre"])
        return normal_below(side * (self._scaled(y) - expected), p["spread"] * width)

    def mean_shape(self) -> str | None:
        return None if self.logarithmic else "power"

    def assumption(self) -> str:
        return (
            f"The change in {'the logarithm of ' * self.logarithmic}a specimen's reading is normal and "
            "depends linearly on its initial value; its mean and spread grow as fitted powers of time."
        )
