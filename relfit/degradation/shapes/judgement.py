"""What the checks made of the models of one analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from relfit.errors import RelfitWarning
from relfit.results.answer import Answer
from relfit.stored.fields import Added, Name, NotNegative, one_of

ALLOWED, REJECTED, OUTDONE, UNFITTED = "allowed", "rejected", "outdone", "unfitted"


class Verdict(NamedTuple):
    """A check rejects a model. One that passes them is outdone if another fits far better, or as well and
    more simply."""

    standing: Annotated[str, one_of((ALLOWED, REJECTED, OUTDONE, UNFITTED))]
    why: Name | None = None


class LotTest(NamedTuple):
    """Of whether the lots differ."""

    shape: Name  # that their own curves follow
    p_value: NotNegative

    @property
    def is_clear(self) -> bool:
        """Whether the lots are said to differ, and not only allowed to."""
        return self.p_value < 0.05

    def __str__(self) -> str:
        return f"p = {self.p_value:.2g}" if self.p_value >= 0.001 else "p < 0.001"


@dataclass(frozen=True)
class Judgement(Answer):
    """The record of an answer on drift, with the checks behind it. `basis` is empty if all the
    models that the user named are rejected."""

    verdicts: Mapping[str, Verdict] = field(default_factory=dict)
    notes: tuple[RelfitWarning, ...] = ()  # what the search for shapes found in the readings
    lots: Added[LotTest | None] = None

    def __post_init__(self) -> None:
        standings = [self.standing(name) == REJECTED for name in self.basis or self.verdicts]
        vars(self)["rejected"] = all(standings) if self.basis else any(standings)

    def standing(self, name: str) -> str:
        return self.verdicts.get(name, Verdict(ALLOWED)).standing

    def among(self, names: Sequence[str]) -> Judgement:
        """For models that the user names, the best first.

        One alone is the answer, whatever the checks say.
        """
        basis = [name for name in names if len(names) == 1 or self.standing(name) != REJECTED]
        verdicts = {name: verdict for name, verdict in self.verdicts.items() if name in names}
        return Judgement(tuple(basis), verdicts, self.notes, self.lots, new_lot=self.new_lot)
