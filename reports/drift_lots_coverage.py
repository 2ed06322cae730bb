"""Does the default interval on drift hold for a unit from a new lot, and what does it cost?

python reports/drift_lots_coverage.py    writes drift_lots_coverage.md beside it
"""

from __future__ import annotations

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from common import publish, table

from relfit import DegradationData
from relfit.degradation.api import shape_fits
from relfit.degradation.fits.answer import DriftAnswer
from relfit.degradation.fits.shape_study import ShapeStudy
from relfit.degradation.lot_rules import with_lots
from relfit.degradation.request import Request
from relfit.degradation.shapes.catalogue import SHAPES
from relfit.numeric import quiet

RUNS, NAMED_RUNS = 8, 12
LOTS, SPREADS = (3, 5, 10), (0.0, 0.15, 0.5)
TIMES = np.array([0, 125, 250, 375, 500, 750, 1000.0])
LEVELS, USE, EA = np.array([85.0, 105, 125]), 70.0, 0.5
Run = dict[str, Any]


class Design(NamedTuple):
    repeated: bool
    units: int  # of a lot or, if destructive, of a lot at each time
    power: float = 1.0
    staggered: bool = False  # later lots have been on test for less time
    stress: str | None = None  # "crossed": every lot is at every level; "nested": each at one


DESIGNS = {
    "Repeated, a line": Design(True, 6),
    "Repeated, a square root": Design(True, 6, power=0.5),
    "Destructive": Design(False, 2),
    "Destructive, lots of unlike age": Design(False, 2, staggered=True),
    "Repeated, each lot at 3 stresses": Design(True, 6, stress="crossed"),
    "Destructive, each lot at 1 of 2 stresses": Design(False, 3, stress="nested"),
}


def acceleration(celsius: Any) -> Any:
    return np.exp(EA / 8.617333e-5 * (1 / (USE + 273.15) - 1 / (celsius + 273.15)))


def effects(design: Design, lots: Any, random: np.random.Generator) -> tuple[Any, Any]:
    """The start and the pace of a unit from each of `lots`, whose rows are a lot's start and ln(pace)."""
    own = random.normal(0, [0.3, 0.2 * design.repeated], lots.shape)
    return 100 + lots[:, 0] + own[:, 0], np.exp(lots[:, 1] + own[:, 1]) / (8000 if design.stress else 1000)


def true_lives(design: Design, lots: Any) -> Any:
    """The median and B10 of units from these lots, which fail below 90."""
    start, pace = effects(design, np.resize(lots, (max(len(lots), 20_000), 2)), np.random.default_rng(0))
    return np.quantile(((start - 90) / 10) ** (1 / design.power) / pace, [0.5, 0.1])


def draw_lots(count: int, spread: float, random: np.random.Generator) -> Any:
    return random.normal(0, [spread, spread], (count, 2))


def simulate(name: str, count: int, spread: float, run: int) -> tuple[DegradationData, Any]:
    design = DESIGNS[name]
    random = np.random.default_rng([list(DESIGNS).index(name), count, int(100 * spread), run])
    lots = draw_lots(count, spread, random)
    lot, unit, step = np.array(list(product(range(count), range(design.units), range(len(TIMES))))).T
    specimen = lot * design.units + unit if design.repeated else np.arange(len(lot))
    start, pace = effects(design, lots[lot[np.unique(specimen, return_index=True)[1]]], random)
    celsius = LEVELS[unit % 3] if design.stress == "crossed" else LEVELS[2 * (lot % 2)]
    age = TIMES[step] * (acceleration(celsius) if design.stress else 1)
    value = start[specimen] - 10 * (pace[specimen] * age) ** design.power
    value += random.normal(0, 0.2 * design.repeated, len(value))
    value[design.staggered & (step >= len(TIMES) - lot % 3)] = np.nan
    stress = {"temp_c": celsius} if design.stress else None
    return DegradationData(specimen, TIMES[step], value, lot=lot, covariates=stress), lots


@quiet
def fitted(name: str, count: int, spread: float, run: int, is_named: bool) -> Any:
    """The shapes of the answer. The models that only predict lots have no say in it."""
    design, data = DESIGNS[name], simulate(name, count, spread, run)[0]
    shapes = [SHAPES["linear" if design.power == 1 else "power"]] if is_named else []
    stress = {"temp_c": "arrhenius"} if design.stress else None
    request = Request(None, lower=90, stress=stress, replicates=200 if is_named else None)
    study = ShapeStudy(request.training(data), shapes, shapes or tuple(SHAPES.values()))
    fits, record = shape_fits(request, study)
    return fits, record.among([fits[0].name]) if is_named else record


