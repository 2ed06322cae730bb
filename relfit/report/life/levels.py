"""The levels of a factor side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from relfit.life.selection.comparison import LifeComparison
from relfit.numeric import listing, number
from relfit.report.life.tables import in_unit, level
from relfit.report.page import PageTable, bounds
from relfit.report.wording import stated


def _factor(column: str, effect: Mapping[str, Any]) -> str:
    verdict = {True: "differ in life", False: "show no clear difference in life", None: "cannot be compared"}
    ratios = [
        f"{each['name']} lasts {stated(each['ratio'], ' times as long', named=False)}"
        for each in effect["levels"]
        if each["name"] != effect["reference"] and math.isfinite(each["ratio"].value)
    ]
    against = f": against {effect['reference']}, {listing(ratios)}" if 0 < len(ratios) <= 3 else ""
    return f" The levels of {column} {verdict[effect['differ']]}{against}."


def levels_text(result: LifeComparison) -> str:
    return "".join(_factor(*item) for item in result.factor_effects.items())


def level_tables(result: LifeComparison) -> Iterator[PageTable]:
    for name, effect in result.factor_effects.items():
        rows = [
            [
                each["name"],
                *(cell for key in ("ratio", "mttf") for cell in (number(each[key].value), bounds(each[key]))),
            ]
            for each in effect["levels"]
        ]
        note = f"Ratio: life over that of {effect['reference']}. That all levels are alike has p = "
        note += f"{number(effect['likelihood_ratio'].p_value, 2)} by the likelihood ratio"
        if effect["log_rank"].method:
            note += (
                f", and {number(effect['log_rank'].p_value, 2)} by the log-rank test, which takes no "
                "account of a family or of other stresses"
            )
        yield PageTable(
            f"Life{in_unit(result)} by {name}",
            ["Level", "Ratio", level(result), "MTTF", level(result)],
            rows,
            f"{note}.",
        )
