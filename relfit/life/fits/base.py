"""A life model fitted to data: its parameters, its warnings and its stored form, however it was fitted."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import numpy as np

from relfit.data.counts import Counts
from relfit.data.fleet import Fleet
from relfit.data.handbook import Handbook
from relfit.data.source import Source
from relfit.distributions import Distribution, Life
from relfit.errors import RelfitError, RelfitWarning, emit, hushed, warning_if
from relfit.inference.estimate import Estimate
from relfit.inference.model import Values
from relfit.inference.quantity import Quantity
from relfit.inference.question import B10, MEDIAN, MeanLife, Question, Survival
from relfit.inference.significance import Test
from relfit.life.fits.misfit import CLEAR_MISFIT, could_move
from relfit.life.fits.priors import LifePrior
from relfit.life.fits.specification import StoredFit, model_of, specification_of
from relfit.life.fits.stress_tests import stress_caveats
from relfit.life.fits.to_pymc import pymc_model
from relfit.life.models import LifeModel
from relfit.life.prepare.evidence import Data, Evidence
from relfit.life.prepare.observations import Place
from relfit.numeric import Array, Floats, Numbers, number, quiet
from relfit.results.caveats import Reach
from relfit.results.figures import recalled
from relfit.results.fit import Asking, Fit, Stresses, settings_of
from relfit.results.result import Result, frame_of
from relfit.stored.fields import require
from relfit.stress.laws import Condition
from relfit.stress.term import find_column

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeFit(Fit, Result):
    layout = StoredFit

    model: LifeModel
    use: Condition | None
    seed: int

    # ---- What a way of fitting provides ----

    if TYPE_CHECKING:

        @property
        def theta(self) -> Floats:
            """The central parameters, as a column; NaN where the data do not give them."""

    @abstractmethod
    def interval_of(
        self, quantity: Quantity, confidence: float, interval: str, sided: str
    ) -> Estimate[Array]:
        """The quantity with its interval, as arrays over its arguments."""

    def caveats(self) -> list[RelfitWarning]:
        """Doubts about the estimate."""
        return []

    def goodness_of_fit(self) -> Test:
        """A test of this model against the data. A small `p_value` means a poor fit."""
        return Test()

    @property
    def checks(self) -> Mapping[str, Test]:
        """Under stress, likelihood-ratio tests of a `common_shape` across levels, and of the `law`."""
        return {}

    def _criteria(self) -> dict[str, Any]:
        return dict.fromkeys(("loglik", "aic", "aicc", "bic"), np.nan)

    def criteria(self) -> dict[str, Any]:
        """The figures by which this fit is compared with others."""
        return {
            name: self._entry.get(name, found) if isinstance(found, float) else found
            for name, found in self._criteria().items()
        }

    @property
    def score(self) -> float:
        """What ranks it: AIC, or its like. Lower is better."""
        return self.aic if self.status != "unidentified" else np.nan

    @property
    def loglik(self) -> float:
        """On the time scale; the supremum where there is no finite maximum. NaN, like the next three, unless
        the fit is by maximum likelihood."""
        return self.criteria()["loglik"]

    @property
    def aic(self) -> float:
        return self.criteria()["aic"]

    @property
    def aicc(self) -> float:
        return self.criteria()["aicc"]

    @property
    def bic(self) -> float:
        return self.criteria()["bic"]

    # ---- Description ----

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def label(self) -> str:
        return self.model.label

    @property
    def family(self) -> type[Distribution]:
        return self.model.family

    @property
    def evidence(self) -> Evidence:
        return self.model.evidence

    @property
    def data(self) -> Data:
        return self.evidence.data

    @property
    def time_unit(self) -> str | None:
        return self.evidence.time_unit

    @property
    def sources(self) -> list[Source]:
        found = getattr(self.data, "source", None), self.evidence.steps and self.evidence.steps.source
        return [source for source in found if source]

    @property
    def survivors(self) -> Fleet | None:
        own_life = not self.evidence.laws and not isinstance(self.data, Handbook)
        return Fleet.surviving(self.evidence.life) if own_life else None

    @property
    def stresses(self) -> Stresses | None:
        return Stresses(self.evidence.laws, self.evidence.tested, self.use) if self.evidence.laws else None

    @property
    def placed(self) -> bool:
        """Whether there is one life to ask about: no stress, or a stated condition."""
        return self.use is not None or not self.evidence.laws

    @property
    def place(self) -> Place | None:
        return self.evidence.place(self.use) if self.placed else None

    @property
    def assumed_cv(self) -> float | None:
        """None where the spread is estimated, or the family has none to assume."""
        family, sharpness = self.model.forms[0]
        return None if sharpness is None or not family.shape_name else family.at(0.0, sharpness).cv()

    @cached_property
    def values(self) -> Values:
        return self.model.values(self.theta[:, 0])

    @cached_property
    def life(self) -> Life:
        return self.model.life_at(self.theta[:, 0], self.use)

    @property
    def distribution(self) -> Any:
        """The fitted life; where the status is 'unbounded', the law that the family tends to."""
        return self.life

    @property
    def params(self) -> dict[str, float]:
        """The model's parameters at the use condition. Without a condition, those that hold at every one."""
        return dict(self._entry.get("params") or self._params())

    @quiet
    def _reported(self, theta: Floats) -> dict[str, Numbers]:
        reported = self.model.reported(self.model.values(theta), self.place)
        return {name: each.value for name, each in reported.items()}

    def _params(self) -> dict[str, float]:
        return {name: float(value) for name, value in self._reported(self.theta[:, 0]).items()}

    @property
    def covariance(self) -> pd.DataFrame:
        """Of `params`: from the observed information, or of the posterior. An assumed shape has zeros."""
        raise RelfitError("a handbook figure has no test data behind it, so it has no covariance")

    @cached_property
    def prior(self) -> LifePrior:
        """By default, the one that a Bayesian fit would have."""
        return LifePrior.completed({}, self.model, self.use)

    @cached_property
    def variables(self) -> Mapping[str, Callable[[Floats], Floats]]:
        """What ArviZ and PyMC get by name, as functions of θ. Neither allows a slash in a name."""
        model, some = self.model, self.prior.draw(2, np.random.default_rng(0))
        found: dict[str, Any] = {
            name: lambda theta, name=name: self._reported(theta)[name]
            for name, values in self._reported(some).items()
            if np.ptp(values)
        }
        found |= {f"slope_{name}": model.slope_quantity(name).value for name in model.slopes}
        lives = {"mttf": MeanLife(), "median": MEDIAN, "b10": B10} if self.placed else {}
        found |= {name: model.quantity(question, self.use).value for name, question in lives.items()}
        return {name.replace("/", "_"): each for name, each in found.items()}

    def to_pymc(self) -> Any:
        """A PyMC model to extend. Each prior is a standard normal score, such as `z_cv`, and the potential
        `data` is the log-likelihood. The parameters, slopes, `mttf`, `median` and `b10` follow by name."""
        return pymc_model(self)

    @cached_property
    def central_mttf(self) -> float:
        """The MTTF without its interval, for the checks that need no more."""
        return float(self.life.mean())

    @cached_property
    def reach(self) -> Reach:
        """For accelerated counts, the longest time is its equivalent at the use condition."""
        if isinstance(self.data, Handbook):
            return Reach(self.data.hours, self.data.probability)
        life = self.evidence.life
        longest = life.longest
        if (
            isinstance(self.data, Counts)
            and self.use
            and np.isfinite(factors := self.factors(self.use)).all()
        ):
            longest = float((life.last_seen * factors).max())
        return Reach(longest, self.evidence.failed_fraction, life.units)

    def factors(self, condition: Mapping[str, Array], tested: Mapping[str, Array] | None = None) -> Floats:
        """The fitted life at `condition` over that at each row of the data, or of `tested`."""
        evidence, component = self.evidence, self.model.components[0]
        there, here = (evidence.place(each) for each in (condition, tested or evidence.tested))
        return np.exp(component.shift(self.values, there) - component.shift(self.values, here))

    def at(self, condition: Condition | None = None, /, **stresses: float | str) -> Self:
        """The same fit under a stress condition, such as `fit.at(temp_c=55)`."""
        use = self.evidence.laws.condition({**({} if condition is None else condition), **stresses})
        moved = replace(self, use=MappingProxyType(use))
        emit(caveat for caveat in moved.warnings if caveat not in self.warnings)
        return moved

    # ---- Questions ----

    def estimate(self, question: Question, confidence: float, interval: str, sided: str) -> Estimate[Array]:
        at_zero = isinstance(question, Survival) and 0 in question.arguments
        asked = Survival(tuple(t or self.reach.longest for t in question.arguments)) if at_zero else question
        found = self.interval_of(self.model.quantity(asked, self.use), confidence, interval, sided)
        if not at_zero:
            return found
        value, lower, upper = np.where(np.equal(question.arguments, 0), 1.0, found.ends)
        return replace(found, value=value, lower=lower, upper=upper)

    def _one(self, quantity: Quantity, asking: Asking) -> Estimate:
        return self._deliver(self.interval_of(quantity, *settings_of(asking)), ())

    def parameter(self, name: str, **asking: Unpack[Asking]) -> Estimate:
        """One of `params`, with its interval. An assumed shape has none."""
        if name not in self.params:
            self.evidence.place(self.use)  # it may only lack a condition
            raise RelfitError(f"{self.label} has no parameter '{name}'; choose from {', '.join(self.params)}")
        if self.assumed_cv and name.endswith(str(self.family.shape_name)):
            return Estimate(self.params[name], method="assumed")
        return self._one(self.model.parameter_quantity(name, self.use), asking)

    @property
    def slope_names(self) -> list[str]:
        known = [term.column for term in self.evidence.laws.terms if term.fixed is not None]
        names, columns = [*known, *self.model.slopes], self.evidence.laws.columns
        return sorted(names, key=lambda name: columns.index(name) if name in columns else len(columns))

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        """d ln(life) per 1/(kT), which is Ea in eV; per ln(x), for a power law; or per x."""
        name = find_column(self.slope_names, column)
        if name is None:
            known = ", ".join(self.slope_names) or "none"
            raise RelfitError(f"'{column}' has no stress law or slope in this fit; it has {known}")
        if name not in self.model.slopes:
            return Estimate(cast(float, self.evidence.laws.term(name).fixed), method="assumed")
        found, shown = self._one(self.model.slope_quantity(name), asking), self._entry.get("slopes", {})
        is_as_shown = name in shown and settings_of(asking) == settings_of({})
        return replace(shown[name], warnings=found.warnings) if is_as_shown else found

    @cached_property
    def slopes(self) -> Mapping[str, Estimate]:
        """Every slope, with its default interval."""
        return MappingProxyType({name: self.slope(name) for name in self.slope_names})

    def acceleration_factor(self, test: Condition, **asking: Unpack[Asking]) -> Estimate:
        """Life at this fit's condition over life at the condition `test`."""
        used, tested = (self.evidence.place(each) for each in (self.use, self.evidence.laws.condition(test)))
        if np.array_equal(used.x, tested.x):
            return Estimate(cast(float, np.exp(used.offset - tested.offset)), method="assumed")
        return self._one(self.model.ratio_quantity(used, tested), asking)

    # ---- Warnings ----

    @cached_property
    def rejected(self) -> bool:
        """Whether the model misfits clearly, and by enough to move a life."""
        test = self.goodness_of_fit()
        if not test.p_value < CLEAR_MISFIT:
            return False
        life = self.model.life_at(self.theta[:, 0], self.evidence.typical_condition)
        failures, floor = self.evidence.life.failures, self.model.error_floor(self.values)
        return bool(could_move(life, test.statistic, failures, self.evidence.failed_fraction, floor))

    def doubts(self) -> list[RelfitWarning]:
        return warning_if(self.rejected, "poor_fit", "The fit is bad, so it is no basis for an MTTF.")

    def allows_cv(self, cv: float) -> bool:
        """Whether what was assumed of the spread leaves room for this one."""
        return self.assumed_cv is None or bool(np.isclose(self.assumed_cv, cv))

    def infinite_mean(self) -> list[RelfitWarning]:
        return self.model.infinite_mean(self.values, self.place)

    def _stress_caveats(self) -> list[RelfitWarning]:
        laws, found = self.evidence.laws, stress_caveats(self.checks, self.label, self.evidence.laws)
        for parameter, line, _ in self.model.slopes.values():
            plain = laws.slopes[line].thermal and parameter.name == laws.slopes[line].name
            message = (
                f"The fitted activation energy is negative: life grows with '{parameter.name}'. Check the "
                "data."
            )
            found += warning_if(plain and self.values[parameter] < 0, "slope_sign", message)
        richer = laws.multiplied | {laws.term(column).column for column in self.model.shape_by}
        for column in sorted(richer & set(laws.columns_outside(self.evidence.tested, self.use or {}))):
            message = (
                f"A square, a product or a changing shape in '{column}' is carried beyond the tested range, "
                "where it can bend any way. Compare with the plain law, and trust neither far."
            )
            found.append(RelfitWarning("risky_extrapolation", message))
        return found

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = self.evidence.caveats(self.use) + self.model.findings(self.values)
        found += self.caveats() + self.infinite_mean()
        found += self._stress_caveats() if self.evidence.laws else []
        if cv := self.assumed_cv:
            message = (
                f"The spread, cv = {cv:.3g}, is an assumption. The intervals leave out the doubt about it."
            )
            found.append(RelfitWarning("assumed_cv", message))
        if self.placed and self.status == "ok":
            found += self.beyond(self._subject("MTTF"), self.central_mttf)
        return tuple(found)

    # ---- As a result ----

    def __repr__(self) -> str:
        params = ", ".join(f"{name} {number(value)}" for name, value in self.params.items())
        return f"<{self.label} fit, {self.status}: {params}>"

    def entry(self, **asking: Unpack[Asking]) -> dict[str, Any]:
        """This model's entry under `models` in the JSON form."""
        with hushed():
            entry = {"name": self.name, "status": self.status, "params": self.params, **self.criteria()}
            entry["mttf"] = self.mttf(**asking) if self.placed else Estimate(np.nan)
            if self.evidence.laws:
                entry["slopes"] = {name: self.slope(name, **asking) for name in self.slope_names}
        return entry

    def to_dict(self) -> dict[str, Any]:
        return {
            "models": [self.entry()],
            "best": None,
            "use": self.use,
            "data": self.evidence.description(),
        }

    def to_frame(self) -> pd.DataFrame:
        return frame_of([self.entry()])

    def recall(self, file: Mapping[str, Any]) -> Self:
        (entry,) = file["models"]
        return recalled(self, {"_entry": entry, "loglik": entry["loglik"]})

    def pack(self) -> dict[str, Any]:
        return {"evidence": self.evidence, "use": self.use, "seed": self.seed, **specification_of(self.model)}

    @classmethod
    def unpack(cls, packed: Mapping[str, Any]) -> Self:
        evidence, use, kind = packed["evidence"], packed["use"], cls.kind
        is_handbook = isinstance(evidence.data, Handbook)
        require((kind == "handbook-life") == is_handbook, f"'evidence' does not suit a {kind}")
        require(packed["shape"] or not is_handbook, "a handbook figure needs a 'shape'")
        require((kind == "bayes-fit") == ("priors" in packed), f"'priors' do not suit a {kind}")
        tested = evidence.tested if evidence.laws else {}
        evidence.laws.verify_at(tested, use=use, prior_condition=packed.get("prior_condition"))
        return cls.build(packed, model=model_of(packed), use=use, seed=packed["seed"])

    @classmethod
    def build(cls, extra: Mapping[str, Any], **fields: Any) -> Self:
        """Make the fit from the common fields. `extra` holds what only this way of fitting needs."""
        return cls(**fields)
