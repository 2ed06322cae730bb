"""The laws of all the stresses of a test, from what the user names to a design."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from relfit.data import temperature
from relfit.data.energy import activation_energy
from relfit.data.source import Source
from relfit.data.steps import Steps
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array, number, require_between
from relfit.stored.fields import require
from relfit.stored.record import Record
from relfit.stress.term import FACTOR, LAWS, THERMAL, StressTerm, find_column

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

Condition: TypeAlias = Mapping[str, Any]  # a column → a number, or the level of a factor
StressSpec: TypeAlias = Mapping[Any, Any]  # a column, or several as a tuple or "a,b" → a law


class Slope(NamedTuple):
    name: str
    term: StressTerm | None  # None for a square or a product

    @property
    def thermal(self) -> bool:
        return bool(self.term and self.term.temp_unit)

    @property
    def meaning(self) -> str:
        return LAWS[self.term.law] if self.term else "coefficient"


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


def laws_named(stress: StressSpec | None) -> dict[str, str]:
    """Each column's law in the first of the stress models, before any data are at hand."""
    first = alternatives(stress)[0]
    return {} if first is None else dict(_expand(first))


def columns_named(
    stress: StressSpec | Sequence[StressSpec] | None, by: str | None = None, steps: Steps | None = None
) -> dict[str, Any]:
    """A reader's keywords for the columns that a request names, so that it gives them no other role."""
    laws = {name: law for each in alternatives(stress) for name, law in laws_named(each).items()}
    own = [name for name in laws if not (steps and find_column(steps.covariates, name))]
    labels = [name for name in own if laws[name] == FACTOR]
    labels += [steps.profile_column] if steps and len(set(steps.profile)) > 1 else []
    labels += [by] if by else []
    return {"numeric": [name for name in own if laws[name] != FACTOR], "labels": labels, "by": by}


