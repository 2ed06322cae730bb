"""Parts count and parts stress: constant failure rates in series."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np

from relfit.data import temperature
from relfit.data.energy import activation_energy
from relfit.data.parts import PartsList
from relfit.data.source import FIT_HOURS, HOURS_PER_YEAR, Source
from relfit.decisions.parts.rates import rate_doubts, scaled, sources_of, tested_rate, tests_of, total
from relfit.decisions.parts.wear_out import takeover, wear_out_caveats
from relfit.errors import RelfitError, RelfitWarning, emit, warning_if
from relfit.inference.estimate import OPPOSITE, Estimate, tail_area
from relfit.numeric import Array, require_between, require_number
from relfit.reading.parts import read_parts
from relfit.reading.second_table import conversion
from relfit.results.figures import Figure, recalled
from relfit.results.fit import Identified
from relfit.results.given import fit_from
from relfit.results.result import Result, frame_of
from relfit.stored.fields import (
    LARGEST,
    Added,
    Positive,
    Probability,
    Range,
    Sided,
    Sparse,
    Whole,
    filled,
    require,
    same_length,
)
from relfit.stress.term import StressTerm

if TYPE_CHECKING:
    import pandas as pd

TEMPERATURES = (0.0, 25.0, 40.0, 55.0, 70.0, 85.0, 100.0, 125.0)
LOADS = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
_ARRHENIUS = StressTerm("temperature", "arrhenius", temp_unit="K")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PartsPrediction(Result):
    """`tested` holds each rate that came from counts, with its lines of the list. `tests` numbers the test
    behind each.
    """

    kind = "parts"

    listed: PartsList
    tested: tuple[tuple[Figure, Annotated[tuple[Whole, ...], filled]], ...]
    tests: Added[tuple[Whole, ...]]
    count_only: bool
    temp_c: Annotated[float, Range(gt=-273.15, le=LARGEST)] | None
    load: Positive
    at: Positive
    wear_out: Identified | None
    confidence: Probability
    sided: Sided
    doubts: tuple[RelfitWarning, ...]
    sources: Sparse[tuple[Source, ...]] = ()  # of the counts, which no output may replace

    def __repr__(self) -> str:
        return f"<PartsPrediction: {self.fit} FIT>"

    def _multipliers(self, temp_c: float | None, load: float) -> Array:
        listed, load = self.listed, require_number("load", load, 0)
        if temp_c is not None and np.isnan(listed.ea).all():
            raise RelfitError(
                "no part has an activation energy, so temperature changes nothing; add an ea column or --ea"
            )
        if load != 1 and np.isnan(listed.load_exponent).all():
            raise RelfitError("no part depends on load; add a load_exponent column or --load-exponent")
        found = listed.quantity * (1 if self.count_only else listed.factor)
        found = found * load ** np.nan_to_num(listed.load_exponent)
        if temp_c is None:
            return found
        kelvin = temperature.to_kelvin(temp_c, "C")
        gap = _ARRHENIUS.transform(listed.ref_kelvin) - _ARRHENIUS.transform(kelvin)
        return found * np.exp(np.nan_to_num(listed.ea * gap))

    def _total(self, temp_c: float | None, load: float) -> Estimate:
        multipliers = self._multipliers(temp_c, load)
        rates = [scaled(rate, multipliers[list(lines)].sum()) for rate, lines in self.tested]
        return total(float(np.nansum(multipliers * self.listed.fit)), rates, self.tests)

    @cached_property
    def fit(self) -> Estimate:
        """The system's failures per 10⁹ h."""
        return self._total(self.temp_c, self.load)

    @cached_property
    def mtbf(self) -> Estimate:
        """In hours. It holds on the flat part of the bathtub curve, and is not a service life."""
        return self.mtbf_at()

    def reliability(self, t: Array) -> Estimate:
        """The chance of no random failure in a mission of `t` hours."""
        require_between("the mission time", t, 0)
        return self._mission if np.array_equal(t, self.at) else self._surviving(t)

    def _surviving(self, t: Array) -> Estimate:
        return self.fit.reversed(lambda fit: np.exp(-fit * np.asarray(t) / FIT_HOURS))

    @cached_property
    def _mission(self) -> Estimate:
        return self._surviving(self.at)

    def mtbf_at(self, *, temp_c: float | None = None, load: float | None = None) -> Estimate:
        """The MTBF at another temperature or relative load."""
        found = self._total(self.temp_c if temp_c is None else temp_c, self.load if load is None else load)
        return found.reversed(lambda fit: FIT_HOURS / fit)

    @cached_property
    def parts(self) -> tuple[Mapping[str, Any], ...]:
        """The lines of the list, the largest share first."""
        listed, multipliers = self.listed, self._multipliers(self.temp_c, self.load)
        rates = {line: rate for rate, lines in self.tested for line in lines}
        found = []
        for line, name in enumerate(listed.part.tolist()):
            fit = scaled(rates.get(line) or Estimate(listed.fit[line]), multipliers[line])
            share = fit.value / self.fit.value if self.fit.value else np.nan
            found.append({"part": name, "quantity": int(listed.quantity[line]), "fit": fit, "share": share})
        return tuple(sorted(found, key=lambda entry: -entry["fit"].value))

    def curves(self) -> dict[str, dict[float, Estimate]]:
        """The MTBF against `temp_c` and against `load`, where some part depends on it."""
        return {name: dict(curve) for name, curve in self._curves.items()}

    @cached_property
    def _curves(self) -> Mapping[str, Mapping[float, Estimate]]:
        found = {}
        if np.isfinite(self.listed.ea).any():
            found["temp_c"] = {value: self.mtbf_at(temp_c=value) for value in TEMPERATURES}
        if np.isfinite(self.listed.load_exponent).any():
            found["load"] = {value: self.mtbf_at(load=value) for value in LOADS}
        return found

    @property
    def wear_out_hours(self) -> float:
        """The hours in one unit of the wear-out life's time."""
        return _hours_in(self.wear_out.time_unit if self.wear_out else None)

    @cached_property
    def takeover(self) -> Estimate:
        """The hour at which the wear-out hazard passes the constant rate, with that life's interval."""
        if self.wear_out is None:
            return Estimate(np.nan)
        rate = self.fit.value / FIT_HOURS
        return takeover(self.wear_out, rate, self.wear_out_hours, self.confidence, self.sided)

    @cached_property
    def reliability_with_wear_out(self) -> float:
        if self.wear_out is None:
            return np.nan
        return float(self.reliability(self.at).value * self.wear_out.life.sf(self.at / self.wear_out_hours))

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = [*self.listed.warnings, *self.doubts]
        if life := self.wear_out:
            found += [*life.warnings, *self.takeover.warnings, *wear_out_caveats(life.life)]
        known = self.listed.ref_kelvin[np.isfinite(self.listed.ref_kelvin)]
        found += temperature.implausible(known, "K", "the reference temperature")
        found += [] if self.temp_c is None else temperature.implausible(self.temp_c, "C", "the temperature")
        message = "The interval covers the tested rates only. Rates given as plain numbers count as exact."
        found += warning_if(self.tested and np.nansum(self.listed.fit) > 0, "partial_uncertainty", message)
        message = "Wear-out takes over within the mission, so the constant rate overstates its reliability."
        return (*found, *warning_if(self.takeover.value < self.at, "wear_out_in_mission", message))

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = {"models": [], "best": None, "parts": self.parts, "fit": self.fit}
        found |= {"mtbf": self.mtbf, "at": self.at, "reliability": self._mission}
        for name, curve in self.curves().items():
            found[f"mtbf_by_{name}"] = [{name: value, "mtbf": mtbf} for value, mtbf in curve.items()]
        if self.wear_out:
            found |= {"takeover": self.takeover, "reliability_with_wear_out": self.reliability_with_wear_out}
        return found

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.parts)

    def recall(self, file: Mapping[str, Any]) -> Self:
        curves = {
            name: {point[name]: point["mtbf"] for point in points}
            for name in ("temp_c", "load")
            if (points := file.get(f"mtbf_by_{name}"))
        }
        return recalled(self, {**file, "_mission": file["reliability"], "_curves": curves})

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        """In a file that does not number the tests, each rate has its own."""
        return super().unpack({"tests": tuple(range(len(packed["tested"]))), **packed})

    def verify(self) -> None:
        same_length({"tested": self.tested, "tests": self.tests})
        blank = np.flatnonzero(np.isnan(self.listed.fit)).tolist()
        tested = sorted(line for _, lines in self.tested for line in lines)
        require(blank == tested, "the lines in 'tested' are not those with no 'listed.fit'")
        for rate, _ in self.tested:
            require((rate.ends >= 0).all() and rate.value < np.inf, "a figure in 'tested' is no rate")


