"""What the results of decisions share."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self

from relfit.errors import UnknownModel
from relfit.results.figures import recalled
from relfit.results.result import Result, frame_of

if TYPE_CHECKING:
    import pandas as pd

    from relfit.inference.estimate import Estimate
    from relfit.results.given import GivenModels


class Decision(Result):
    """It has an entry for each model, plan or scheme, under its name."""

    if TYPE_CHECKING:

        @property
        def entries(self) -> Mapping[str, Mapping[str, Any]]: ...

    def __getitem__(self, name: str) -> Mapping[str, Any]:
        if name not in self.entries:
            raise UnknownModel(f"'{name}' is not among these: {', '.join(self.entries)}")
        return self.entries[name]

    def _answers(self, *asked: str, answer: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """For `to_dict`: any answer, the entries, and the fields that say what was asked."""
        found = {"models": list(self.entries.values()), "best": answer["basis"][0] if answer else None}
        return ({"answer": answer} if answer else {}) | found | {key: getattr(self, key) for key in asked}

    def recall(self, file: Mapping[str, Any]) -> Self:
        return recalled(self, {**file, "entries": {entry["name"]: entry for entry in file["models"]}})

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.entries.values())


def model_entries(
    life: GivenModels, key: str, found: Mapping[str, Estimate]
) -> Mapping[str, Mapping[str, Any]]:
    """Of a decision that each model answers with one figure."""
    entries = {name: {"name": name, "status": life.models[name].status, key: found[name]} for name in found}
    return MappingProxyType(entries)
