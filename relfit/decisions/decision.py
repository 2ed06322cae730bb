"""What the results of decisions share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from relfit.errors import UnknownModel
from relfit.results.figures import recalled
from relfit.results.result import Result, frame_of

if TYPE_CHECKING:
    import pandas as pd


class Decision(Result):
    """It has an entry for each model, plan or scheme, under its name."""

    if TYPE_CHECKING:

        @property
        def entries(self) -> Mapping[str, Mapping[str, Any]]: ...

    def __getitem__(self, name: str) -> Mapping[str, Any]:
        if name not in self.entries:
            raise UnknownModel(f"'{name}' is not among these: {', '.join(self.entries)}")
        return self.entries[name]

    def recall(self, file: Mapping[str, Any]) -> Self:
        return recalled(self, {**file, "entries": {entry["name"]: entry for entry in file["models"]}})

    def to_frame(self) -> pd.DataFrame:
        return frame_of(self.entries.values())
