"""Life-stress laws. Each makes ln(life) linear in a function of its stress, so stress only rescales time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from relfit.data import temperature
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array, number, require_between
from relfit.reading.headers import squeeze

BOLTZMANN = 8.617333262e-5  # eV/K

# What the slope of each law is called, and what it multiplies.
LAWS = {
    "arrhenius": "Ea (eV)",  # 1/(kT)
    "eyring": "Ea (eV)",  # 1/(kT), with life also proportional to 1/T
    "power": "exponent",  # ln(x)
    "exponential": "slope",  # x
}
THERMAL = ("arrhenius", "eyring")
# Each named combination: the laws of its columns in order, and how many of them it needs.
COMBINATIONS = {
    "peck": (("arrhenius", "power"), 2, "a temperature and a humidity"),
    "black": (("arrhenius", "power"), 2, "a temperature and a current density"),
    "coffin-manson": (
        ("power", "power", "arrhenius"),
        1,
        "a temperature range, then optionally the cycling frequency and the peak temperature",
    ),
}

StressSpec: TypeAlias = Mapping[Any, Any]  # a column, or several as a tuple or "a,b" → a law


def find_column(columns: Mapping[str, Any], name: str) -> str | None:
    """The column called `name`, whatever its case and punctuation: `temp_c` finds `Temp (°C)`."""
    if name in columns:
        return name
    alike = [column for column in columns if squeeze(column) == squeeze(name)]
    return alike[0] if len(alike) == 1 else None


@dataclass(frozen=True)
class Term:
    column: str
    law: str
    fixed: float | None = None
    temp_unit: str | None = None  # set for the thermal laws only

    def transform(self, values: Array) -> Array:
        """What the slope multiplies."""
        if self.temp_unit:
            return 1 / (BOLTZMANN * temperature.to_kelvin(values, self.temp_unit, self.column))
        if self.law != "power":
            return values
        if np.any(values <= 0):
            raise RelfitError(
                f"'{self.column}' has the value {np.min(values):g}, and a power law needs a stress above 0; "
                f"correct it, or use {self.column}=exponential"
            )
        return np.log(values)

    def known_part(self, values: Array) -> Array:
        """The part of ln(life) that has no slope to estimate."""
        known = 0.0 * values if self.fixed is None else self.fixed * self.transform(values)
        # ln(1/(kT)) is −ln(T) up to a constant.
        return known + np.log(self.transform(values)) if self.law == "eyring" else known

    def read(self, condition: Mapping[str, Array]) -> Array:
        column = find_column(condition, self.column)
        if column is None:
            others = f"; the other columns are {', '.join(condition)}" if condition else ""
            raise RelfitError(f"there is no column '{self.column}' for the {self.law} law{others}")
        try:
            values = np.asarray(condition[column], dtype=float)
        except (TypeError, ValueError):
            raise RelfitError(f"'{column}' holds text, and a stress must be a number; correct it") from None
        if not np.isfinite(values).all():
            raise RelfitError(f"'{column}' has a blank or infinite value; give the stress of every row")
        return values


def alternatives(stress: StressSpec | Sequence[StressSpec] | None) -> list[StressSpec | None]:
    """The stress models to compare: those of a list, and every choice among a column's several laws."""
    if isinstance(stress, list | tuple) and stress:
        return [choice for model in stress for choice in alternatives(model)]
    if not isinstance(stress, Mapping):
        return [stress]  # type: ignore[list-item]
    laws = (law.split(",") if isinstance(law, str) else law for law in stress.values())
    return [dict(zip(stress, choice, strict=True)) for choice in product(*laws)]


def _expand(stress: StressSpec) -> list[tuple[str, str]]:
    """(column, law) pairs, with the named combinations written out."""
    if not isinstance(stress, Mapping) or not stress:
        raise RelfitError('stress must map columns to laws, such as {"temp_c": "arrhenius"}')
    found: list[tuple[str, str]] = []
    combined: dict[str, list[str]] = {}
    for key, name in stress.items():
        law = str(name).lower().replace("_", "-")
        if law in LAWS:
            found += [(column, law) for column in ([key] if isinstance(key, str) else key)]
        elif law in COMBINATIONS:
            columns = key.split(",") if isinstance(key, str) else key
            combined.setdefault(law, []).extend(column.strip() for column in columns)
        else:
            raise RelfitError(f"unknown stress law '{name}'; choose from {', '.join([*LAWS, *COMBINATIONS])}")
    for law, columns in combined.items():
        laws, needed, wanted = COMBINATIONS[law]
        if not needed <= len(columns) <= len(laws):
            raise RelfitError(f"the {law} law takes {wanted}; name the columns as first,second={law}")
        if laws[0] in THERMAL:  # a marked temperature may come in either place
            columns.sort(key=lambda column: temperature.marked_unit(column) is None)
        found += zip(columns, laws, strict=False)
    return found


