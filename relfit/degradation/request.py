"""What the user asks of a degradation analysis, checked before any work is done."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from relfit.data.degradation import DegradationData
from relfit.data.source import Source
from relfit.degradation.fits import bayes
from relfit.degradation.fits.refits import NAMES, PROCESSES
from relfit.degradation.fits.trained import MODELS
from relfit.degradation.lot.limits import Limits, parse_limits
from relfit.degradation.lot.training import Training, readings
from relfit.degradation.models.base import LawTerms, Options
from relfit.degradation.models.moment_laws import SECTIONS, check_terms
from relfit.degradation.models.paths import FORMS
from relfit.degradation.shapes.catalogue import SHAPES, Shape, shape_named, users_shape
from relfit.errors import RelfitError, check_keywords, emit, unused_option
from relfit.inference.bayes.posterior import is_bayesian
from relfit.numeric import (
    DEFAULT_SEED,
    Floats,
    Given,
    number,
    require_between,
    require_number,
    require_seed,
    require_whole,
)
from relfit.stress.laws import StressLaws, StressSpec, columns_named
from relfit.stress.term import FACTOR

LOTS = "lots"  # named like a model, but it goes with any shape
_MOST_SPECIMENS = 5000  # that the models which only predict lots are fitted to, where none of them is named


def _one_of(what: str, given: object, known: Sequence[str]) -> str:
    shape = shape_named(given)
    name = shape.name if shape else str(given).lower().replace("_", "-")
    if name not in known:
        raise RelfitError(f"unknown {what} '{given}'; choose from {', '.join(known)}")
    return name


@dataclass(frozen=True, eq=False)
class Request:
    """The fields are the options of `fit_degradation`."""

    models: str | Sequence[str] | None
    upper: Given | None = None
    lower: Given | None = None
    relative: bool = False
    initial: float | None = None
    baseline: str | None = None
    since: float | None = None
    stress: StressSpec | None = None
    use: Mapping[str, float] | None = None
    fixed: Mapping[str, float] | None = None
    temp_unit: str | None = None
    section: str = "auto"
    mean_terms: LawTerms | None = None
    sd_terms: LawTerms | None = None
    path: str | Callable[..., Floats] = "auto"
    time_power: float = 1.0
    replicates: int | None = None
    seed: int = DEFAULT_SEED
    method: str = "mle"
    priors: Mapping[str, tuple[float, float]] | None = None
    progress: bool = False
    source: Source | None = None  # of the data, whose cells may state a temperature's unit

    @classmethod
    def given_to(
        cls, function: str, data: Any, models: str | Sequence[str] | None, options: Mapping[str, Any],
        by: str | None = None,
    ) -> tuple[DegradationData, Self]:  # fmt: skip
        """The readings, with the columns that the request names, and the request."""
        check_keywords(function, options, [each.name for each in fields(cls)[1:-1]])
        data = readings(data, **columns_named(options.get("stress"), by))
        request = cls(models, **options, source=data.source)
        if request.initial is not None and len(np.unique(data.specimen[data.time == 0])) == data.units:
            emit([unused_option("--initial", "every specimen was read at time 0")])
        return data, request

    def __post_init__(self) -> None:
        require_seed(self.seed)
        for law, terms in (("mean", self.mean_terms), ("sd", self.sd_terms)):
            if terms is not None:
                check_terms(terms, law)
        require_between("time_power", self.time_power, 0, 10)
        require_between("initial", self.initial or 0, -np.inf)
        if self.replicates is not None:
            vars(self)["replicates"] = require_whole("replicates", self.replicates, 20, 100_000)
        if self.baseline not in (None, "first"):
            raise RelfitError(
                f"baseline must be 'first', not {self.baseline!r}; for a known start, give initial"
            )
        if self.baseline and self.initial is not None:
            raise RelfitError("baseline and initial both say where specimens start; give one")
        vars(self)["since"] = require_number("since", self.since, 0) if self.since else None
        for option, given, users in (
            (
                "section, mean_terms or sd_terms",
                self.options.section != "auto" or self.mean_terms or self.sd_terms,
                ["moments"],
            ),
            ("path", self.path != "auto" and self._named, ["paths"]),
            ("time_power", self.time_power != 1, PROCESSES),
        ):
            if given and not set(users) & set(self._named if option == "path" else self.refitted):
                raise RelfitError(f"{option} is for {', '.join(users)} only; drop it, or change the model")
        if any(term.law == FACTOR for term in self.laws.terms):
            raise RelfitError("a factor is for life data; fit each of its levels alone with --by")
        if self.by_lot and self._named and self.refitted:
            raise RelfitError(f"lots go with the shapes, and {self.refitted[0]} is none; drop one of the two")
        _ = self.limits, self.condition

    @cached_property
    def bayesian(self) -> bool:
        return is_bayesian(self.method, self.priors)

    @cached_property
    def _given(self) -> list[str]:
        what, known = ("Bayesian model", bayes.MODELS) if self.bayesian else ("model", NAMES)
        given = [self.models] if isinstance(self.models, str) else self.models or []
        return list(dict.fromkeys(_one_of(what, name, [*known, *SHAPES, LOTS]) for name in given))

    @cached_property
    def _named(self) -> list[str]:
        return [name for name in self._given if name != LOTS]

    @property
    def names_models(self) -> bool:
        return bool(self._named)

    @property
    def by_lot(self) -> bool:
        """Whether the lots are taken to differ, whatever their test says."""
        return LOTS in self._given

    @cached_property
    def _path(self) -> str | None:
        """None for a function of the user's."""
        return None if callable(self.path) else _one_of("path", self.path, ["auto", *SHAPES])

    @property
    def is_open(self) -> bool:
        """Whether the user leaves the model to the data."""
        return not self._named and self._path == "auto"

    @cached_property
    def refitted(self) -> list[str]:
        """The models that are no shapes. `paths` has three forms; with any other path it is that shape."""
        is_form = self._path in ("auto", *FORMS)
        if self._named:
            return [name for name in self._named if name not in SHAPES and (is_form or name != "paths")]
        return [*(bayes.MODELS[:2] if self.bayesian else MODELS)] if is_form else []

    def without_predictors(self) -> Self:
        """Without the models that the user did not name, and that serve only to predict lots."""
        found = replace(self)
        vars(found)["refitted"] = self.refitted if self._named else []
        return found

    @property
    def adds_powers(self) -> bool:
        """Whether a process gains a fitted power of time where the readings ask for one."""
        return not self._named and not self.bayesian and self.time_power == 1

    def shapes(self, training: Training) -> list[Shape]:
        """Those that the user names."""
        found = [SHAPES[name] for name in self._named if name in SHAPES]
        if callable(self.path):
            return [users_shape(self.path, float(training.sample.time.max())), *found]
        is_shape = self._path in SHAPES and not (self._named and self._path in FORMS)
        return [SHAPES[str(self._path)], *found] if is_shape else found

    @cached_property
    def options(self) -> Options:
        mean, sd = (
            dict(each) if isinstance(each, Mapping) else each for each in (self.mean_terms, self.sd_terms)
        )
        section = _one_of("section", self.section, ("auto", *SECTIONS))
        return Options(section, mean, sd, self._path or "auto", float(self.time_power), int(self.seed))

    @cached_property
    def laws(self) -> StressLaws:
        return StressLaws.parse(self.stress, self.fixed, self.temp_unit, self.source)

    @cached_property
    def limits(self) -> tuple[Limits, ...]:
        return parse_limits(self.lower, self.upper, self.relative)

    @cached_property
    def condition(self) -> Mapping[str, float] | None:
        return self.laws.condition(self.use) if self.use else None

    def training(self, data: DegradationData) -> Training:
        training = Training(
            data,
            self.limits,
            self.laws,
            self.relative,
            self.initial,
            baseline=self.baseline,
            since=self.since,
            most=_MOST_SPECIMENS if self.is_open else None,
        )
        sample = training.sample
        if self.by_lot and not sample.lot.any():
            raise RelfitError(
                "--model lots needs a column with two lots or more; name it with --column lot=HEADER "
                "(columns= in Python)"
            )
        if self.since and len(np.unique(sample.time)) < 2:
            raise RelfitError(
                f"fewer than two read-outs lie at or after time {number(self.since)}, and the last is at "
                f"{number(training.whole.time.max(initial=0))}; give an earlier --since"
            )
        if not len(sample.time) and (self.laws or not isinstance(self.mean_terms, Mapping)):
            if self.baseline and data.longest:
                raise RelfitError("each specimen was read once, so none has a later reading; drop --baseline")
            raise RelfitError(
                "every reading is at time 0, so there is no drift to learn from; to predict this lot, give "
                "it as the control lot of a trained model"
            )
        value = sample.start[sample.started] if sample.has_starts else training.whole.paths[2]
        if not sample.within(self.limits[0], value).any():
            raise RelfitError(
                f"every specimen is outside the limits from the start (readings {value.min():g} to "
                f"{value.max():g}); check that upper and lower are not swapped, and the limit's unit"
            )
        return training
