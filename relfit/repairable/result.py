"""The analysis of one log: the trend, the present MTBF, and the repairs to come."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from relfit.data.repairs import RepairLog
from relfit.decisions.decision import Decision
from relfit.decisions.solving import crossing
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.estimate import OPPOSITE, Estimate, tail_area
from relfit.inference.significance import REJECT_BELOW, Test
from relfit.life.counts.rates import chi_square_rate
from relfit.numeric import Floats, number, quiet
from relfit.repairable.mean_cumulative import mean_cumulative
from relfit.repairable.process import FEWEST, Process
from relfit.repairable.scatter import Scatter
from relfit.results.result import read_only
from relfit.stored.fields import Positive, Probability, Sided

if TYPE_CHECKING:
    from relfit.static import RepairsAnswer

RECENT = 0.2  # the share of the repairs, at the greatest ages, on which the fit is checked
MISFIT_BELOW = 0.02
FARTHEST_SCORE = 5.0  # that the grid of shapes resolves
OF_RATE, OF_SHAPE = np.eye(2)  # gradients, in the terms of `Process.covariance`


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Repairs(Decision):
    """`answer["mtbf"]` is the power law's, at the greatest age. `sided` is the side of the MTBF."""

    kind = "repairs"

    log: RepairLog
    ahead: Positive | None
    confidence: Probability
    sided: Sided

    def __repr__(self) -> str:
        return f"<Repairs, present MTBF {self.answer['mtbf']}>"

    @cached_property
    def process(self) -> Process:
        """The power law leads even with no clear trend: choosing by a test would spoil the interval."""
        return Process(self.log)

    @cached_property
    def _scatter(self) -> Scatter:
        return Scatter(self.process)

    @property
    def _tail(self) -> float:
        return tail_area(self.confidence, self.sided)

    @property
    def _chances(self) -> Floats:
        return np.array([0.5, self._tail, 1 - self._tail])

    def _widened(self, poisson: Floats, influence: tuple[float, Floats]) -> Floats:
        """The bounds, from the centre and the bounds that a Poisson process would have."""
        return poisson[0] * (poisson[1:] / poisson[0]) ** self._scatter.widening(self._tail, *influence)

    def _mtbf(self, rate: float, poisson: Floats, gradient: Floats, method: str) -> Estimate:
        """`gradient` is that of the log of the rate."""
        ends = poisson[1:]
        if self.log.repairs:
            influence = self._scatter.influence(gradient)
            ends = self._widened(poisson, influence) * np.exp(self._scatter.shortfall(influence[1]))
        rates = Estimate(rate, ends[0], ends[1], self.confidence, method, OPPOSITE[self.sided])
        return rates.opened((0, np.inf)).reversed(np.reciprocal)

    def _average_mtbf(self) -> Estimate:
        rates = chi_square_rate(self.log.repairs, self.log.exposure, self._tail, self.log.stopped_at)
        of_total = self._scatter.moments.sum(axis=1) / max(self.log.repairs, 1)
        return self._mtbf(float(rates[0]), rates, of_total, "chi-square")

    @quiet
    def _to_come(self, process: Process, ahead: float) -> Estimate:
        """Of these very systems, so their factors matter only where their shares change."""
        ahead /= self.log.longest
        score = special.ndtri(self._tail)
        coming = self.process.moments(process.end, process.end + ahead)
        if 0 < coming[0].sum() < np.inf:
            variance, moves = self._scatter.influence(coming.sum(axis=1))
            score *= self._scatter.widening(self._tail, variance + coming[0].sum(), coming[0] - moves)
        chances = special.ndtr(np.nan_to_num([score, -score]).clip(-FARTHEST_SCORE, FARTHEST_SCORE))
        lower, upper = process.count_at(chances, ahead).tolist()
        value = process.level * process.watched(process.shape, ahead) - process.repairs
        found = Estimate(max(value, 0.0), lower, upper, self.confidence, "prediction", OPPOSITE[self.sided])
        return found.opened((0, np.inf))

    def _entry(
        self, name: str, process: Process, params: Mapping[str, float], **found: Any
    ) -> dict[str, Any]:
        status = "ok" if self.log.repairs else "unbounded"
        fit = {"loglik": process.loglik, "aic": 2 * len(params) - 2 * process.loglik}
        found |= {"repairs": self._to_come(process, self.ahead)} if self.ahead else {}
        return {"name": name, "status": status, **found, **fit, "params": params}

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        power, average = self.process, self._average_mtbf()
        constant = Process(self.log, free=False)
        found = {"constant": self._entry("constant", constant, {"scale": average.value}, mtbf=average)}
        found["power"] = {"name": "power", "status": "unidentified", "mtbf": Estimate(np.nan), "params": {}}
        if power.free:
            rate = power.shape * power.level / self.log.longest
            mtbf = self._mtbf(rate, power.rate_at(self._chances), OF_RATE, "marginal")
            lower, upper = self._widened(power.shape_at(self._chances), self._scatter.influence(OF_SHAPE))
            shape = Estimate(power.shape, lower, upper, self.confidence, "marginal", OPPOSITE[self.sided])
            params = {"shape": power.shape, "scale": power.scale}
            found["power"] = self._entry("power", power, params, mtbf=mtbf, shape=shape.opened((0, np.inf)))
        return MappingProxyType(found)

    def _test(self, method: str, score: float, variance: float, moves: Floats) -> dict[str, Any]:
        return Test(method, score, 2 * self._scatter.tail(abs(score), variance, moves)).to_dict()

    def _trend(self) -> dict[str, Any]:
        """The signed root of the likelihood ratio of the two processes."""
        process = self.process
        if not process.free:
            return Test().to_dict()
        shape = process.likeliest(process.telling)
        gain = process.shape_loglik(shape, process.telling) - process.shape_loglik(1.0, process.telling)
        score = float(np.sign(shape - 1) * np.sqrt(max(2 * gain, 0)))
        return self._test("likelihood-ratio", score, *self._scatter.influence(OF_SHAPE))

    def _recent(self) -> dict[str, Any]:
        """A score test of whether the law holds at the greatest ages, on which the answer rests."""
        process = self.process
        if process.telling < FEWEST:
            return Test().to_dict()

        def after(age: Floats) -> Floats:
            return process.moments(np.maximum(process.start, age), np.maximum(process.end, age))

        expected = RECENT * process.repairs
        since = crossing(lambda age: expected - after(age)[0].sum(), 0.0, 1.0)
        seen, recent = int((process.ages > since).sum()), after(since)
        fitted, moves = self._scatter.influence(recent.sum(axis=1))
        # The repair that stopped the record is there by design, and half a repair corrects for continuity.
        surplus = seen - (process.repairs - process.telling) - RECENT * process.telling
        variance = max(expected - fitted, 1e-9)
        score = np.sign(surplus) * max(abs(surplus) - 0.5, 0) / np.sqrt(variance)
        test = self._test("score", float(score), variance, recent[0] - moves)
        return test | {"since": float(since) * self.log.longest, "seen": seen, "expected": expected}

    @cached_property
    def checks(self) -> Mapping[str, Any]:
        """The tests of `trend`, of the fit to `recent` repairs, and of whether `systems` differ."""
        scatter = self._scatter
        systems = scatter.differ.to_dict() | {"spread": scatter.spread}
        tests = {"trend": self._trend(), "recent": self._recent(), "systems": systems}
        return MappingProxyType(tests | {"bursts": scatter.bursts})

    @cached_property
    def mcf(self) -> Sequence[Mapping[str, Any]]:
        """Nelson's `mean` at the `age` of each repair, with its `se` and the systems `watched`."""
        if not self.log.repairs:
            return ()
        ages, watched, errors, band = mean_cumulative(self.log, self.confidence, OPPOSITE[self.sided])
        rows = zip(
            ages.tolist(), watched.tolist(), map(band.item, range(len(ages))), errors.tolist(), strict=True
        )
        return tuple(dict(zip(("age", "watched", "mean", "se"), row, strict=True)) for row in rows)

    @cached_property
    def systems(self) -> Sequence[Mapping[str, Any]]:
        """Each system's `repairs`, and the number `expected` of an average one at its ages."""
        log, keys = self.log, ("name", "start", "end", "repairs", "expected")
        columns = (each.tolist() for each in (log.start, log.end, log.counts, self._scatter.expected))
        return tuple(dict(zip(keys, row, strict=True)) for row in zip(log.names, *columns, strict=True))

    @cached_property
    def answer(self) -> RepairsAnswer:
        leader, trend = self["power" if self.process.free else "constant"], self.checks["trend"]
        direction = "faster" if trend["statistic"] > 0 else "slower"
        return read_only(
            {
                "mtbf": leader["mtbf"],
                "mtbf_average": self["constant"]["mtbf"],
                "mean_repairs": self.mcf[-1]["mean"] if self.mcf else Estimate(0.0),
                **({"repairs": leader["repairs"]} if self.ahead else {}),
                "trend": direction if trend["p_value"] < REJECT_BELOW else "unclear",
                "basis": [leader["name"]],
                "rejected": bool(self.checks["recent"]["p_value"] < MISFIT_BELOW),
            }
        )

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        log, found = self.log, list(self.log.warnings)
        found += warning_if(not log.repairs, "unbounded", "With no repair, the MTBF has only a lower bound.")
        message = "These repairs give the power law no shape, so the answer assumes a constant rate."
        found += warning_if(log.repairs and not self.process.free, "unidentified", message)
        if self.answer["rejected"]:
            recent = self.checks["recent"]
            time = np.maximum(log.end - np.maximum(log.start, recent["since"]), 0).sum()
            own = f"Their own MTBF is {number(time / recent['seen'], 3)}. " if recent["seen"] else ""
            message = (
                f"After the age of {number(recent['since'], 3)} the law expects "
                f"{number(recent['expected'], 3)} repairs, and there were {recent['seen']:,}. {own}Look at "
                "the plot for a change of pace."
            )
            found.append(RelfitWarning("poor_fit", message))
        if self.ahead and self.ahead > log.longest / 2:
            message = (
                f"The forecast runs to {number(1 + self.ahead / log.longest, 3)} times the greatest age "
                f"observed ({number(log.longest)}). It rests on the trend going on as it has."
            )
            found.append(RelfitWarning("extrapolation", message))
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        found = self._answers("ahead", "checks", "mcf", "systems", answer=self.answer)
        return found | {"data": self.log.description()}