@dataclass(frozen=True)
class StressLaws(Record):
    """ln(life) = intercept + design · slopes + offset. With no terms, life does not depend on stress."""

    terms: tuple[StressTerm, ...] = ()

    layout = tuple[StressTerm, ...]

    @classmethod
    def parse(
        cls,
        stress: StressSpec | None,
        fixed: Mapping[str, float | str] | None = None,
        temp_unit: str | None = None,
        source: Source | None = None,
    ) -> StressLaws:
        """`source` may know a temperature's unit from its cells, such as 125°C."""
        in_cells = source.units if source else {}
        terms: dict[str, StressTerm] = {}
        for column, law in () if stress is None else _expand(stress):
            if find_column(terms, column):
                raise RelfitError(f"'{column}' has two laws; keep one")
            stated = in_cells.get(find_column(in_cells, column) or "")
            unit = temperature.unit_of(column, temp_unit, stated) if law in THERMAL else None
            terms[column] = StressTerm(column, law, temp_unit=unit)
        for name, slope in dict({} if fixed is None else fixed).items():
            found = find_column(terms, name)
            if found is None:
                raise RelfitError(f"a slope is given for '{name}', which has no stress law; name its law too")
            if terms[found].law == FACTOR:
                raise RelfitError(f"'{name}' is a factor, which has no one slope to fix; leave it out")
            if terms[found].temp_unit:
                slope = activation_energy(slope, f"the activation energy of '{name}'")
            require_between(f"the slope of '{name}'", slope, -np.inf)
            terms[found] = replace(terms[found], fixed=float(slope))
        return cls(tuple(terms.values()))

    def with_products(self, pairs: Sequence[tuple[str, str]]) -> StressLaws:
        """With a further slope for the product of each pair of columns."""
        terms = {term.column: term for term in self.terms}
        for pair in pairs:
            first, second = sorted(map(self.term, pair), key=self.terms.index)
            if first is second and first.law == FACTOR:
                raise RelfitError(f"'{first.column}' is a factor, which has no square; leave it out")
            times = tuple(dict.fromkeys([*terms[first.column].times, second.column]))
            terms[first.column] = replace(first, times=times)
        return StressLaws(tuple(terms.values()))

    def tested_at(self, tested: Mapping[str, Array]) -> StressLaws:
        """With what the laws take from the data: a factor's levels, and the centre of a product."""
        needing = self.multiplied
        return StressLaws(
            tuple(t.tested_at(tested) if t.law == FACTOR or t.column in needing else t for t in self.terms)
        )

    def in_order_of(self, other: StressLaws) -> StressLaws:
        if len(self.terms) != len(other.terms) or not all(map(self.has, other.columns)):
            raise RelfitError("the stress models to compare must use the same columns")
        return StressLaws(tuple(replace(self.term(column), column=column) for column in other.columns))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __str__(self) -> str:
        return ", ".join(f"{term.column}={term.law}" for term in self.terms)

    @property
    def columns(self) -> list[str]:
        return [term.column for term in self.terms]

    @property
    def free(self) -> list[StressTerm]:
        return [term for term in self.terms if term.fixed is None]

    @property
    def multiplied(self) -> set[str]:
        """The columns in a square or a product."""
        return {column for term in self.terms if term.times for column in (term.column, *term.times)}

    def _lines(self, values: Sequence[Array]) -> Iterator[tuple[Slope, Array]]:
        by_column = dict(zip(self.columns, values, strict=True))
        for term in self.free:
            for name, line in term.lines(by_column[term.column]).items():
                yield Slope(name, term), line
        for term in self.terms:
            for other in map(self.term, term.times):
                own, others = (
                    each.lines(by_column[each.column], centred=True).items() for each in (term, other)
                )
                for (first, a), (second, b) in product(own, others):
                    yield Slope(f"{first}^2" if other is term else f"{first}*{second}", None), a * b

    @cached_property
    def slopes(self) -> list[Slope]:
        """Those to estimate, in the order of the design."""
        slopes = [slope for slope, _ in self._lines([np.ones(())] * len(self.terms))]
        names = [slope.name for slope in slopes]
        for name in (name for name in names if names.count(name) > 1):
            raise RelfitError(f"the column '{name}' has the name of another slope; rename it")
        return slopes

    def has(self, column: str) -> bool:
        return find_column(self.columns, column) is not None

    def term(self, column: str) -> StressTerm:
        if (found := find_column(self.columns, column)) is None:
            raise RelfitError(f"'{column}' has no stress law in this fit; it has {str(self) or 'none'}")
        return self.terms[self.columns.index(found)]

    def needed(self, condition: Condition | None) -> Condition:
        """The condition, without which there is no one life to ask about."""
        if condition is None:
            example = ", ".join(f"{column}=..." for column in self.columns)
            raise RelfitError(f"a life under stress needs a condition; ask at one, as in .at({example})")
        return condition

    def design(self, condition: Mapping[str, Array]) -> tuple[Array, Array]:
        """The design, whose last axis runs over the free slopes, and the offset."""
        values = np.broadcast_arrays(*(term.read(condition) for term in self.terms))
        offset = sum(term.known_part(value) for term, value in zip(self.terms, values, strict=True))
        free = [line for _, line in self._lines(values)]
        return (np.stack(free, axis=-1) if free else np.empty((*np.shape(offset), 0))), offset

    def condition(self, given: Condition) -> dict[str, Any]:
        """One validated value for each stress, under the laws' own column names."""
        for name, value in given.items():
            if not self.has(name):
                known = (
                    f"the stresses are {', '.join(self.columns)}" if self else "this fit has no stress law"
                )
                raise RelfitError(f"'{name}' is not a stress here; {known}")
            if np.ndim(value):
                raise RelfitError(f"give one value for '{name}', not several")
            is_text = isinstance(value, str) and not re.fullmatch(r"[\d\s.eE+-]+", value)
            if is_text and self.term(name).law != FACTOR:
                raise RelfitError(f"'{value}' is not a number; give '{name}' a value like 55 or 3e-7")
        for term in self.terms:
            if find_column(given, term.column) is None:
                example = " or ".join(term.levels) or "VALUE"
                raise RelfitError(f"the condition has no '{term.column}'; add {term.column}={example}")
        condition = {term.column: term.shown(term.read(given)) for term in self.terms}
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

    def columns_outside(self, tested: Mapping[str, Array], use: Condition) -> list[str]:
        """The stresses whose use value lies outside the tested range."""
        ranges = ((term, term.read(tested)) for term in self.terms if use)
        return [term.column for term, levels in ranges if not levels.min() <= term.read(use) <= levels.max()]

    def outside(self, tested: Mapping[str, Array], use: Condition) -> list[RelfitWarning]:
        """How far the use condition lies outside the tested range, for each stress where it does."""
        found = []
        for term in map(self.term, self.columns_outside(tested, use)):
            levels, value = term.read(tested), term.read(use)
            low, high = levels.min(), levels.max()
            nearest, side = (low, "below") if value < low else (high, "above")
            span = f"level, {low:g}" if low == high else f"range, {low:g} to {high:g}"
            message = (
                f"{term.column} = {value:g} lies {number(abs(value - nearest))} {side} the tested {span}. "
                "The law is assumed to hold there."
            )
            found.append(RelfitWarning("stress_extrapolation", message))
        return found

    def pack(self) -> tuple[StressTerm, ...]:
        return self.terms

    @classmethod
    def unpack(cls, packed: tuple[StressTerm, ...]) -> Self:
        return cls(packed)

    def verify(self) -> None:
        require(len(set(self.columns)) == len(self.terms), "it names a column twice")
        require(self.multiplied <= set(self.columns), "'times' names no stress")

    def verify_at(self, tested: Mapping[str, Array], **conditions: Condition | None) -> None:
        """That the stored stresses suit these laws: those `tested`, and each condition, under its key."""
        place = "the tested stress"
        try:
            laws = self.tested_at(tested)
            for term in laws.terms:
                term.transform(term.read(tested))
            for key, condition in conditions.items():
                place = f"'{key}'"
                require(
                    condition is None or laws.condition(condition) == condition, "it has text for a number"
                )
        except RelfitError as error:
            raise RelfitError(f"{place} does not suit 'laws': {error}") from None
