"""What every result offers: a summary, a table, and a state that can be stored."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.results.kinds import KINDS, class_of, view
from relfit.stored.record import Record, picklable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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


def read_only(answer: Mapping[str, Any]) -> Any:
    """An answer that cannot be changed. The property that returns it declares its keys."""
    return MappingProxyType(answer)


class Stored(Record, ABC):
    """A result, or a life that is stored inside one."""

    tag = "kind"
    kind: ClassVar[str]  # names the class in stored files, so it never changes

    if TYPE_CHECKING:  # a field in some results, computed in others

        @property
        def warnings(self) -> tuple[RelfitWarning, ...]: ...

    @classmethod
    def subclass(cls, name: str) -> type | None:
        return class_of(name) if name in KINDS else None


class Result(Stored):
    loaded_from: tuple[int, ...] | None = None  # identifies the file, under any of its names
    loaded_answers: Mapping[str, Any] | None = None  # all of that file but its state

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The answers, as `--json` prints them."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table."""

    def recall(self, file: Mapping[str, Any]) -> Self:
        """This result, just rebuilt from `file`, with the figures that stand in the file's own answers."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self), picklable(self.state()), self.loaded_answers)

    def summary(self, details: bool = False) -> str:
        """What the command prints: one screen or, with `details`, everything."""
        return view("summary")(self, details)

    def plot(self, ax: Axes | None = None) -> Axes:
        """The main plot, on the given axes or on new ones. `relfit.plots` has the others."""
        return view("plot")(self, ax)

    def __str__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return view("cell")(self)


def reopened(result: Result, file: Mapping[str, Any]) -> Result:
    """With the figures of its file, which then go with it into a pickle."""
    result = result.recall(file)
    vars(result)["loaded_answers"] = {key: item for key, item in file.items() if key != "state"}
    return result


def _unpickled(cls: type[Result], state: Any, answers: Mapping[str, Any] | None) -> Result:
    result = cls.from_state(state)
    return reopened(result, {**answers, "state": state}) if answers else result
