"""The two hierarchical models, each as the likelihood of a specimen given its own log rate.

The functions take `xp`, numpy or PyMC's tensors, so that sampling and cross-validation share one formula.
Times are shares of the longest and readings are of order 1, which frees the priors from the data's units.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import BySpecimen, Sample
from relfit.degradation.models.base import DegradationModel
from relfit.degradation.models.paths import Paths, Readings
from relfit.degradation.models.processes import Wiener, increments
from relfit.degradation.models.varying_wiener import VaryingWiener
from relfit.distributions.derivatives import LOG_ROOT_TWO_PI
from relfit.inference.scales import PLAIN, Range
from relfit.numeric import Array

_TINY = 1e-200  # stands for time 0, whose power would have no derivative


class Hierarchy(ABC):
    """`q` holds the scaled parameters; they and `rate` may have leading axes."""

    model: DegradationModel
    rows: BySpecimen
    power: float | None  # of time; None where it is a parameter
    priors: dict[str, Range]
    rough_rate: Array  # each specimen's own estimate, and its standard error
    rough_error: Array

    def _common_priors(self) -> dict[str, Range]:
        power = {} if self.power else {"power": Range(0.25, 4)}
        return {"rate": Range(0.01, 100), "noise": Range(5e-4, 5), **power}

    @abstractmethod
    def loglik(self, xp: Any, q: Mapping[str, Any], rate: Any, score: Any) -> Any:
        """For each specimen, given its rate and that rate's standard score."""

    @abstractmethod
    def params(self, q: Params) -> Params:
        """The model's own parameters."""


class PathHierarchy(Hierarchy):
    def __init__(self, sample: Sample, model: Paths, values: Mapping[str, float]) -> None:
        self.model, self.readings = model, (readings := Readings(sample, model))
        self.rows, self.direction = (rows := readings.rows), model.direction
        self.power = None if model.form == "power" else 1.0
        self.seen, self.y = rows.padded(np.ones(len(readings.y))), rows.padded(readings.y)
        self.time = np.maximum(rows.padded(readings.times[readings.index]), _TINY)
        self.priors = self._common_priors()
        if not readings.anchored:
            self.priors |= {"start": Range(-5, 5, PLAIN), "start_sd": Range(0.005, 5)}
            self.priors["tilt"] = Range(-1.5, 1.5, PLAIN)
        lines = readings.lines(values.get("power", 1.0))
        self.rough_rate = lines.rate
        self.rough_error = values["noise"] / readings.unit / np.sqrt(lines.leverage)

    def loglik(self, xp: Any, q: Mapping[str, Any], rate: Any, score: Any) -> Any:
        miss = self.y - rate[..., None] * self.time ** (self.power or q["power"][..., None])
        noise, count, jacobian = q["noise"] ** 2, self.rows.count, self.readings.jacobian
        if self.readings.anchored:
            return -0.5 * (((miss * self.seen) ** 2).sum(axis=-1) / noise + count * xp.log(noise)) - jacobian
        correlation = xp.tanh(q["tilt"])  # the specimen's own start is integrated out
        miss = (miss - (q["start"] + q["start_sd"] * correlation * score)[..., None]) * self.seen
        scatter = q["start_sd"] ** 2 * (1 - correlation**2)
        level = noise + count * scatter
        squares = (miss**2).sum(axis=-1) - miss.sum(axis=-1) ** 2 * scatter / level
        return -0.5 * (squares / noise + (count - 1) * xp.log(noise) + xp.log(level)) - jacobian

    def params(self, q: Params) -> Params:
        readings, nothing = self.readings, 0 * q["rate"]
        found = {
            "log_rate": np.log(q["rate"] * readings.unit),
            "log_rate_sd": q["spread"],
            "start_mean": readings.origin + self.direction * readings.unit * q.get("start", nothing),
            "start_sd": readings.unit * q.get("start_sd", nothing),
            "correlation": self.direction * np.tanh(q.get("tilt", nothing)),
            "noise": readings.unit * q["noise"],
        } | ({} if self.power else {"power": q["power"]})
        return found | self.model.faster(found, 1 / readings.longest)


class WienerHierarchy(Hierarchy):
    def __init__(self, sample: Sample, model: Wiener, values: Mapping[str, float]) -> None:
        specimen, before, after, change = increments(sample)
        self.model, self.power = VaryingWiener(time_power=model.time_power), model.time_power
        self.rows, self.longest = (rows := BySpecimen(specimen)), after.max()
        self.unit = np.copysign(np.sqrt(np.mean(rows.sums(change) ** 2)), values["drift"])
        self.seen, self.rise = rows.padded(np.ones(len(change))), rows.padded(change / self.unit)
        self.early = np.maximum(rows.padded(before / self.longest), _TINY)
        self.late = rows.padded(after / self.longest) + 1 - self.seen
        self.priors = self._common_priors()
        span = self._span(self.power or values["power"]) * self.seen
        self.rough_rate = self.rise.sum(axis=1) / span.sum(axis=1)
        scatter = (self.rise - self.rough_rate[:, None] * span)[self.seen > 0] ** 2 / span[self.seen > 0]
        self.rough_error = np.sqrt(scatter.sum() / np.float64(len(change) - len(span)) / span.sum(axis=1))

    def _span(self, power: Any) -> Any:
        return self.late**power - self.early**power

    def loglik(self, xp: Any, q: Mapping[str, Any], rate: Any, score: Any) -> Any:
        span = self._span(self.power or q["power"][..., None])
        variance = q["noise"][..., None] ** 2 * span
        each = -0.5 * ((self.rise - rate[..., None] * span) ** 2 / variance + xp.log(variance))
        return ((each - LOG_ROOT_TWO_PI - np.log(abs(self.unit))) * self.seen).sum(axis=-1)

    def params(self, q: Params) -> Params:
        found = {"drift": self.unit * q["rate"], "log_drift_sd": q["spread"]}
        found |= {"diffusion": abs(self.unit) * q["noise"]} | ({} if self.power else {"power": q["power"]})
        return found | self.model.faster(found, 1 / self.longest)
