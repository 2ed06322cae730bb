"""The lots side by side: in a sentence, a table and a plot."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.errors import RelfitError
from relfit.inference.significance import REJECT_BELOW
from relfit.life.api import as_comparison
from relfit.life.checks.lots import lot_difference
from relfit.life.models import Lots
from relfit.life.selection.comparison import LifeComparison
from relfit.numeric import number
from relfit.report.life.tables import condition, in_unit, level
from relfit.report.page import PageTable, bounds
from relfit.report.render import style
from relfit.report.wording import rounded, stated_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SHOWN = 20
MOST_POINTS = 600


def has_lots(result: LifeComparison) -> bool:
    return isinstance(result[result.leader].model, Lots) and "lots" in result.answer


def _shown(result: LifeComparison) -> dict[str, Mapping[str, Any]]:
    """Of very many lots, the worst and the best few."""
    each = [*result.answer["lots"]["each"].items()]
    return dict(each if len(each) <= MOST_SHOWN else each[: MOST_SHOWN - 5] + each[-5:])


def lots_text(result: LifeComparison) -> str:
    leader = result[result.leader]
    model, count = leader.model, len(leader.evidence.lots[0])
    if not has_lots(result):
        is_alike = model.structure == "single" and lot_difference(leader).p_value >= REJECT_BELOW
        return f" The {count:,} lots show no clear difference in life, and are pooled." if is_alike else ""
    assert isinstance(model, Lots)
    if not model.difference.rejects:
        return f" The {count:,} lots show no clear difference in life, but the interval allows for one."
    lots, factor = result.answer["lots"], math.exp(result.answer["lot_sd"].value)
    worst, median = lots["worst"], lots["each"][lots["worst"]]["median"]
    return (
        f" The {count:,} lots differ: a lot's life is typically off the middle by a factor of "
        f"{rounded(factor, 2 if factor > 1.2 else 3)}. The worst lot is {worst}, with a median life of "
        f"{stated_time(median, leader.time_unit, named=False)}."
    )


def lot_tables(result: LifeComparison) -> Iterator[PageTable]:
    if not has_lots(result):
        return
    evidence, answer = result.first.evidence, result.answer
    (names, lot), life = evidence.lots, evidence.life
    failures, units = (np.bincount(lot, life.count * each) for each in (life.failed, 1))
    tallies = {name: f"{failures[at]:,.0f}/{units[at]:,.0f}" for at, name in enumerate(names)}
    rows = [
        [
            name,
            tally,
            *(text for key in ("median", "b10") for text in (number(own[key].value), bounds(own[key]))),
        ]
        for name, tally, own in [
            *((name, tallies[name], own) for name, own in _shown(result).items()),
            ("A new lot", "", answer),
        ]
    ]
    note = (
        f"Each lot's life is under {result.label(result.leader)}, and leans on the other lots as far as its "
        f"own failures are few. The spread between lots, lot_sd, is {answer['lot_sd']}."
    )
    if len(names) > MOST_SHOWN:
        note += f" These are the worst and the best of {len(names):,} lots; --json gives them all."
    header = [str(life.lot_column), "Failed", "Median", level(result), "B10", level(result)]
    yield PageTable(f"Life{in_unit(result)} by lot{condition(result.first.use)}", header, rows, note)


def lots(result: Any, ax: Axes | None = None) -> Axes:
    """Each lot's units and its median life, the worst first, above the median for a new lot.

    >>> balls = relfit.load_dataset("ball_bearing").eval("lot = index % 3")
    >>> ax = relfit.plots.lots(relfit.fit(balls, "lognormal", model="lots"))
    """
    comparison = as_comparison(result)
    fit = comparison[comparison.leader]
    fit.evidence.place(fit.use)
    if not has_lots(comparison):
        raise RelfitError("this plot needs an estimate for lots; fit with --model lots (model='lots')")
    ax, evidence, shown = style.prepare(ax), fit.evidence, _shown(comparison)
    life, (names, lot) = evidence.life, evidence.lots
    rows = {name: (0, own["median"]) for name, own in shown.items()}
    rows["a new lot"] = 6, comparison.answer["median"]
    line = np.full(len(names), np.nan)
    line[[names.index(name) for name in shown]] = np.arange(len(shown))
    times = life.last_seen * (fit.factors(fit.use) if fit.use and not evidence.steps else 1)
    drawn = np.isfinite(line[lot]) & (times > 0) & (not evidence.steps)  # under steps no time is one at use
    style.interval_rows(ax, rows, rows["a new lot"][1].value)
    ax.plot([], [], label=f"Median, {level(comparison)}", marker="o", **style.line(0))
    survived = {**style.point(6), "marker": ">", "fillstyle": "none"}
    for chosen, label, look in (
        (life.failed, "Failed", style.point(1)),
        (~life.failed, "Survived", survived),
    ):
        at = np.flatnonzero(chosen & drawn)
        at = at[np.argsort(times[at])][:: len(at) // MOST_POINTS + 1]
        ax.plot(
            times[at], line[lot[at]] + 0.25, label=label if len(at) else "_", markersize=3, alpha=0.7, **look
        )
    some = f": the worst and the best of {len(names):,}" if len(shown) < len(names) else ""
    reach = [*ax.get_xlim(), *(times[drawn] * [[0.85], [1.15]]).ravel()]
    ax.set(xlim=(min(reach), max(reach)), ylabel=style.literal(f"{life.lot_column}{some}"))
    ax.set_xlabel(style.with_unit(f"Life{condition(fit.use)}", fit.time_unit))
    style.log_axis(ax, "x")
    style.legend(ax)
    return ax
