"""The forms of the results that support a decision."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from relfit.results.forms.fields import (
    Amount,
    Caveat,
    Family,
    Filled,
    Finite,
    Form,
    Name,
    NotNegative,
    Percent,
    Positive,
    Probability,
    Share,
    Sided,
    Source,
    Units,
    Whole,
    require,
    same_length,
)
from relfit.results.forms.inner import AnyLife, Known
from relfit.results.forms.stress import Term, check_stresses


class Factor(Form, kw_only=True):
    laws: Annotated[list[Term], Filled]
    test: dict[str, Finite]
    use: dict[str, Finite]

    def __post_init__(self) -> None:
        require(all(term.fixed is not None for term in self.laws), "each of `laws` needs its `fixed` slope")
        check_stresses(self.laws, self.test, "test", use=self.use)


class Plan(Form, kw_only=True):
    measure: Literal["mttf", "fit", "life"]
    target: Positive
    gamma: Percent
    over: Positive | None
    units: Annotated[int, Meta(ge=1, le=10**15)] | None
    hours: Positive | None
    failures: Annotated[int, Meta(ge=0, le=10**9)]
    confidence: Probability
    families: Annotated[list[Family], Filled]
    cv: Positive
    factor: Positive
    true: list[Positive]
    shape: Positive | None = None
    repaired: bool = False

    def __post_init__(self) -> None:
        require((self.units is None) != (self.hours is None), "it needs exactly one of `units` and `hours`")
        enough = self.repaired or self.units is None or self.failures < self.units
        require(enough, "`failures` is not below `units`")
        require(not self.repaired or self.families == ["exponential"], "`repaired` needs a constant rate")
        constant = self.measure != "fit" or self.families == ["exponential"]
        require(self.over or constant, "a FIT target needs `over`")


class Standby(Form, kw_only=True):
    part: AnyLife | None
    standby_ratio: Share | None
    spares: Annotated[int, Meta(ge=1, le=20)]
    needed: Annotated[int, Meta(ge=1, le=1000)]
    module_rate: Positive | None
    gamma: Percent
    at: Positive | None
    confidence: Probability
    sided: Sided
    doubts: list[Caveat]
    switch: Share = 1.0

    def __post_init__(self) -> None:
        require(self.part or self.at, "it needs a `part` or a required life, `at`")
        single = self.spares == self.needed == 1
        constant = not self.part or (isinstance(self.part, Known) and self.part.family == "exponential")
        require(
            not self.module_rate or (single and constant), "`module_rate` needs a given rate and one spare"
        )


class PartsList(Form, kw_only=True):
    part: Annotated[list[Name], Filled]
    quantity: list[Units]
    fit: list[NotNegative | None]
    factor: list[NotNegative]
    ea: list[NotNegative | None]
    ref_kelvin: list[Positive | None]
    load_exponent: list[NotNegative | None]
    row: list[Annotated[int, Meta(ge=0, lt=2**53)]]
    source: Source

    def __post_init__(self) -> None:
        same_length(self, *self.__struct_fields__)
        for line, (ea, kelvin) in enumerate(zip(self.ea, self.ref_kelvin, strict=True)):
            require(kelvin or not ea, f"`ea[{line}]` has no `ref_kelvin`")


class Rate(Amount, kw_only=True):
    value: NotNegative
    lower: NotNegative
    upper: NotNegative | Literal["Infinity"]


class Parts(Form, kw_only=True):
    listed: PartsList
    tested: list[tuple[Rate, Annotated[list[Whole], Filled]]]
    tests: list[Whole] | UnsetType = UNSET
    count_only: bool
    temp_c: Annotated[float, Meta(gt=-273.15, le=1e308)] | None
    load: Positive
    at: Positive
    wear_out: AnyLife | None
    confidence: Probability
    sided: Sided
    doubts: list[Caveat]

    def __post_init__(self) -> None:
        same_length(self, "tested", "tests")
        blank = [line for line, fit in enumerate(self.listed.fit) if fit is None]
        tested = sorted(line for _, lines in self.tested for line in lines)
        require(blank == tested, "the lines in `tested` are not those with no `listed.fit`")
