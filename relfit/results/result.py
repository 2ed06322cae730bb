"""What every result offers: a summary, a table, and a state that can be stored."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd


def _flatten(entry: Mapping[str, Any], prefix: str, row: dict[str, Any]) -> dict[str, Any]:
    for key, value in entry.items():
        name = prefix + key
        if isinstance(value, float | str | int | None):
            row[name] = value
        elif isinstance(value, Estimate):
            row[name], row[name + "_lower"], row[name + "_upper"] = value.value, value.lower, value.upper
            row[name + "_method"] = value.method
        elif hasattr(value, "p_value"):
            row[name + "_p"] = value.p_value
        elif isinstance(value, list) and all(isinstance(part, Mapping) for part in value):
            for part in value:  # such as the failure modes, each under its own name
                _flatten({k: v for k, v in part.items() if k != "name"}, f"{name}_{part['name']}_", row)
        elif not isinstance(value, Mapping):
            row[name] = value
        elif key != "params" or prefix == "slopes_":
            _flatten(value, "" if name in ("diagnostics", "checks") else name + "_", row)
    return row


def frame_of(entries: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """JSON entries as a flat table. An estimate `x` becomes x, x_lower, x_upper and x_method."""
    import pandas as pd

    # The parameters come last, since they differ from row to row.
    return pd.DataFrame([_flatten(entry, "", {}) | entry.get("params", {}) for entry in entries])


def _picklable(state: Any) -> Any:
    """A state as `from_state` would get it from a file, except that arrays stay arrays."""
    if isinstance(state, Mapping):
        return {key: _picklable(item) for key, item in state.items()}
    if isinstance(state, list | tuple):
        return [_picklable(item) for item in state]
    return _picklable(state.to_dict()) if hasattr(state, "to_dict") else state


class Stored(ABC):
    """Dictionaries here may hold arrays, estimates, NaN and infinity: `storage` makes JSON of them."""

    kind: ClassVar[str]  # names the class in stored files, so it never changes

    if TYPE_CHECKING:  # a field in some results, computed in others

        @property
        def warnings(self) -> tuple[RelfitWarning, ...]: ...

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that `from_state` needs to rebuild this result."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        """Rebuild a result. Arrays come back as lists, with None for NaN and 'Infinity' as text."""

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (_picklable(self.state()),)


class Result(Stored):
    loaded_from: tuple[int, ...] | None = None  # identifies the file, under any of its names

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The answers, as `--json` prints them."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table."""

    def recall(self, file: Mapping[str, Any]) -> Self:
        """This result, just rebuilt from `file`, with the figures that stand in the file's own answers."""
        return self

    def _repr_html_(self) -> str:
        from html import escape

        caveats = "".join(f"<p>{escape(str(caveat))}</p>" for caveat in self.warnings)
        return self.to_frame().to_html(index=False) + caveats
