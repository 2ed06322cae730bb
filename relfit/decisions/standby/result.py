"""γ-percentile life with no redundancy, and with cold, warm and hot standby."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Any

import numpy as np

from relfit.decisions.decision import Decision
from relfit.decisions.standby.module import InModule
from relfit.decisions.standby.schemes import Scheme, SpareModule, SpareParts
from relfit.distributions import Exponential, Life
from relfit.errors import RelfitError, RelfitWarning, emit
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.question import Function, MeanLife, Question, Survival, TimeAt
from relfit.numeric import (
    FAR,
    Array,
    Numbers,
    failed_share,
    fraction_for_percent,
    quiet,
    require_between,
    require_number,
    require_whole,
)
from relfit.results.answer import Answering
from relfit.results.fit import Fit, Identified
from relfit.results.given import fit_from
from relfit.results.questions import Questions
from relfit.stored.fields import Added, Fraction, Percent, Positive, Probability, Range, Sided, require

SCHEMES = ("none", "cold", "warm", "hot")
MOST_SPARES, MOST_NEEDED = 20, 1000


def _verdict(life: Estimate, required: float | None) -> str | None:
    """With an interval, a scheme meets the requirement only if its lower bound does."""
    if required is None or math.isnan(life.value):
        return None
    if (life.value if math.isnan(life.lower) else life.lower) >= required:
        return "meets"
    return "undecided" if life.upper >= required else "fails"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Standby(Decision):
    kind = "standby"

    part: Identified | None
    standby_ratio: Fraction | None
    spares: Annotated[int, Range(ge=1, le=MOST_SPARES)]
    needed: Annotated[int, Range(ge=1, le=MOST_NEEDED)]
    module_rate: Positive | None
    gamma: Percent
    at: Positive | None
    confidence: Probability
    sided: Sided
    doubts: tuple[RelfitWarning, ...]
    switch: Added[Fraction] = 1.0

    def __repr__(self) -> str:
        lives = ", ".join(f"{name} {entry['gamma_life']}" for name, entry in self.entries.items())
        return f"<Standby, {self.gamma:g}% life: {lives}>"

    @property
    def constant_rate(self) -> bool:
        return self.part is None or (
            isinstance(self.part.life, Exponential) and not isinstance(self.part, Answering)
        )

    @property
    def time_unit(self) -> str | None:
        return self.part.time_unit if self.part else "h"

    @cached_property
    def schemes(self) -> Mapping[str, Scheme]:
        """Warm standby is missing where no standby ratio was given."""
        ratios = {"cold": 0.0, "warm": self.standby_ratio, "hot": 1.0}
        spared = {
            name: self._scheme(self.spares, ratio) for name, ratio in ratios.items() if ratio is not None
        }
        return MappingProxyType({"none": self._scheme(0, 0.0), **spared})

    def life(self, scheme: str) -> Life:
        """The system's life under a scheme, with the part's central life."""
        if self.part is None or scheme not in self.schemes:
            raise RelfitError(
                f"a system's life needs a part, and one of the schemes {', '.join(self.schemes)}"
            )
        return self.schemes[scheme].life(self.part.life)

    def _scheme(self, spares: int, ratio: float) -> Scheme:
        if self.module_rate and spares:
            return SpareModule(InModule(self.module_rate, ratio * self.module_rate, self.switch))
        reach = self.part and self.part.reach
        return SpareParts(self.needed, spares, ratio, reach.longest if reach else 1.0, self.switch)

    @quiet
    def _ask(self, part: Fit, question: Question) -> Estimate:
        found = part.ask(question, confidence=self.confidence, sided=self.sided)
        return replace(found.item(0), warnings=found.warnings)

    def _of_system(self, part: Fit, scheme: Scheme, log_survival: float) -> dict[str, Estimate]:
        def ask(measure: Callable[[Life], Numbers], mean: bool = False) -> Estimate[Array]:
            def of_part(life: Life, _: Numbers) -> Numbers:
                return measure(scheme.life(life))

            return self._ask(part, Function(function=of_part, costly=True, rises=True, mean=mean))

        found = {"gamma_life": ask(lambda system: system.time_at(log_survival))}
        found["mttf"] = ask(lambda system: system.mean(), mean=True)
        if at := self.at:
            odds = ask(lambda system: np.exp(np.minimum(system.log_odds(at), FAR)))
            failing = found["unreliability"] = odds.reversed(lambda odds: 1 / (1 + odds))
            found["reliability"] = failing.reversed(lambda chance: 1 - chance)
        return found

    def _of_part(self, part: Fit, log_survival: float) -> dict[str, Estimate]:
        """A lone part has the figures of its own analysis."""
        found = {"gamma_life": self._ask(part, TimeAt((log_survival,))), "mttf": self._ask(part, MeanLife())}
        if self.at:
            surviving = found["reliability"] = self._ask(part, Survival((self.at,)))
            found["unreliability"] = surviving.reversed(lambda chance: 1 - chance)
        return found

    def _entry(self, name: str) -> dict[str, Any]:
        scheme, part, at = self.schemes.get(name), self.part, self.at
        failed = failed_share(self.gamma)
        surviving = math.log1p(-failed) if failed < 0.5 else math.log(self.gamma / 100)  # as a log
        answers = dict.fromkeys(("gamma_life", "mttf", "reliability", "unreliability"), Estimate(np.nan))
        if scheme and part:
            is_lone = name == "none" and self.needed == 1 and part.origin != "given"
            answers |= self._of_part(part, surviving) if is_lone else self._of_system(part, scheme, surviving)
        # The reverse question needs only the part's shape, so any rate stands in for a missing one.
        shape = part.life if part else Exponential(scale=1)
        required = scheme.required_mttf(shape, surviving, at) if scheme and at else np.nan
        verdict = _verdict(answers["gamma_life"], self.at)
        status = "unbounded" if answers["mttf"].value == np.inf else "ok"
        return {
            "name": name,
            "status": status if scheme else "unidentified",
            **answers,
            "verdict": verdict,
            "meets": verdict and verdict == "meets",
            "required_mttf": required,
            "required_rate": 1 / required if self.constant_rate else np.nan,
        }

    @cached_property
    def entries(self) -> Mapping[str, Mapping[str, Any]]:
        return MappingProxyType({name: MappingProxyType(self._entry(name)) for name in SCHEMES})

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        found = [*fraction_for_percent(self.gamma), *self.doubts, *(self.part.warnings if self.part else ())]
        found += [
            w for entry in self.entries.values() for e in Questions.estimates(entry) for w in e.warnings
        ]
        if self.part and self.at:
            found += self.part.beyond("The required life", self.at)
        return tuple(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        return self._answers("gamma", "at", "switch", "time_unit")

    def verify(self) -> None:
        require(self.part or self.at, "it needs a 'part' or a required life, 'at'")
        if self.module_rate:
            _check_module(self.part, self.module_rate, self.spares, self.needed)


def _check_module(part: Fit | None, module_rate: float, spares: int, needed: int) -> None:
    require_between("module_rate", module_rate, 0)
    if (spares, needed) != (1, 1) or (part and (part.name, part.origin) != ("exponential", "given")):
        raise RelfitError(
            "the module formulas take constant rates and one spare; give --rate, and no --spares or --needed"
        )
    if part and 1 / part.life.mean() > module_rate * (1 + 1e-12):
        raise RelfitError("the module's rate includes its part's, so it cannot be the smaller; check both")


def standby(
    part: Any = None,
    *,
    rate: float | None = None,
    dist: str | None = None,
    standby_ratio: float | None = None,
    spares: int = 1,
    needed: int = 1,
    switch: float = 1.0,
    module_rate: float | None = None,
    module_standby_rate: float | None = None,
    gamma: float = 99.9,
    at: float | None = None,
    confidence: float = 0.9,
    sided: str = "two",
) -> Standby:
    """Judge each scheme against the life `at` that `gamma` percent of systems must reach.

    The part is a constant `rate` per hour, a distribution, a fit, or a comparison: its answer, or its
    model `dist`. With neither, only the required rates are given. `standby_ratio` is the speed at which a
    warm spare ages, from 0 to 1. `needed` parts must work, so the system is `needed` out of `needed +
    spares`. `switch` is the chance that a switch-over works, in every scheme with a spare.

    >>> round(relfit.standby(rate=1e-3)["cold"]["mttf"].value)
    2000
    """
    require_between("gamma", gamma, 0, 100)
    if not 0 <= require_number("switch", switch, -math.inf) <= 1:
        raise RelfitError(f"switch is a chance from 0 to 1, not {switch:g}; write 0.95 for 95%")
    tail_area(confidence, sided)
    spares = require_whole("spares", spares, 1, MOST_SPARES)
    needed = require_whole("needed", needed, 1, MOST_NEEDED)
    if at is not None:
        at = require_number("the required life", at, 0)
    if rate is not None:
        if part is not None:
            raise RelfitError("give the part as a rate or as a life, not both")
        require_between("rate", rate, 0)
        part = Exponential(scale=1 / rate)
    if part is None and at is None:
        raise RelfitError(
            "give the part (--rate, --mttf or --life), or a required life (--at) to find its rate"
        )
    if part is None and dist not in (None, "exponential"):
        raise RelfitError(f"the {dist} life that is needed depends on its shape; add any --mttf, and --cv")
    part, doubts = (None, ()) if part is None else fit_from(part, dist)
    if module_rate is not None:
        _check_module(part, module_rate, spares, needed)
    if module_standby_rate is not None:
        if module_rate is None or standby_ratio is not None:
            raise RelfitError("--module-standby-rate goes with --module-rate, in place of --standby-ratio")
        standby_ratio = module_standby_rate / module_rate
    if standby_ratio is not None and not 0 <= standby_ratio <= 1:
        raise RelfitError(
            f"the standby rate over the operating rate must be from 0 to 1, not {standby_ratio:g}"
        )
    result = Standby(
        part=part, standby_ratio=standby_ratio, spares=spares, needed=needed, module_rate=module_rate,
        gamma=gamma, at=at, confidence=confidence, sided=sided, doubts=doubts, switch=float(switch),
    )  # fmt: skip
    emit(result.warnings)
    return result
