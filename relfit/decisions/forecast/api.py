"""`forecast`: from life data or a fitted life, and the units in service, to the failures ahead."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, overload

import numpy as np

from relfit.data.columns import as_counts
from relfit.data.fleet import Fleet
from relfit.data.labels import labels_of
from relfit.data.life import LifeData
from relfit.data.names.headers import listed
from relfit.decisions.forecast.groups import ForecastGroups, forecast_of_group
from relfit.decisions.forecast.result import MOST_PERIODS, Forecast, edges_of
from relfit.errors import RelfitError, RowError, check_keywords, emit
from relfit.inference.estimate import tail_area
from relfit.life.api import analyse
from relfit.life.options import Names, Recipe
from relfit.life.prepare.evidence import Evidence
from relfit.numeric import Array, Floats, Given, counted, require_number
from relfit.progress import showing_progress
from relfit.reading.life.ages import read_ages, read_ages_by
from relfit.reading.second_table import ages_in
from relfit.results.given import GivenModels
from relfit.results.groups import Outcome, group_column, run_alone, source_of_group
from relfit.results.questions import Questions

if TYPE_CHECKING:
    from relfit.static import ForecastKeywords

MOST_UNIT_PERIODS = 36  # up to so many, whole months or years are each a period by default


def _period(ahead: float, period: float | None, ages: Floats, shipping: bool) -> float:
    if period is not None:
        if ahead / require_number("period", period, 0) > MOST_PERIODS:
            raise RelfitError(f"that makes more than {MOST_PERIODS} periods; give a longer --period")
        return min(float(period), ahead)
    if ahead <= MOST_UNIT_PERIODS and ahead % 1 == 0 and not (ages % 1).any():
        return 1.0
    if shipping:
        raise RelfitError("shipments are by period; add --period, the time from one shipment to the next")
    decade = 10.0 ** math.floor(math.log10(ahead / 6))
    return next(step * decade for step in (1, 2, 5, 10) if ahead / (step * decade) <= 6 + 1e-9)


def _shipments(given: Given | None, periods: int) -> tuple[float, ...]:
    if given is None:
        return ()
    if np.size(given) not in (1, periods):
        raise RelfitError(
            f"{np.size(given)} shipments are given for {counted(periods, 'period')}; give one number for "
            "each period, 0 where there is none, or one number for all"
        )
    try:
        return tuple(as_counts(np.broadcast_to(given, periods), "shipments").tolist())
    except RowError as error:
        raise RelfitError(f"shipments: {error.problem}") from None


def _fleet(life: GivenModels, ages: Any, shipping: bool) -> Fleet:
    if ages is None:
        if (own := life.leader.survivors) is not None or shipping:
            return own or Fleet([])
        why = (
            "its test units were under other stresses"
            if life.leader.stresses
            else "it has no units of its own"
        )
        raise RelfitError(
            f"this life needs the ages of the units in service, since {why}; add --ages FILE, a table of age "
            "and count (ages= in Python), or --shipments"
        )
    return _as_fleet(ages, life.leader.time_unit)


def _is_table(ages: Any) -> bool:
    return isinstance(ages, str | os.PathLike) or hasattr(ages, "columns") or hasattr(ages, "read")


def _as_fleet(ages: Any, unit: str | None) -> Fleet:
    if _is_table(ages):
        ages = read_ages(ages)
    elif isinstance(ages, Mapping):
        ages = Fleet(list(ages), list(ages.values()))
    return ages_in(ages if isinstance(ages, Fleet) else Fleet(ages), unit)


def _fleets(data: LifeData, column: str, ages: Any) -> dict[str, Fleet]:
    """The units in service in each group, under its name as text."""
    names, level = labels_of(data.covariates[column])
    if ages is None:
        working = ((name, (level == index) & ~data.failed) for index, name in enumerate(names))
        return {name: Fleet(data.lower[rows], data.count[rows], data.time_unit) for name, rows in working}
    ages = read_ages_by(ages, column) if _is_table(ages) else ages
    if not isinstance(ages, Mapping):
        raise RelfitError(
            f"give the ages as a table with the column '{column}', or a mapping from each group"
        )
    given = {str(name): _as_fleet(own, data.time_unit) for name, own in ages.items()}
    if unknown := [
        name for name in given if name not in (*names, *(data.source.unread if data.source else ()))
    ]:
        raise RelfitError(
            f"the ages have '{column}' {listed(unknown)}, and the life data have only {listed(names)}; write "
            "the names alike, or leave out the groups that have no data"
        )
    return {name: given.get(name, Fleet([])) for name in names}


def _by_group(
    data: LifeData, by: str, dist: Names | None, recipe: Recipe, ages: Any, jobs: int | None, **asked: Any
) -> ForecastGroups:
    column, state = group_column(data.covariates, by), data.state()
    if recipe.stress and ages is None:
        raise RelfitError("test units under stress are not those in service; give the ages of each group's")
    fleets = _fleets(data, column, ages)
    in_service = np.concatenate([fleet.age for fleet in fleets.values()])
    _require_units(in_service, asked["until_age"])
    asked["period"] = _period(asked["ahead"], asked["period"], in_service, shipping=False)
    source, alone = source_of_group(data.source), replace(recipe, progress=False)
    state["source"] = source and source.to_dict()

    def work_for(name: Any, rows: Array) -> Callable[[], Outcome]:
        own = LifeData.rows_of(state, rows)
        return partial(forecast_of_group, own, dist, alone, fleets.get(str(name), Fleet([])), asked)

    table = next((fleet.source for fleet in fleets.values() if fleet.source), None)
    with showing_progress(recipe.progress):
        outcomes = run_alone(state["covariates"][column], data.source, work_for, jobs)
    return ForecastGroups.summing(
        column, outcomes, Evidence(data).description() | {"ages": table and table.to_dict()}, asked
    )


def _require_units(ages: Floats, until_age: float | None) -> None:
    if not (ages < (until_age or np.inf)).any():
        raise RelfitError(
            f"every unit is past the age {until_age:g}; check --until-age, which is in the life's time unit"
            if len(ages)
            else "no unit is still working; give those in service with --ages, or --shipments"
        )


@overload
def forecast(
    life: Any, dist: Names | None = None, *, by: None = None, **options: Unpack[ForecastKeywords]
) -> Forecast: ...
@overload
def forecast(
    life: Any,
    dist: Names | None = None,
    *,
    by: str,
    jobs: int | None = None,
    **options: Unpack[ForecastKeywords],
) -> ForecastGroups: ...
def forecast(
    life: Any,
    dist: Names | None = None,
    *,
    ahead: float,
    period: float | None = None,
    until_age: float | None = None,
    ages: Any = None,
    shipments: Given | None = None,
    confidence: float = 0.9,
    sided: str = "two",
    by: str | None = None,
    jobs: int | None = None,
    **fitting: Any,
) -> Forecast | ForecastGroups:
    """The failures to expect in the time `ahead`, in all and in each `period`, with prediction intervals.

    life: life data or their table, which are fitted with `dist` and `compare`'s keywords; or a fit, a
        comparison or a distribution.
    ages: the units in service, by default the data's survivors: a table of age and count, a mapping from age
        to count, or each unit's age.
    until_age: the age after which a failure no longer counts, such as the end of a warranty.
    shipments: the new units that enter service at the start of each period; one number serves for all.
    by: a column of the life data. Each of its values is fitted and forecast alone, over joblib's `jobs`, and
        the answer is their total. `ages` is then a table with that column too, or a mapping from each value.

    >>> round(relfit.forecast("genfan", "exponential", ahead=2000).answer["failures"].value)
    4
    """
    ahead = require_number("ahead", ahead, 0)
    until_age = None if until_age is None else require_number("until_age", until_age, 0)
    tail_area(confidence, sided)
    if _is_table(life):
        life = Recipe.given_to("forecast", fitting).read(life, by, counts=False)
    if by is not None:
        if not isinstance(life, LifeData):
            raise RelfitError("--by fits each group, so it needs the life data and not a fitted life")
        if shipments is not None:
            raise RelfitError("--shipments do not say which group gets the units; forecast each group alone")
        groups = _by_group(
            life, by, dist, Recipe.given_to("forecast", fitting), ages, jobs,
            ahead=ahead, period=period, until_age=until_age, confidence=confidence, sided=sided,
        )  # fmt: skip
        emit(groups.warnings)
        return groups
    if jobs is not None:
        raise RelfitError("jobs spreads the groups over workers; add by=COLUMN")
    if isinstance(life, LifeData):
        given = GivenModels.of(analyse(life, dist, Recipe.given_to("forecast", fitting), Questions()))
    else:
        check_keywords("forecast", fitting, (each.name for each in fields(Recipe)))
        if fitting or not isinstance(dist, str | None):
            raise RelfitError(
                f"this life is fitted already, so it takes one --dist at most, and no "
                f"{', '.join(fitting) or 'more'}; give its data to fit it anew"
            )
        given = GivenModels.of(life, dist)
    fleet = _fleet(given, ages, shipments is not None)
    period = _period(ahead, period, fleet.age, shipments is not None)
    result = Forecast(
        life=given, fleet=fleet, ahead=ahead, period=period, until_age=until_age,
        shipments=_shipments(shipments, len(edges_of(ahead, period)) - 1), confidence=confidence, sided=sided,
    )  # fmt: skip
    if not any(result.shipments):
        _require_units(fleet.age, until_age)
    emit(result.warnings)
    return result
