"""The form of stress laws, and what they demand of the data and of a condition."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from relfit.errors import RelfitError
from relfit.results.forms.fields import Finite, Form, Name, one_of, require
from relfit.stress.laws import StressLaws
from relfit.stress.term import FACTOR, LAWS, THERMAL, StressTerm

Law: Any = one_of(LAWS)


class Term(Form, kw_only=True):
    column: Name
    law: Law
    fixed: Finite | None
    temp_unit: Literal["C", "K", "F"] | None
    times: tuple[Name, ...] = ()

    def __post_init__(self) -> None:
        thermal = self.law in THERMAL
        require(thermal == bool(self.temp_unit), f"`temp_unit` does not suit the {self.law} law")
        require(self.law != FACTOR or self.fixed is None, "a factor has no `fixed` slope")


def check_stresses(
    laws: Sequence[Term], tested: Mapping[str, Any], where: str, **conditions: Mapping[str, Any] | None
) -> None:
    """Each law needs valid stresses in `tested`, which is at the key `where`, and in every condition."""
    columns = [term.column for term in laws]
    require(len(set(columns)) == len(columns), "`laws` names a column twice")
    require({name for term in laws for name in term.times} <= set(columns), "`times` names no stress")
    built = StressLaws(tuple(StressTerm(t.column, t.law, t.fixed, t.temp_unit, t.times) for t in laws))
    place = where
    try:
        built = built.tested_at(tested)
        for term in built.terms:
            term.transform(term.read(tested))
        for place in conditions:
            if (condition := conditions[place]) is not None:
                texts = {name for name, value in condition.items() if isinstance(value, str)}
                levels = {term.column for term in laws if term.law == FACTOR}
                require(texts <= levels, f"`{place}` has text for a number")
                built.condition(condition)
    except RelfitError as error:
        problem = str(error).partition(";")[0]  # its advice is for options and tables
        raise ValueError(f"`{place}` does not suit `laws`: {problem}") from None