@dataclass(frozen=True)
class StressLaws:
    """ln(life) = intercept + design · slopes + offset. With no terms, life does not depend on stress."""

    terms: tuple[Term, ...] = ()

    @classmethod
    def parse(
        cls, stress: StressSpec | None, fixed: Mapping[str, float] | None = None, temp_unit: str | None = None
    ) -> StressLaws:
        terms: dict[str, Term] = {}
        for column, law in () if stress is None else _expand(stress):
            if find_column(terms, column):
                raise RelfitError(f"'{column}' has two laws; keep one")
            unit = temperature.unit_of(column, temp_unit) if law in THERMAL else None
            terms[column] = Term(column, law, temp_unit=unit)
        for name, slope in dict({} if fixed is None else fixed).items():
            found = find_column(terms, name)
            if found is None:
                raise RelfitError(f"a slope is given for '{name}', which has no stress law; name its law too")
            require_between(f"the slope of '{name}'", slope, -np.inf)
            terms[found] = replace(terms[found], fixed=float(slope))
        return cls(tuple(terms.values()))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __str__(self) -> str:
        return ", ".join(f"{term.column}={term.law}" for term in self.terms)

    @property
    def columns(self) -> list[str]:
        return [term.column for term in self.terms]

    @property
    def free(self) -> list[Term]:
        return [term for term in self.terms if term.fixed is None]

    def term(self, column: str) -> Term:
        terms = {term.column: term for term in self.terms}
        if (found := find_column(terms, column)) is None:
            raise RelfitError(f"'{column}' has no stress law in this fit; it has {str(self) or 'none'}")
        return terms[found]

    def design(self, condition: Mapping[str, Array]) -> tuple[Array, Array]:
        """The design, whose last axis runs over the free slopes, and the offset."""
        values = np.broadcast_arrays(*(term.read(condition) for term in self.terms))
        offset = sum(term.known_part(value) for term, value in zip(self.terms, values, strict=True))
        free = [t.transform(value) for t, value in zip(self.terms, values, strict=True) if t.fixed is None]
        return (np.stack(free, axis=-1) if free else np.empty((*np.shape(offset), 0))), offset

    def condition(self, given: Mapping[str, float]) -> dict[str, float]:
        """One validated value for each stress, under the laws' own column names."""
        for name, value in given.items():
            if find_column(dict.fromkeys(self.columns), name) is None:
                known = (
                    f"the stresses are {', '.join(self.columns)}" if self else "this fit has no stress law"
                )
                raise RelfitError(f"'{name}' is not a stress here; {known}")
            if np.ndim(value):
                raise RelfitError(f"give one value for '{name}', not several")
        for column in self.columns:
            if find_column(given, column) is None:
                raise RelfitError(f"the condition has no '{column}'; add {column}=VALUE")
        condition = {term.column: float(term.read(given)) for term in self.terms}
        self.design(condition)
        return condition

    def cautions(self, condition: Mapping[str, Array]) -> list[RelfitWarning]:
        """Warnings on implausible temperatures, and on known slopes that seem to have the wrong sign."""
        found = []
        for term in self.terms:
            if term.temp_unit:
                found += temperature.implausible(term.read(condition), term.temp_unit, term.column)
            if term.fixed and (term.fixed < 0) == bool(term.temp_unit):
                message = (
                    f"The slope {term.fixed:g} makes life longer as '{term.column}' rises. "
                    "An activation energy is positive, and life ~ x^-n has the slope -n."
                )
                found.append(RelfitWarning("slope_sign", message))
        return found

    def outside(self, tested: Mapping[str, Array], use: Mapping[str, float]) -> list[RelfitWarning]:
        """How far the use condition lies outside the tested range, for each stress where it does."""
        found = []
        for term in self.terms:
            levels, value = term.read(tested), term.read(use)
            low, high = levels.min(), levels.max()
            if low <= value <= high:
                continue
            nearest, side = (low, "below") if value < low else (high, "above")
            message = f"{term.column} = {value:g} lies {number(abs(value - nearest))} {side} the tested "
            if low == high:
                message += f"level, {low:g}"
            else:
                width = abs(term.transform(high) - term.transform(low))
                widths = abs(term.transform(value) - term.transform(nearest)) / width
                message += f"range, {low:g} to {high:g}: {widths:.2g} times its width on the law's scale"
            found.append(
                RelfitWarning("stress_extrapolation", f"{message}. The law is assumed to hold there.")
            )
        return found

    def state(self) -> list[dict[str, Any]]:
        return [asdict(term) for term in self.terms]

    @classmethod
    def from_state(cls, state: Sequence[Mapping[str, Any]]) -> StressLaws:
        return cls(tuple(Term(**term) for term in state))
