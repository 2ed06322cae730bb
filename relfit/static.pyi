"""Types that exist only for a type checker, so that it finds the slips in a user's script."""

# The classes that are joined at the end were not written to be joined, so their members clash.
# mypy: disable-error-code="misc, override, assignment"

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import IO, Any, Literal, Required, TypeAlias, TypedDict, Unpack, overload

import pandas as pd
from typing_extensions import TypeVar

from relfit.decisions.accelerated_test.result import Designs
from relfit.decisions.demonstration import Plan
from relfit.decisions.factor import Factor
from relfit.decisions.forecast.groups import ForecastGroups
from relfit.decisions.forecast.result import Forecast
from relfit.decisions.parts.result import PartsPrediction
from relfit.decisions.rating import Rating
from relfit.decisions.standby.result import Standby
from relfit.degradation import DegradationComparison, DegradationFit, MomentLaws
from relfit.degradation.groups import DegradationGroups
from relfit.degradation.models.base import LawTerms
from relfit.inference.estimate import Estimate
from relfit.life.counts.analysis import CountsAnalysis
from relfit.life.counts.total_hours import TotalHours
from relfit.life.fits.bayes import BayesFit
from relfit.life.fits.handbook import HandbookLife
from relfit.life.fits.likelihood import LikelihoodFit
from relfit.life.groups.counts import CountsGroups
from relfit.life.options import Names
from relfit.numeric import Floats, Given, Several
from relfit.repairable.groups import RepairGroups
from relfit.repairable.result import Repairs
from relfit.results.fit import Asking
from relfit.stress.laws import Condition, StressSpec

Value = TypeVar("Value", default=float, covariant=True)  # `typing` takes a default only from Python 3.13

# What a reader takes: a path, a bundled name, an open file or a DataFrame; for life, also a list of times.
Table: TypeAlias = str | PathLike[str] | IO[Any] | pd.DataFrame | Several

# ---- Keywords: the fields of `Recipe`, `Questions` and `Request`. A test holds them together. ----

class _ModelKeywords(TypedDict, total=False):
    model: str | None
    cv: float | None
    shape: float | None
    use: Condition | None
    fixed: Mapping[str, float] | None
    temp_unit: str | None
    quadratic: Names | None
    interaction: Names | Sequence[Sequence[str]] | None
    shape_by: Names | None
    steps: Any
    mode: str | None
    rounded: str | None
    method: str
    priors: Mapping[str, tuple[float, float]] | None
    sampler: str
    seed: int

class FitKeywords(_ModelKeywords, total=False):
    stress: StressSpec | None
    progress: bool

class GroupKeywords(_ModelKeywords, total=False):
    stress: StressSpec | Sequence[StressSpec] | None

class RecipeKeywords(GroupKeywords, total=False):
    progress: bool

class QuestionKeywords(TypedDict, total=False):
    confidence: float
    interval: str
    sided: str
    b_life: Given
    gamma: Given
    at: Given
    require: Mapping[str, float] | None

class CompareKeywords(RecipeKeywords, QuestionKeywords): ...

class ForecastKeywords(RecipeKeywords, total=False):
    ahead: Required[float]
    period: float | None
    until_age: float | None
    ages: Any
    shipments: Given | None
    confidence: float
    sided: str

class DegradationKeywords(TypedDict, total=False):
    upper: Given | None
    lower: Given | None
    relative: bool
    initial: float | None
    baseline: str | None
    since: float | None
    stress: StressSpec | None
    use: Mapping[str, float] | None
    fixed: Mapping[str, float] | None
    temp_unit: str | None
    section: str
    mean_terms: LawTerms | None
    sd_terms: LawTerms | None
    path: str | Callable[..., Floats]
    time_power: float
    replicates: int | None
    seed: int
    method: str
    priors: Mapping[str, tuple[float, float]] | None
    progress: bool

# ---- Answers. Some keys are there only where the question or the model calls for them. ----

class _Without(TypedDict):
    mttf: Estimate
    b10: Estimate

class _Part(_Without):
    name: str
    share: Estimate
    median: Estimate
    failures: int
    status: str
    without: _Without

class _EndOfTest(TypedDict):
    time: float
    reliability: Estimate

class _Lot(TypedDict):
    median: Estimate
    b10: Estimate

class _Lots(TypedDict):
    worst: str
    each: Mapping[str, _Lot]
    p_value: float
    pooled: bool
    shape: str

class LifeAnswer(TypedDict):
    mttf: Estimate
    median: Estimate
    b10: Estimate
    basis: list[str]
    rejected: bool
    requirement: Mapping[str, Any]
    b_life: Mapping[str, Estimate]
    gamma_life: Mapping[str, Estimate]
    reliability: Mapping[str, Estimate]
    hazard: Mapping[str, Estimate]
    remaining_life: Mapping[str, Estimate]
    slopes: Mapping[str, Estimate]
    end_of_test: _EndOfTest
    fraction: Estimate
    threshold: Estimate
    lot_sd: Estimate
    lots: _Lots
    modes: list[_Part]
    populations: list[_Part]

class CountsAnswer(LifeAnswer):
    hours: float
    fit: Mapping[str, float]
    afr_percent: Estimate

class _Period(TypedDict):
    start: float
    end: float
    shipped: int
    failures: Estimate

class ForecastAnswer(TypedDict):
    failures: Estimate
    periods: list[_Period]
    basis: list[str]

class RepairsAnswer(TypedDict):
    mtbf: Estimate
    mtbf_average: Estimate
    mean_repairs: Estimate
    repairs: Estimate
    trend: str
    basis: list[str]
    rejected: bool

class RatingAnswer(TypedDict):
    stress: Estimate
    basis: list[str]

# ---- Results whose class depends on a value: a method, the kind of counts, or what a file holds. ----
# Each has the members of every class that it may be. A union would refuse all that they do not share.
# A member has the type of the first base that has it, or is `Any` where users need it in two meanings.

class AnyLifeFit(LikelihoodFit, BayesFit, HandbookLife): ...

class AnyCountsFit(AnyLifeFit, TotalHours):
    factors: Any

class AnyCountsComparison(CountsAnalysis, TotalHours):
    label: Any

class AnyResult(
    AnyCountsFit, AnyCountsComparison, DegradationFit, DegradationComparison, DegradationGroups, MomentLaws,
    Factor, Plan, Standby, Forecast, Designs, Rating, PartsPrediction, CountsGroups, ForecastGroups,
    Repairs, RepairGroups,
):  # fmt: skip
    answer: _AnyAnswer
    asked: Any
    checks: Mapping[str, Any]
    data: Any
    entries: Any
    label: Any
    laws: Any
    model: Any
    models: Mapping[str, _AnyEntry]
    parts: Any
    remaining: Any
    def __getitem__(self, name: str) -> _AnyEntry: ...
    ask = DegradationComparison.ask
    @overload
    def reliability(self, t: float, **asking: Unpack[Asking]) -> Estimate: ...
    @overload
    def reliability(self, t: Several, **asking: Unpack[Asking]) -> Estimate[Floats]: ...
    @overload
    def reliability(self, t: Given, *, m0: float, s0: float, **limits: Any) -> Any: ...  # of `MomentLaws`

class _AnyEntry(Mapping[str, Any], AnyResult):
    """A model of a comparison, or an entry of a decision."""

class _AnyAnswer(Mapping[Any, Any]):
    """Any key will do, since that of groups is keyed by their names."""

    @overload
    def __getitem__(self, key: Literal["mttf", "median", "b10", "failures", "stress"]) -> Estimate: ...
    @overload
    def __getitem__(self, key: Any) -> Any: ...
