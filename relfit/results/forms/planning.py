"""The forms of forecasts, test designs and stress ratings."""

from typing import Annotated

from msgspec import Meta

from relfit.results.forms import degradation, life
from relfit.results.forms.fields import (
    Caveat,
    Family,
    Filled,
    Finite,
    Form,
    Interval,
    Name,
    NotNegative,
    Percent,
    Positive,
    Probability,
    Sided,
    Source,
    Units,
    Whole,
    require,
    same_length,
)
from relfit.results.forms.inner import AnyLife
from relfit.results.forms.stress import Term, check_stresses


class Comparison(life.Comparison, kw_only=True, tag_field="kind", tag="comparison"):
    pass


class CountsAnalysis(life.CountsAnalysis, kw_only=True, tag_field="kind", tag="counts"):
    pass


class DegradationComparison(
    degradation.Comparison, kw_only=True, tag_field="kind", tag="degradation-comparison"
):
    pass


class GivenModels(Form, kw_only=True):
    given: AnyLife | Comparison | CountsAnalysis | DegradationComparison
    dist: Name | None


class Fleet(Form, kw_only=True):
    age: list[NotNegative]
    count: list[Units]
    time_unit: Name | None
    source: Source | None

    def __post_init__(self) -> None:
        same_length(self, "age", "count")


class Forecast(Form, kw_only=True):
    life: GivenModels
    fleet: Fleet
    ahead: Positive
    period: Positive
    until_age: Positive | None
    shipments: list[Units]
    confidence: Probability
    sided: Sided

    def __post_init__(self) -> None:
        periods = self.ahead / self.period
        require(1 <= periods <= 120, "`ahead` is not from 1 to 120 times `period`")
        one_each = -1e-9 <= len(self.shipments) - periods < 1
        require(one_each or not self.shipments, "`shipments` are not one for each period")


class Rating(Form, kw_only=True):
    life: GivenModels
    column: Name
    required: Positive
    gamma: Percent | None
    confidence: Probability
    interval: Interval
    sided: Sided


class PlannedLife(Form, kw_only=True):
    family: Family
    location: Annotated[float, Meta(ge=-700, le=700)]
    sharpness: Annotated[float, Meta(ge=-700, le=700)]


class Planning(Form, kw_only=True):
    life: PlannedLife
    laws: tuple[Term]
    use: Finite
    highest: Finite
    hours: Positive
    gamma: Percent

    def __post_init__(self) -> None:
        require(self.laws[0].fixed, "`laws` needs its `fixed` slope")
        require(self.use != self.highest, "`highest` is the same as `use`")
        check_stresses(self.laws, {self.laws[0].column: [self.use, self.highest]}, "use")


class Allocation(Form, kw_only=True):
    levels: Annotated[list[Finite], Meta(min_length=2)]
    units: Annotated[list[Units], Filled]

    def __post_init__(self) -> None:
        same_length(self, "levels", "units")
        require(self.levels == sorted(set(self.levels)), "`levels` do not rise")


class Design(Form, kw_only=True):
    planning: Planning
    units: Annotated[int, Meta(ge=6, le=100_000)]
    given: Allocation | None
    time_unit: Name | None
    seed: Whole
    doubts: list[Caveat]

    def __post_init__(self) -> None:
        require(
            not self.given or sum(self.given.units) == self.units, "`given.units` do not add up to `units`"
        )
