"""Accelerated test plans side by side: how precise each is, and what a wrong slope would cost it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.data.source import Source
from relfit.decisions.accelerated_test.precision import MIDDLE_SHARE, Allocation, Planning
from relfit.decisions.accelerated_test.rehearsal import replayed_estimates
from relfit.decisions.decision import Decision
from relfit.errors import RelfitWarning, warning_if
from relfit.numeric import Floats, fraction_for_percent, listing, number, quiet
from relfit.results.figures import recalled
from relfit.results.result import frame_of
from relfit.stored.fields import Name, Range, Sparse, Whole, require, same_length
from relfit.stress.laws import StressLaws

if TYPE_CHECKING:
    import pandas as pd

UNITS = (6, 100_000)
FEWEST_FAILURES = 5  # to expect at each level
OFTEN = 0.05  # a plan that gives no estimate more often than this is a gamble
SLOPE_ERRORS = (0.8, 1.2)  # true slopes, as multiples of the planned one


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Designs(Decision):
    """`design["optimum"]`, `design["compromise"]` and any `design["given"]` each describe a plan."""

    kind = "design"

    planning: Planning
    units: Annotated[int, Range(ge=UNITS[0], le=UNITS[1])]
    given: Allocation | None
    time_unit: Name | None
    seed: Whole
    doubts: tuple[RelfitWarning, ...] = ()  # about the fit that gave the planning values
    sources: Sparse[tuple[Source, ...]] = ()  # of that fit, which no output may replace

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {number(entry['se_log'])}" for name, entry in self.entries.items())
        return f"<Designs, se_log: {errors}>"

    @cached_property
    def plans(self) -> Mapping[str, Allocation]:
        best = partial(self.planning.best, self.units)
        given = {"given": self.given} if self.given else {}
        return MappingProxyType({"optimum": best(), "compromise": best(MIDDLE_SHARE), **given})

    @cached_property
    def replays(self) -> Mapping[str, Floats]:
        """Each plan's estimates in simulated tests; NaN where one gave none."""
        return {name: replayed_estimates(self.planning, test, self.seed) for name, test in self.plans.items()}

    @quiet
    def _replay(self, name: str) -> dict[str, float]:
        runs = self.replays[name]
        found = runs[~np.isnan(runs)]
        kept = found if len(found) >= 20 else np.full(2, np.nan)  # fewer show no spread
        low, median, high = np.quantile(kept, [0.05, 0.5, 0.95], method="nearest")
        spread = np.log(kept).std(ddof=1)
        return {
            "runs": len(runs), "no_estimate": 1 - len(found) / len(runs), "sd_log": float(spread),
            "p05": float(low), "median": float(median), "p95": float(high),
        }  # fmt: skip

    @cached_property
    def _other_slopes(self) -> list[tuple[Planning, float]]:
        """Each other truth, with the standard error of the optimum that knew it."""
        truths = (self.planning.with_slope(error * (self.planning.term.fixed or 0)) for error in SLOPE_ERRORS)
        return [(truth, truth.standard_error(truth.best(self.units))) for truth in truths]

    def _entry(self, name: str, test: Allocation) -> dict[str, Any]:
        error = self.planning.standard_error(test)
        return {
            "name": name,
            "status": "ok" if error < np.inf else "unidentified",
            "levels": test.levels.tolist(),
            "units": test.units.astype(int).tolist(),
            "expected_failures": (test.units * self.planning.failing(test.levels)).tolist(),
            "se_log": error,
            "replay": self._replay(name),
            "wrong_slope": [
                {
                    "slope": truth.term.fixed,
                    "expected_failures": (test.units * truth.failing(test.levels)).tolist(),
                    "se_log": truth.standard_error(test),
                    "optimum_se_log": least,
                }
                for truth, least in self._other_slopes
            ],
        }

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        return MappingProxyType({name: self._entry(name, test) for name, test in self.plans.items()})

    def _thin_levels(self) -> list[RelfitWarning]:
        thin = [
            f"{number(failures, 2)} at {number(level)} in the {name} plan"
            for name, entry in self.entries.items()
            for level, failures in zip(entry["levels"], entry["expected_failures"], strict=True)
            if failures < FEWEST_FAILURES
        ]
        message = (
            f"Some levels expect under {FEWEST_FAILURES} failures: {listing(thin)}. Trust the replays "
            "rather than the standard errors, and test more units or for longer if you can."
        )
        return warning_if(thin, "few_failures", message)

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        term, shares = self.planning.term, {name: self[name]["replay"]["no_estimate"] for name in self.plans}
        risky = [f"{share:.0%} for the {name} plan" for name, share in shares.items() if share > OFTEN]
        message = f"The test may well end with no estimate: the chance is {listing(risky)}."
        stresses = {term.column: np.array([self.planning.use, self.planning.highest])}
        return (
            *fraction_for_percent(self.planning.gamma),
            *self.doubts,
            *StressLaws((term,)).cautions(stresses),
            *self._thin_levels(),
            *warning_if(risky, "test_may_fail", message),
        )

    @cached_property
    def _planned(self) -> Mapping[str, Any]:
        planning, term = self.planning, self.planning.term
        return {
            "dist": planning.life.name, "params": planning.life.params, "life": planning.target_life,
            "gamma": planning.gamma, "stress": term.column, "law": term.law, "slope": term.fixed,
            "use": planning.use, "max_stress": planning.highest, "hours": planning.hours,
        }  # fmt: skip

    def to_dict(self) -> dict[str, Any]:
        return self._answers("time_unit") | {"planning": dict(self._planned)}

    def to_frame(self) -> pd.DataFrame:
        """A row for each level of each plan."""
        return frame_of(
            {"name": name, "level": level, "units": units, "expected_failures": failures}
            | {key: entry[key] for key in ("se_log", "replay")}
            for name, entry in self.entries.items()
            for level, units, failures in zip(
                entry["levels"], entry["units"], entry["expected_failures"], strict=True
            )
        )

    def recall(self, file: Mapping[str, Any]) -> Self:
        return recalled(super().recall(file), {"_planned": file["planning"]})

    def verify(self) -> None:
        if given := self.given:
            same_length({"given.levels": given.levels, "given.units": given.units})
            require(len(given.levels) > 1 and (np.diff(given.levels) > 0).all(), "'given.levels' do not rise")
            require(given.units.sum() == self.units, "'given.units' do not add up to 'units'")
