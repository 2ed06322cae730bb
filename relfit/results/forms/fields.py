"""The ranges, and the small forms, that many kinds of result share."""

from collections.abc import Iterable, Mapping, Sized
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from relfit.distributions import FAMILIES
from relfit.inference.estimate import METHODS

LARGEST = 1e308  # a bound on both sides also keeps out NaN

Finite = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Meta(gt=0, le=LARGEST)]
NotNegative = Annotated[float, Meta(ge=0, le=LARGEST)]
Share = Annotated[float, Meta(ge=0, le=1)]
Probability = Annotated[float, Meta(gt=0, lt=1)]
Percent = Annotated[float, Meta(gt=0, lt=100)]
Whole = Annotated[int, Meta(ge=0)]
Units = Annotated[float, Meta(ge=0, lt=2**53, multiple_of=1)]  # a count in a column of floats
Name = Annotated[str, Meta(min_length=1)]
Sided = Literal["two", "lower", "upper"]
Filled = Meta(min_length=1)

# JSON has no infinity and no NaN: they are stored as text and as null.
Infinity = Literal["Infinity"]
Number = Finite | Literal["Infinity", "-Infinity"] | None
Cells = list[Finite | str | None]  # a column of numbers or of labels
Condition = Annotated[dict[str, Finite | str], Filled]


def one_of(names: Iterable[str]) -> Any:
    """The names in one of the package's own tables, so that a new entry there needs none here."""
    return Literal[tuple(names)]


Family: Any = one_of(FAMILIES)
Interval: Any = one_of(METHODS)


class Form(Struct, kw_only=True):
    pass


def require(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)


def same_length(form: Form, *fields: str, **more: Mapping[str, Sized]) -> None:
    """Those of `fields` that are lists, and the columns of each mapping in `more`, must be equally long."""
    columns = {name: cells for name in fields if isinstance(cells := getattr(form, name), list)}
    named = {f"{field}.{name}": cells for field, table in more.items() for name, cells in table.items()}
    lengths = [(name, len(cells)) for name, cells in (columns | named).items()]
    for name, length in lengths[1:]:
        first, wanted = lengths[0]
        require(length == wanted, f"`{name}` has {length:,} value(s), and `{first}` has {wanted:,}")


def unmixed(columns: Mapping[str, list[Any] | None]) -> None:
    """A number among labels, or a label among numbers, would change the meaning of the whole column."""
    for name, cells in columns.items():
        if cells and str in (types := set(map(type, cells))) and len(types) > 1:
            labels = {cell for cell in cells if isinstance(cell, str)}
            require(labels <= {"Infinity", "-Infinity"}, f"`{name}` mixes text with numbers or nulls")


class Source(Form, kw_only=True):
    name: str
    sha256: str | None
    columns: dict[str, str]
    notes: list[str]
    doubts: tuple[str, ...] = ()
    units: dict[str, str] = {}
    unread: dict[str, str] = {}


class Caveat(Form, kw_only=True):
    code: Name
    message: Name


class Estimate(Form, kw_only=True):
    value: Number
    lower: Number
    upper: Number
    confidence: Probability | None
    method: Name | None
    sided: Sided = "two"

    def __post_init__(self) -> None:
        ends = [float(end) for end in (self.lower, self.upper) if end is not None]
        require(ends == sorted(ends), "`lower` is above `upper`")
        require(not ends or (self.confidence and self.method), "the bounds lack a `confidence` or a `method`")


class Amount(Estimate, kw_only=True):
    """An estimate of a life, a rate or a probability."""

    value: NotNegative | Infinity | None
    lower: NotNegative | Infinity | None
    upper: NotNegative | Infinity | None


class Questions(Form, kw_only=True):
    confidence: Probability
    interval: Interval
    sided: Sided
    b_life: list[Percent]
    gamma: list[Percent]
    at: list[Positive]


class Diagnostics(Form, kw_only=True):
    sampler: Name
    rhat: Positive
    ess: NotNegative
    divergences: Whole


def check_ranges(priors: Mapping[str, tuple[float, float]]) -> None:
    for name, (low, high) in priors.items():
        require(low < high, f"the range of `priors.{name}` does not rise")
