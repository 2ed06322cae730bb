"""The forms of life data, and of the fits and comparisons made from them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, UnsetType

from relfit.distributions import FAMILIES
from relfit.inference.bayes.libraries import CHAINS
from relfit.results.forms.fields import (
    Amount,
    Cells,
    Condition,
    Diagnostics,
    Estimate,
    Family,
    Filled,
    Finite,
    Form,
    Infinity,
    Name,
    NotNegative,
    Number,
    Positive,
    Probability,
    Questions,
    Share,
    Source,
    Units,
    Whole,
    check_ranges,
    require,
    same_length,
    unmixed,
)
from relfit.results.forms.stress import Term, check_stresses

Shape = Annotated[float, Meta(ge=1e-100, le=1e100)]


class Table(Form, kw_only=True):
    covariates: dict[str, Cells]
    source: Source | None

    def check_columns(self, *fields: str) -> None:
        same_length(self, *fields, covariates=self.covariates)
        unmixed({f"covariates.{name}": cells for name, cells in self.covariates.items()})


class LifeData(Table, kw_only=True):
    lower: Annotated[list[NotNegative], Filled]
    upper: list[NotNegative | Infinity]
    count: list[Units]
    entry: list[NotNegative] | Literal[0]
    time_unit: Name | None

    def __post_init__(self) -> None:
        self.check_columns("lower", "upper", "count", "entry")


class Counts(Table, kw_only=True):
    units: Annotated[list[Units], Filled]
    hours: list[Positive]
    failures: list[Units]

    def __post_init__(self) -> None:
        self.check_columns("units", "hours", "failures")


class Steps(Table, kw_only=True):
    start: Annotated[list[NotNegative], Filled]
    end: list[Positive | Infinity]
    profile: list[str]
    profile_column: Name

    def __post_init__(self) -> None:
        self.check_columns("start", "end", "profile")


class Handbook(Form, kw_only=True):
    hours: Positive
    probability: Probability


class Evidence(Form, kw_only=True):
    life: LifeData | None = None
    counts: Counts | None = None
    handbook: Handbook | None = None
    laws: list[Term]
    steps: Steps | UnsetType = UNSET
    mode: Name | None = None

    def __post_init__(self) -> None:
        given = [data for data in (self.life, self.counts, self.handbook) if data]
        require(len(given) == 1, "it needs exactly one of `life`, `counts` and `handbook`")
        require(self.mode in (None, *self.covariates), f"`mode` names no column: '{self.mode}'")

    @property
    def covariates(self) -> Mapping[str, Cells]:
        data = self.life or self.counts
        return {**(data.covariates if data else {}), **(self.steps.covariates if self.steps else {})}


class Structure(Form, kw_only=True):
    structure: Name
    forms: Annotated[list[tuple[Family, Shape | None]], Filled]
    shape_by: list[Name]


class Specification(Form, kw_only=True):
    """A fit without its data. The keys from `priors` on are those of a Bayesian fit."""

    family: Family
    shape: Shape | None
    use: Condition | None
    seed: Whole
    model: Structure | UnsetType = UNSET
    priors: dict[str, tuple[Finite, Finite]] | None = None
    prior_condition: Condition | None = None
    sampler: Literal["auto", "nuts"] | None = None
    draws: Annotated[list[Annotated[list[Finite], Filled]], Filled] | None = None
    diagnostics: Diagnostics | None = None

    def check(self, kind: str, evidence: Evidence, laws: list[Term]) -> None:
        first = self.model.forms[0] if self.model else (self.family, self.shape)
        require(first == (self.family, self.shape), "`family` and `shape` are not the first of `model.forms`")
        for family, shape in [(self.family, self.shape), *(self.model.forms if self.model else ())]:
            require(FAMILIES[family].shape_name or shape == 1, f"the `shape` of the {family} must be 1")
        require((kind == "handbook-life") == bool(evidence.handbook), f"`evidence` does not suit a {kind}")
        require(self.shape or not evidence.handbook, "a handbook figure needs a `shape`")
        check_stresses(
            laws, evidence.covariates, "covariates", use=self.use, prior_condition=self.prior_condition
        )
        if kind != "bayes-fit":
            require(self.priors is None, f"a {kind} has no `priors`")
            return
        require(self.priors and self.sampler, "a Bayesian fit needs `priors` and a `sampler`")
        priors = self.priors or {}
        check_ranges(priors)
        require({"b10", "mttf"} & set(priors), "`priors` has neither `b10` nor `mttf`")
        require(self.shape or "cv" in priors, "`priors.cv` is missing")
        for name in {"b10", "mttf", "cv"} & set(priors):
            require(priors[name][0] > 0, f"`priors.{name}` does not lie above 0")
        require(not self.draws or len(self.draws[0]) % CHAINS == 0, "`draws` are not of whole chains")
        require(bool(self.draws) == bool(self.diagnostics), "`draws` and `diagnostics` go together")
        require(self.draws or self.sampler != "nuts", "`draws` is missing")
        same_length(self, draws={str(line): draws for line, draws in enumerate(self.draws or ())})


class Fit(Specification, kw_only=True, tag_field="kind", tag="fit"):
    evidence: Evidence

    def __post_init__(self) -> None:
        self.check(str(self.__struct_config__.tag), self.evidence, self.evidence.laws)


class BayesFit(Fit, kw_only=True, tag="bayes-fit"):
    prior_condition: Condition | None


class HandbookLife(Fit, kw_only=True, tag="handbook-life"):
    pass


class Candidate(Specification, kw_only=True):
    kind: Literal["fit", "bayes-fit", "handbook-life"]
    laws: list[Term]


class Comparison(Form, kw_only=True):
    evidence: Evidence
    models: Annotated[dict[Name, Candidate], Filled]
    questions: Questions
    skipped: dict[Name, Name]

    def __post_init__(self) -> None:
        first = next(iter(self.models.values()))
        for name, model in self.models.items():
            try:
                model.check(model.kind, self.evidence, model.laws)
                require(model.family in name, f"the `family` is {model.family}")
                require(
                    (model.kind, model.use) == (first.kind, first.use),
                    "`kind` or `use` is not as in the others",
                )
            except ValueError as error:
                raise ValueError(f"in `models.{name}`, {error}") from None
        require(first.laws == self.evidence.laws, "`evidence.laws` are not those of the first of `models`")


class CountsAnalysis(Comparison, kw_only=True):
    def __post_init__(self) -> None:
        require(not self.evidence.life, "`evidence` holds neither counts nor a handbook figure")
        super().__post_init__()


class HoursRun(Table, kw_only=True):
    units: list[Units] | None
    edh: Annotated[list[Positive], Filled]
    failures: list[Units]
    stopped_at: Literal["time", "failure"]

    def __post_init__(self) -> None:
        self.check_columns("edh", "units", "failures")


class TotalHours(Form, kw_only=True, tag_field="kind", tag="total-hours"):
    counts: HoursRun
    laws: list[Term]
    use: Condition | None
    questions: Questions
    priors: dict[str, tuple[Positive, Positive]] | None

    def __post_init__(self) -> None:
        require(all(term.fixed is not None for term in self.laws), "each of `laws` needs its `fixed` slope")
        check_stresses(self.laws, self.counts.covariates, "counts.covariates", use=self.use)
        check_ranges(self.priors or {})


class Answers(Form, kw_only=True):
    group: Finite | str | None
    mttf: Amount
    b10: Amount
    median: Amount | UnsetType = UNSET
    b_life: dict[str, Amount] = {}
    gamma_life: dict[str, Amount] = {}
    reliability: dict[str, Amount] = {}
    hazard: dict[str, Amount] = {}
    remaining_life: dict[str, Amount] = {}


class GroupAnswer(Answers, kw_only=True):
    basis: list[Name]


class GroupEntry(Answers, kw_only=True):
    name: Annotated[str, Meta(pattern=f"^({'|'.join(FAMILIES)})\\b")]
    units: Whole
    failures: Whole
    status: Literal["ok", "unbounded", "unidentified"]
    warnings: str
    note: str
    params: dict[str, Number] = {}
    parameters: dict[str, Estimate] = {}
    slopes: dict[str, Estimate] = {}
    weight: Share | None = None
    loglik: Number = None
    aic: Number = None
    aicc: Number = None
    bic: Number = None

    def __post_init__(self) -> None:
        require(self.failures <= self.units, "there are more `failures` than `units`")
        require(self.status != "ok" or self.params or self.slopes, "`params` is missing")


class Description(Form, kw_only=True):
    units: Whole
    failures: Whole
    survivors: Whole
    dead_on_arrival: Whole
    time_unit: Name | None
    source: Source | None

    def __post_init__(self) -> None:
        require(
            self.units == self.failures + self.survivors, "`failures` and `survivors` do not make up `units`"
        )


class Groups(Form, kw_only=True):
    by: Name
    entries: Annotated[list[GroupEntry], Filled]
    data: Description
    assumptions: list[str]
    answers: list[GroupAnswer] | UnsetType = UNSET

    def __post_init__(self) -> None:
        units: dict[Any, int] = {entry.group: entry.units for entry in self.entries}
        total = sum(units.values())
        whole = self.data.units <= total <= self.data.units + self.data.dead_on_arrival
        require(whole, f"`entries` hold {total:,} units, and `data` {self.data.units:,}")
        answered = [answer.group for answer in self.answers] if self.answers else list(units)
        require(answered == list(units), "`answers` and `entries` are not of the same groups")
