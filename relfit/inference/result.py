"""What every result offers: a summary, a table, and a state that can be stored."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

from relfit.errors import RelfitWarning

if TYPE_CHECKING:
    import pandas as pd


class Result(ABC):
    """Dictionaries here may hold arrays, estimates, NaN and infinity: `report.storage` makes JSON of them."""

    kind: ClassVar[str]  # names the class in stored files, so it never changes

    if TYPE_CHECKING:  # a field in some results, computed in others

        @property
        def warnings(self) -> tuple[RelfitWarning, ...]: ...

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The answers, as `--json` prints them."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that `from_state` needs to rebuild this result."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        """Rebuild a result. Arrays come back as lists, with None for NaN and 'Infinity' as text."""

    def _repr_html_(self) -> str:
        from html import escape

        caveats = "".join(f"<p>{escape(str(caveat))}</p>" for caveat in self.warnings)
        return self.to_frame().to_html(index=False) + caveats
