"""What a degradation model defines. It turns parameters into probabilities, wherever they came from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
from scipy import special

from relfit.degradation.lot.initial_values import Start, Starts
from relfit.degradation.lot.limits import Limits
from relfit.degradation.lot.resampling import Params
from relfit.degradation.lot.sample import FEWEST_SPECIMENS, Sample
from relfit.distributions.base import Distribution
from relfit.distributions.tabulated import TabulatedLife
from relfit.errors import RelfitWarning
from relfit.numeric import Array
from relfit.stored.fields import one_of
from relfit.stored.record import Record

LawTerms: TypeAlias = Sequence[str] | Mapping[str, float]  # names to fit, or published coefficients
Direction = Annotated[int, one_of((-1, 1))]


class NotApplicable(Exception):
    """Why a model cannot describe these readings. The other models still run."""


@dataclass(frozen=True)
class Options:
    section: str = "auto"
    mean_terms: LawTerms | None = None
    sd_terms: LawTerms | None = None
    path: str = "auto"
    time_power: float | None = 1.0  # None to fit it
    seed: int = 0


def normal_below(gap: Array, sd: Array) -> Array:
    """The chance that a normal variable lies at most `gap` above its mean, even with no spread."""
    return special.ndtr(np.where((gap == 0) & (sd == 0), np.inf, gap / sd))


def between(below_upper: Array, above_lower: Array) -> Array:
    """The chance of lying within two limits, written so that a small one keeps its digits."""
    return np.maximum(np.minimum(below_upper, above_lower) - (1 - np.maximum(below_upper, above_lower)), 0)


def log_or_lowest(value: Array) -> Array:
    return np.log(np.maximum(value, 0))


def require_specimens(count: int, which: str) -> None:
    if count < FEWEST_SPECIMENS:
        raise NotApplicable(f"it needs {FEWEST_SPECIMENS} or more specimens {which}, and there are {count}")


@dataclass(frozen=True)
class DegradationModel(Record, ABC):
    """A subclass's fields say which variant of the model it is, such as a linear or a power path.

    Fitted parameters are no fields: methods take them, with times and starts, as arrays that broadcast.
    """

    tag = "name"
    name: ClassVar[str]
    observations: ClassVar[str | None] = None  # what its likelihood is of, if it has one
    follows_paths: ClassVar[bool] = True  # False where it describes each time section on its own
    ranges: ClassVar[Mapping[str, Any]] = {}  # of the parameters that every form has
    _by_name: ClassVar[dict[str, type]] = {}

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            cls._by_name[cls.name] = cls

    @classmethod
    def subclass(cls, name: str) -> type | None:
        return cls._by_name.get(name)

    def parameters(self) -> Mapping[str, Any]:
        """Those that a stored fit of this form must have, each with its range."""
        return self.ranges

    @abstractmethod
    def faster(self, p: Params, factor: Array) -> Params:
        """The parameters that change where specimens age `factor` times as fast."""

    @abstractmethod
    def below(self, p: Params, y: Array, t: Array, start: Start, side: int = 1) -> Array:
        """The chance that the reading at `t` is at most `y`; with `side` −1, at least `y`."""

    @abstractmethod
    def assumption(self) -> str: ...

    def inside(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        """The chance that the reading at `t` is within the limits."""
        below = 1.0 if limits.upper is None else self.below(p, limits.upper, t, start)
        return between(below, 1.0 if limits.lower is None else self.below(p, limits.lower, t, start, -1))

    def survival(self, p: Params, limits: Limits, t: Array, start: Start) -> Array:
        """The chance that the specimen has not failed by `t`."""
        return self.inside(p, limits, t, start) * limits.hold(start.value)

    def population(self, p: Params, starts: Starts | None, points: int) -> tuple[Start, Array]:
        """Starts and their weights along the last of three axes: replicate, time and start."""
        if starts is not None:
            start = Start(starts.value, starts.m0[:, None, :1], starts.s0[:, None, :1])
            return start, starts.count[:, None]
        score = np.linspace(-4.5, 4.5, points)
        return self.assumed_start(p, score), np.exp(-0.5 * score**2)

    def assumed_start(self, p: Params, score: Array) -> Start:
        """Where nothing was read at time 0, initial values are normal, with an estimated mean and spread."""
        return Start(p["start_mean"] + p["start_sd"] * score, p["start_mean"], p["start_sd"])

    def one_rate(self, p: Mapping[str, float], sample: Sample) -> float:
        """The p-value of one rate for all specimens, where the model assumes that."""
        return 1.0

    def doubts(self, p: Mapping[str, float], sample: Sample) -> list[RelfitWarning]:
        """Where the training data contradict an assumption of the model."""
        return []

    def cautions(self, p: Params, t: Array, start: Start) -> list[RelfitWarning]:
        """Whatever is wrong with a prediction at these times."""
        return []

    def distribution(self, p: Mapping[str, float], limits: Limits, start: float) -> Distribution | None:
        """The life from one initial value, where a named family gives it."""
        return None

    def life(self, p: Params, limits: Limits, relative: bool) -> TabulatedLife | None:
        """The life of the whole lot, where the model finds it better than by averaging `survival`."""
        return None

    def restarted(self, p: Params, before: Start | None, after: Start) -> Params:
        """What `life` must know of another lot's initial readings."""
        return {}

    def form_fields(self) -> dict[str, Any]:
        return asdict(self)


class RefittedModel(DegradationModel):
    """A model that is refitted to resampled specimens, for its intervals and for cross-validation."""

    @classmethod
    @abstractmethod
    def choose(cls, sample: Sample, options: Options) -> tuple[Self, list[RelfitWarning]]:
        """The form that suits the training data. Raises NotApplicable."""

    @abstractmethod
    def estimate(self, sample: Sample, weights: Array) -> Params:
        """The parameters at the mean stress, for each row of specimen weights; the first row is all 1."""

    def mean_shape(self) -> str | None:
        """The shape that its mean path has, if any. The checks of that shape are checks of this model."""
        return None


_Form = TypeVar("_Form", bound=RefittedModel)


def fit_forms(forms: Sequence[_Form], sample: Sample) -> dict[_Form, Params]:
    """The estimates of those forms of a model that apply."""
    fits, refusals = {}, []
    for form in forms:
        try:
            fits[form] = form.estimate(sample, np.ones((1, sample.units)))
        except NotApplicable as refusal:
            refusals.append(refusal)
    if not fits:
        raise refusals[0]
    return fits
