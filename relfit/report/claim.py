"""The opening lines of a page: its claim, and whatever speaks against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relfit.errors import RelfitWarning
from relfit.numeric import fraction_for_percent, listing
from relfit.results.meanings import OBJECTIONS


@dataclass(frozen=True)
class Claim:
    clause: str  # with no full stop, since an objection may follow
    sequel: str = ""  # any further sentences
    rejected: bool = False  # the verdict on the life behind it
    objections: Sequence[str] = ()  # beyond those that the warnings raise
    gamma: float | None = None  # a percent on which the claim rests wholly

    def text(self, warnings: Sequence[RelfitWarning]) -> str:
        codes, before = {caveat.code for caveat in warnings}, []
        if "column_matters" in codes:  # which says more
            codes.discard("stress_ignored")
        if self.gamma and fraction_for_percent(self.gamma):
            codes.discard("percent_as_fraction")
            before.append(f"Did you mean {100 * self.gamma:.12g}% (--gamma {100 * self.gamma:.12g})?")
        if self.rejected:
            before.append("No model tried fits these data, so do not rely on this.")
        objections = [text for code, text in OBJECTIONS.items() if code in codes] + list(self.objections)
        but = f"; but {listing(objections)}, so read the warnings first" if objections else ""
        return " ".join(
            [*before, f"{self.clause[0].upper()}{self.clause[1:]}{but}.", self.sequel.strip()]
        ).strip()
