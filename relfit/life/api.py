"""`fit` and `compare`: from data to one fitted model, or to every candidate side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack, overload

from relfit.data.counts import Counts
from relfit.data.handbook import Handbook
from relfit.data.life import LifeData
from relfit.distributions import Distribution, family_named
from relfit.errors import (
    OutOfReach,
    RelfitError,
    RelfitWarning,
    add_warnings,
    cv_ignored,
    emit,
    unused_option,
)
from relfit.life.checks.factors import unequal_shapes
from relfit.life.checks.lots import needs_lots
from relfit.life.counts.analysis import CountsAnalysis
from relfit.life.counts.total_hours import TotalHours
from relfit.life.fits.base import LifeFit
from relfit.life.models import LifeModel, Lots, Single
from relfit.life.options import Names, Recipe
from relfit.life.prepare.evidence import Data
from relfit.life.selection.answer import contenders_of, decide
from relfit.life.selection.comparison import LifeComparison
from relfit.life.selection.ranking import supported
from relfit.life.selection.richer_models import needed_structure
from relfit.numeric import DEFAULT_SEED, Given
from relfit.results.questions import Questions
from relfit.stress.laws import Condition, StressSpec

if TYPE_CHECKING:
    from relfit.static import (
        AnyCountsComparison,
        AnyCountsFit,
        AnyLifeFit,
        CompareKeywords,
        FitKeywords,
        Table,
    )


@overload
def fit(data: LifeData | Handbook, dist: str, **fitting: Unpack[FitKeywords]) -> AnyLifeFit: ...
@overload
def fit(data: Counts | Table, dist: str, **fitting: Unpack[FitKeywords]) -> AnyCountsFit: ...
def fit(
    data: Data | Table,
    dist: str,
    *,
    model: str | None = None,
    cv: float | None = None,
    shape: float | None = None,
    stress: StressSpec | None = None,
    use: Condition | None = None,
    fixed: Mapping[str, float] | None = None,
    temp_unit: str | None = None,
    quadratic: Names | None = None,
    interaction: Names | Sequence[Sequence[str]] | None = None,
    shape_by: Names | None = None,
    steps: Any = None,
    mode: str | None = None,
    rounded: str | None = None,
    method: str = "mle",
    priors: Mapping[str, tuple[float, float]] | None = None,
    sampler: str = "auto",
    seed: int = DEFAULT_SEED,
    progress: bool = False,
) -> Any:
    """Fit one family: "exponential", "weibull", "lognormal", "dn", "dm", "gamma" or "loglogistic".

    data: life data or counts, also as a DataFrame, a path or a bundled name; or a list of failure times.
    model: "single" (the default), "defective", "mixture", "threshold", "lots" or "modes". For modes, `dist`
        may name a family for each, as "lognormal,weibull", and `mode` the column that holds them.
    cv, shape: assume the spread, as the true coefficient of variation or as the family's own parameter.
    stress, fixed, use: map columns to laws, to known slopes, and to the condition in service.
    quadratic, interaction: columns with a square, and pairs with a product.
    shape_by: columns that change the shape. `compare` tests each factor for that, unless this is "none".
    steps: a table of stress steps: a path, a DataFrame or `Steps`.
    rounded: "up", "nearest" or "down" reads whole-number failure times as intervals.
    method: "mle" or "bayes".
    priors: for "bayes", central 90% ranges of "cv", "shape", "b10", "mttf", "fraction", "ea" or a stress.

    >>> round(relfit.fit("genfan", "weibull").params["shape"], 2)
    1.06
    """
    options = {name: value for name, value in locals().items() if name not in ("data", "dist")}
    families, recipe = [family_named(name.strip()) for name in str(dist).split(",")], Recipe(**options)
    data = recipe.read(data)
    if isinstance(data, Counts) and data.stopped_at:
        return _total_hours(data, dist, recipe, Questions())
    evidence, *others = recipe.evidences(data)
    if others:
        raise RelfitError("a fit takes one law for each stress; set several side by side with compare")
    found = recipe.fit(evidence, *families)
    emit(add_warnings(found, _unused_spread(families, recipe)))
    return found


@overload
def compare(
    data: LifeData, dist: Names | None = None, **options: Unpack[CompareKeywords]
) -> LifeComparison: ...
@overload
def compare(
    data: Counts | Handbook | Table, dist: Names | None = None, **options: Unpack[CompareKeywords]
) -> AnyCountsComparison: ...
def compare(
    data: Data | Table,
    dist: Names | None = None,
    *,
    confidence: float = 0.9,
    interval: str = "auto",
    sided: str = "two",
    b_life: Given = (),
    gamma: Given = (),
    at: Given = (),
    require: Mapping[str, float] | None = None,
    **fitting: Any,
) -> Any:
    """Fit several families, by default all five, and give the `answer` that spans them.

    With neither a family nor a model named, failure modes, a defective fraction and a mixture are looked for.
    With no model named, the lots are tested for a difference, even beside a named family.
    A list of stress models, or a list of laws for a column, compares the laws too. `b_life`, `gamma` and `at`
    add B-lives, γ-percentile lives, and the reliability, hazard and remaining life at given times.
    `require`, such as {"b10": 5000}, gives the result's `requirement` a verdict. Other keywords are `fit`'s.

    >>> relfit.compare("ball_bearing", require={"b10": 15}).requirement["verdict"]
    'met'
    """
    questions = Questions.of(confidence, sided, b_life, gamma, at, interval, require)
    recipe = Recipe.given_to("compare", fitting)
    data = recipe.read(data)
    if isinstance(data, Counts) and data.stopped_at:
        return _total_hours(data, dist, recipe, questions)
    comparison = analyse(data, dist, recipe, questions)
    emit(add_warnings(comparison, _unused_spread(recipe.families(dist), recipe)))
    return comparison


def _unused_spread(families: Sequence[type[Distribution]], recipe: Recipe) -> list[RelfitWarning]:
    given = {recipe.cv, recipe.shape} - {None, 1} or {"cv", "shape"} & set(recipe.priors or ())
    return [cv_ignored()] if given and not any(each.shape_name for each in families) else []


def _total_hours(data: Counts, dist: Names | None, recipe: Recipe, questions: Questions) -> TotalHours:
    found = TotalHours.of(data, dist, recipe, questions)
    if recipe.sampler != "auto":
        unused = [unused_option("--sampler", "the posterior of a constant rate is integrated, not sampled")]
        add_warnings(found, unused)
        emit(unused)
    return found


def analyse(data: Data, dist: Names | None, recipe: Recipe, questions: Questions) -> LifeComparison:
    families, evidences = recipe.families(dist), recipe.evidences(data)
    forms, skipped = [], {}
    for family in families:
        try:
            forms.append(recipe.form(family, data))
        except OutOfReach as error:
            if len(families) == 1:
                raise
            skipped[family.name] = str(error)

    def fit_all(structure: type[LifeModel]) -> dict[str, LifeFit]:
        found = {}
        for evidence in evidences:
            suffix = "/" + "+".join(term.law for term in evidence.laws.terms) if len(evidences) > 1 else ""
            for model in recipe.candidates(structure, evidence, forms):
                try:
                    found[model.name + suffix] = recipe.fit_model(model)
                except OutOfReach as error:  # of a prior on the cv
                    if len(families) == 1:
                        raise
                    skipped[model.name + suffix] = str(error)
        return found

    fits = fit_all(recipe.structure)
    # An assumed spread or a prior is stated of one distribution, so it too names the model.
    named = any(each is not None for each in (recipe.model, recipe.cv, recipe.shape, recipe.priors or None))
    if isinstance(data, LifeData) and not named:
        plain = fits[next(iter(supported(fits) or fits))]
        # A family says nothing of whether units are independent, so lots are looked for even beside one.
        structure = needed_structure(plain, forms) if dist is None else Lots if needs_lots(plain) else Single
        if structure is not Single:
            richer = fit_all(structure)
            kept = supported(richer)
            fits |= {name: each for name, each in richer.items() if name in kept}
    if isinstance(data, LifeData) and recipe.shape_by is None and recipe.stress:
        contenders = contenders_of(fits)
        best = contenders[next(iter(supported(contenders) or contenders))]
        if columns := unequal_shapes(best):
            own = replace(recipe, shape_by=columns, model=best.model.structure)
            found = analyse(data, dist, own, questions)
            if found[found.leader].status != "unidentified":
                return found
    questions = replace(questions, compared=tuple(recipe.compared(evidences[0].laws)))
    return _gather(fits, questions, skipped, family_is_named=dist is not None)


def as_comparison(result: LifeFit | LifeComparison) -> LifeComparison:
    """A lone fit as a comparison of one, so that reports and plots need know only one kind of result."""
    if isinstance(result, LifeComparison):
        return result
    if not isinstance(result, LifeFit):
        raise RelfitError(f"this needs the result of fit or compare, not a {type(result).__name__}")
    return _gather({result.name: result}, Questions(), {}, family_is_named=True)


def _gather(
    fits: dict[str, LifeFit], questions: Questions, skipped: dict[str, str], family_is_named: bool
) -> LifeComparison:
    kind = LifeComparison if isinstance(next(iter(fits.values())).data, LifeData) else CountsAnalysis
    return kind(MappingProxyType(fits), questions, MappingProxyType(skipped), decide(fits, family_is_named))