def _filled(
    listed: PartsList, ea: float | str | None, ref_temp_c: float | None, load_exponent: float | None
) -> PartsList:
    """The list with its blanks filled by the values given for all parts."""
    kelvin = None if ref_temp_c is None else temperature.to_kelvin(ref_temp_c, "C")
    energy = None if ea is None else activation_energy(ea, "the activation energy")
    for name, value in (("ea", energy), ("ref_kelvin", kelvin), ("load_exponent", load_exponent)):
        if value is not None:
            require_between(name, value, 0)
            listed = replace(listed, **{name: np.nan_to_num(getattr(listed, name), nan=value)})
    if (unanchored := (listed.ea > 0) & np.isnan(listed.ref_kelvin)).any():
        problem = "an activation energy needs the rate's temperature; add ref_temp_c or --ref-temp"
        raise listed.error(unanchored.argmax(), problem)
    return listed


def _hours_in(unit: str | None) -> float:
    return conversion(unit, "h", "the wear-out times", "the parts list", None)


def _tested(listed: PartsList, rates: Mapping[str, Any], confidence: float, sided: str) -> tuple[Any, ...]:
    tested = []
    for name, given in rates.items():
        if name not in listed.part:
            raise RelfitError(
                f"a rate is given for '{name}', which is not in {listed.source.name}; check the name"
            )
        lines = tuple(np.flatnonzero(listed.part == name).tolist())
        tested.append((tested_rate(name, given, confidence, sided), lines))
    named = np.isin(listed.part, list(rates))
    if (wrong := np.isnan(listed.fit) != named).any():
        blank = "the rate is blank; fill it in, or take it from counts with --rate-from"
        twice = "the rate is given twice; clear it in the list, or leave out --rate-from"
        raise listed.error(wrong.argmax(), twice if named[wrong.argmax()] else blank)
    return tuple(tested)