@cache
def new_lot(name: str, spread: float) -> Any:
    return true_lives(DESIGNS[name], draw_lots(200_000, spread, np.random.default_rng(1)))


def width(life: Any) -> float:
    return float(np.log(np.divide(life.upper, life.lower)))


@quiet
def outcome(name: str, count: int, spread: float, run: int, is_named: bool) -> Run:
    design, (fits, pooled) = DESIGNS[name], fitted(name, count, spread, run, is_named)
    record = with_lots(pooled, fits, forced=False)
    fits = [fit.moved({"temp_c": USE}) if design.stress else fit for fit in fits]
    answer, before = DriftAnswer(fits[0], fits, record), DriftAnswer(fits[0], fits, pooled).fit.median()
    median, b10, own = answer.fit.median(), answer.fit.b_life(10), answer.lots.percentile(0.5, {})
    truth, worst = new_lot(name, spread), own.value.argmin()
    lot = simulate(name, count, spread, run)[1][[int(answer.lots.names[worst])]]
    return {
        "name": name,
        "count": count,
        "spread": spread,
        "median": median.lower <= truth[0] <= median.upper,
        "too long": median.lower > truth[0],
        "pooled": before.lower <= truth[0] <= before.upper,
        "b10": b10.lower <= truth[1] <= b10.upper,
        "worst": own.lower[worst] <= true_lives(design, lot)[0],
        "apart": bool(record.new_lot),
        "warned": record.lots.is_clear,
        "factor": np.exp(width(median)),
        "cost": 1.0 if width(before) == np.inf else width(median) / width(before),
    }


def share(runs: list[Run], key: str) -> str:
    return f"{np.mean([run[key] for run in runs]):.0%}"


def held(label: str, runs: list[Run]) -> list[object]:
    shares = [share(runs, key) for key in ("median", "too long", "pooled", "b10", "worst", "warned")]
    return [label, len(runs), *shares, f"{np.median([run['factor'] for run in runs]):.2f}"]


def cost(count: int, runs: list[Run]) -> list[object]:
    costs = [run["cost"] for run in runs]
    sizes = (f"{size:.2f}" for size in (np.median(costs), np.mean(costs), np.quantile(costs, 0.9)))
    return [count, len(runs), share(runs, "median"), share(runs, "apart"), share(runs, "warned"), *sizes]


def tables(repeats: int, is_named: bool) -> list[str]:
    runs = [outcome(*case, is_named) for case in product(DESIGNS, LOTS, SPREADS, range(repeats))]
    unlike, alike = ([run for run in runs if bool(run["spread"]) == differ] for differ in (True, False))

    def where(among: list[Run], key: str, value: object) -> list[Run]:
        return [run for run in among if run[key] == value]

    rows = [
        held("All", unlike),
        *(held(f"{count} lots", where(unlike, "count", count)) for count in LOTS),
        *(held(f"sd {spread}", where(unlike, "spread", spread)) for spread in SPREADS[1:]),
        *(held(name, where(unlike, "name", name)) for name in DESIGNS),
    ]
    header = [
        "Lots differ",
        "Tests",
        "Median held",
        "Too long",
        "Held if pooled",
        "B10 held",
        "Worst lot held",
    ]
    return [
        table([*header, "`lots_differ`", "Upper / lower"], rows),
        table(
            [
                "Lots alike",
                "Tests",
                "Median held",
                "Not pooled",
                "`lots_differ`",
                "Width: median",
                "mean",
                "90%",
            ],
            [cost(count, where(alike, "count", count)) for count in LOTS],
        ),
    ]


def main() -> None:
    publish(
        __file__,
        "Lots in a drift test",
        "Readings fall from 100 and fail below 90. Each lot multiplies the pace by exp(N(0, sd)) and shifts "
        "the start by N(0, sd). The typical life ends with the test, or with its middle stress, so the "
        "allowance for the error of a forecast hides little. The truth is the life of a unit from a new lot. "
        "The intervals are at 90%. A share of 100 tests has a standard error of 3 points.",
        '"Too long" means that the lower bound lies above the truth. "Worst lot held" is of the lower end of '
        "that lot's own interval, a 95% bound. Where lots are alike, the width is that of the median's "
        "interval in ln(life), over its width with no lot column.",
        "## The default answer",
        *tables(RUNS, is_named=False),
        "## With the true shape named",
        "No rival shape and no error of a forecast widen these, so they test the rule for lots alone.",
        *tables(NAMED_RUNS, is_named=True),
    )


if __name__ == "__main__":
    main()
