"""The forms of degradation data, and of the fits and comparisons made from them."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import msgspec
from msgspec import Meta

from relfit.results.forms.fields import (
    Amount,
    Caveat,
    Condition,
    Diagnostics,
    Filled,
    Finite,
    Form,
    Name,
    NotNegative,
    Number,
    Positive,
    Questions,
    Source,
    Units,
    Whole,
    check_ranges,
    require,
    same_length,
    unmixed,
)
from relfit.results.forms.life import Answers, GroupAnswer, Table
from relfit.results.forms.stress import Term, check_stresses

MomentTerm = Literal["constant", "m0", "s0", "sqrt_m0_over_s0", "sqrt_t", "t", "ln_t", "t_power"]
MomentLaw = Annotated[dict[Literal[MomentTerm, "power"], Finite], Filled]
Direction = Literal[-1, 1]


class Data(Table, kw_only=True):
    unit: list[Finite | Name]
    time: Annotated[list[NotNegative], Filled]
    value: list[Finite]
    lot: list[Finite | Name] | None
    time_unit: Name | None
    missing: Whole

    def __post_init__(self) -> None:
        self.check_columns("time", "unit", "value", "lot")
        unmixed({"unit": self.unit, "lot": self.lot})


class Limits(Form, kw_only=True):
    lower: Finite | None
    upper: Finite | None

    def __post_init__(self) -> None:
        ends = [end for end in (self.lower, self.upper) if end is not None]
        require(ends, "there is neither a `lower` nor an `upper` limit")
        require(ends == sorted(set(ends)), "`lower` is not below `upper`")


class Starts(Form, kw_only=True):
    value: list[Finite]
    count: Annotated[list[list[Whole]], Filled]
    m0: list[list[Number]]
    s0: list[list[NotNegative | None]]
    lots: list[Units]

    def __post_init__(self) -> None:
        same_length(self, "count", "m0", "s0")
        widths = {"count": len(self.value), "m0": len(self.lots) + 1, "s0": len(self.lots) + 1}
        for name, width in widths.items():
            require(
                set(map(len, getattr(self, name))) == {width}, f"each row of `{name}` needs {width} value(s)"
            )


class Training(Form, kw_only=True):
    data: Data
    limits: Annotated[list[Limits], Filled]
    laws: list[Term]
    relative: bool
    initial: Finite | None
    covered: tuple[tuple[Number, Number], tuple[NotNegative | None, NotNegative | None]] | None
    resampled: Starts | None
    baseline: Literal["first"] | None = None
    since: Positive | None = None
    most: Annotated[int, Meta(ge=1)] | None = None


class Model(Form, kw_only=True, tag_field="name"):
    """The options of a model. `parameters` gives the range of each that it must have."""

    ranges: ClassVar[Mapping[str, Any]] = {}

    def parameters(self) -> Mapping[str, Any]:
        return self.ranges


class Moments(Model, kw_only=True, tag="moments"):
    mean: Annotated[list[MomentTerm], Filled] | MomentLaw
    sd: Annotated[list[MomentTerm], Filled] | MomentLaw
    section: Literal["normal", "lognormal", "weibull"]
    lots: Literal["lots", "sub-lots", "one"]
    seed: Whole

    def parameters(self) -> Mapping[str, Any]:
        terms = {f"{law}_{term}": Finite for law in ("mean", "sd") for term in getattr(self, law)}
        powers = {name.replace("t_power", "power"): Finite for name in terms if name.endswith("_t_power")}
        shape = {"weibull_shape": Positive} if self.section == "weibull" else {}
        return {**terms, **powers, **shape, "first_time": NotNegative}


class Conditional(Model, kw_only=True, tag="conditional"):
    logarithmic: bool

    ranges: ClassVar = {
        **dict.fromkeys(("drift", "gain", "centre"), Finite),
        **dict.fromkeys(("power", "spread", "spread_power"), NotNegative),
    }


class Paths(Model, kw_only=True, tag="paths"):
    form: Literal["linear", "power", "exponential"]
    direction: Direction

    ranges: ClassVar = {
        **dict.fromkeys(("log_rate", "start_mean"), Finite),
        **dict.fromkeys(("log_rate_sd", "start_sd", "noise"), NotNegative),
        "correlation": Annotated[float, Meta(ge=-1, le=1)],
    }

    def parameters(self) -> Mapping[str, Any]:
        return {**self.ranges, "power": Positive} if self.form == "power" else self.ranges


class Process(Model, kw_only=True):
    direction: Direction
    time_power: Positive | None

    def parameters(self) -> Mapping[str, Any]:
        return self.ranges if self.time_power else {**self.ranges, "power": Positive}


class Wiener(Process, kw_only=True, tag="wiener"):
    ranges: ClassVar = {"drift": Finite, "diffusion": NotNegative}


class VaryingWiener(Process, kw_only=True, tag="wiener-varying"):
    ranges: ClassVar = {"drift": Finite, "log_drift_sd": NotNegative, "diffusion": NotNegative}


class Gamma(Process, kw_only=True, tag="gamma"):
    ranges: ClassVar = {"shape": Positive, "scale": Positive}


class InverseGaussian(Process, kw_only=True, tag="inverse-gaussian"):
    ranges: ClassVar = {"theta": Positive, "eta": Positive}


class Curves(Model, kw_only=True, tag="curves"):
    """The parameters that depend on the shape are checked when the model is built."""

    shape: Name
    additive: bool
    own_bend: bool
    anchored: bool

    ranges: ClassVar = {
        **dict.fromkeys(("start_mean", "skew", "start_skew"), Finite),
        **dict.fromkeys(("start_sd", "noise", "relative_noise", "walk", "offset_sd"), NotNegative),
        "time_scale": Positive,
    }


class Draws(Form, kw_only=True):
    params: dict[str, list[Number]]
    method: Name
    units: Annotated[int, Meta(ge=1)] | None
    strata: Annotated[int, Meta(ge=1)]

    def __post_init__(self) -> None:
        same_length(self, params=self.params)


class Sampling(Diagnostics, kw_only=True):
    rhat: Positive | None  # type: ignore[assignment]  # importance sampling has no chains


class Posterior(Form, kw_only=True):
    diagnostics: Sampling
    priors: dict[str, tuple[Finite, Finite]]

    def __post_init__(self) -> None:
        check_ranges(self.priors)


def _within(place: str, values: Any, form: Any) -> None:
    try:
        msgspec.convert(values, form)
    except msgspec.ValidationError as error:
        raise ValueError(f"`{place}` is out of range: {str(error).partition(' - at')[0].lower()}") from None


class Trained(Form, kw_only=True):
    name: Name
    model: Moments | Conditional | Paths | Wiener | VaryingWiener | Gamma | InverseGaussian | Curves | None
    values: dict[str, Number]
    draws: Draws
    statistics: dict[str, Number]
    condition: Condition | None
    lot: Data | None
    reason: Name | None
    notes: list[Caveat]
    posterior: Posterior | None

    def __post_init__(self) -> None:
        if self.model is None:
            require(self.reason and not self.values, "there is no `model`")
            return
        credible = self.draws.method == "credible"
        require(
            not credible or (self.draws.params and self.draws.units is None), "`draws` are not a posterior's"
        )
        for name in ("elpd_loo", "pareto_k") if credible else ():
            require(name in self.statistics, f"`statistics.{name}` is missing")
        fitted = credible or not isinstance(self.model, Paths | Process)
        require(fitted or "loglik" in self.statistics, "`statistics.loglik` is missing")
        require(credible == bool(self.posterior), "`posterior` and `draws.method` disagree")
        slopes = {name: Finite for name in self.values if name.startswith("slope:")}
        for name, allowed in {**self.model.parameters(), **slopes}.items():
            require(name in self.values, f"`values.{name}` is missing")
            _within(f"values.{name}", self.values[name], allowed)
            # A resample may have no fit, or one at a limit.
            drawn = [each for each in self.draws.params.get(name, ()) if isinstance(each, float) and each]
            _within(f"draws.params.{name}", drawn, list[allowed])  # type: ignore[valid-type]
        unpaired = set(self.values) ^ set(self.draws.params)
        require(not unpaired, f"`values` and `draws.params` differ in {', '.join(sorted(unpaired))}")

    def check(self, training: Training) -> None:
        check_stresses(training.laws, training.data.covariates, "covariates", condition=self.condition)
        own_start = "start_mean" in self.values or isinstance(self.model, Moments | None)
        require(training.resampled or own_start, "`training.resampled` is missing")
        slopes = {name.removeprefix("slope:") for name in self.values if name.startswith("slope:")}
        free = [term for term in training.laws if term.fixed is None]
        require(not self.model or bool(slopes) == bool(free), "the slopes in `values` do not suit `laws`")


class Verdict(Form, kw_only=True):
    standing: Literal["allowed", "rejected", "outdone", "unfitted"]
    why: Name | None


class Judgement(Form, kw_only=True):
    basis: list[Name]
    verdicts: dict[str, Verdict]
    notes: list[Caveat]


class Fit(Trained, kw_only=True, tag_field="kind", tag="degradation-fit"):
    training: Training
    judgement: Judgement | None = None
    spanned: tuple[Trained, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        basis = self.judgement.basis if self.judgement else []
        require([fit.name for fit in self.spanned] == basis, "`spanned` does not hold `judgement.basis`")
        for fit in (self, *self.spanned):
            fit.check(self.training)


class ObservedLife(Form, kw_only=True, tag_field="kind", tag="observed-life"):
    training: Training
    condition: Condition | None
    notes: list[Caveat]


class Comparison(Form, kw_only=True):
    best: Name | None
    questions: Questions
    training: Training
    fits: Annotated[list[Trained], Filled]
    control: Data | None
    judgement: Judgement | None = None
    with_remaining: bool = False

    def __post_init__(self) -> None:
        names = [fit.name for fit in self.fits]
        require(len(set(names)) == len(names), "`fits` holds a model twice")
        require(self.best in (None, *names), f"`best` is none of {', '.join(names)}")
        fitted = {fit.name for fit in self.fits if fit.model}
        require(
            not self.judgement or set(self.judgement.basis) <= fitted,
            "`judgement.basis` names a model that is not in `fits`",
        )
        units = {self.training.data.time_unit, self.control and self.control.time_unit} - {None}
        require(len(units) < 2, "`control` and `training.data` differ in `time_unit`")
        for fit in self.fits:
            fit.check(self.training)


class GroupEntry(Answers, kw_only=True):
    name: str
    median: Amount
    units: Whole
    status: Literal["ok", "unbounded", "unidentified"]
    warnings: str
    note: str


class Description(Form, kw_only=True):
    units: Whole
    readings: Whole
    missing: Whole
    time_unit: Name | None
    source: Source | None


class Groups(Form, kw_only=True):
    by: Name
    entries: Annotated[list[GroupEntry], Filled]
    data: Description
    assumptions: list[str]
    answers: list[GroupAnswer]


class MomentLaws(Form, kw_only=True):
    mean: MomentLaw
    sd: MomentLaw