def parts(
    source: Any,
    *,
    rates: Mapping[str, Any] | None = None,
    count_only: bool = False,
    temp_c: float | None = None,
    load: float = 1.0,
    ea: float | str | None = None,
    ref_temp_c: float | None = None,
    load_exponent: float | None = None,
    at: float = HOURS_PER_YEAR,
    wear_out: Any = None,
    dist: str | None = None,
    confidence: float = 0.9,
    sided: str = "two",
) -> PartsPrediction:
    """The failure rate of a parts list: a path, a DataFrame, or what `read_parts` gave.

    `rates` maps parts with a blank rate to counts or their results. `count_only` leaves out the π factors.
    `temp_c` moves each rate from its reference temperature by Arrhenius, and `load`, relative to the listed
    one, by a power; `ea`, `ref_temp_c` and `load_exponent` fill the list's blanks. `at` is the mission in
    hours. `wear_out` is the system's wear-out life, or a comparison with its model `dist`. `sided` refers to
    the MTBF.

    >>> table = relfit.parts("buck_converter").to_frame()
    """
    tail_area(confidence, sided)
    at = require_number("the mission time", at, 0)
    listed = _filled(
        source if isinstance(source, PartsList) else read_parts(source), ea, ref_temp_c, load_exponent
    )
    life, doubts = (None, ()) if wear_out is None else fit_from(wear_out, dist)
    _hours_in(life.time_unit if life else None)  # refuses a life in cycles at once
    rates = rates or {}
    result = PartsPrediction(
        listed=listed, tested=_tested(listed, rates, confidence, OPPOSITE[sided]), count_only=count_only,
        tests=tests_of(rates.values()), temp_c=temp_c, load=load, at=at, wear_out=life, confidence=confidence,
        sided=sided, doubts=(*doubts, *rate_doubts(rates)), sources=sources_of(rates.values()),
    )  # fmt: skip
    emit(result.warnings)
    return result
