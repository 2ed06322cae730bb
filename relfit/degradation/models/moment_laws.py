"""Laws for the mean m(t) and deviation σ(t) of a lot, after Borovikov and Shneiderov."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from relfit.degradation.lot.limits import parse_limits
from relfit.degradation.models.base import between, log_or_lowest, normal_below
from relfit.errors import RelfitError, RelfitWarning
from relfit.numeric import Array, as_ages, plain, require_between
from relfit.results.result import Result
from relfit.stored.fields import Finite

if TYPE_CHECKING:
    import pandas as pd

# Each term as it is printed, and its value for t, m0, s0 and a power.
TERMS: dict[str, tuple[str, Callable[..., Array]]] = {
    "constant": ("", lambda t, m0, s0, power: 1.0),
    "m0": ("m0", lambda t, m0, s0, power: m0),
    "s0": ("s0", lambda t, m0, s0, power: s0),
    "sqrt_m0_over_s0": ("sqrt(m0/s0)", lambda t, m0, s0, power: np.sqrt(np.divide(m0, s0))),
    "sqrt_t": ("sqrt(t)", lambda t, m0, s0, power: np.sqrt(t)),
    "t": ("t", lambda t, m0, s0, power: t),
    "ln_t": ("ln(t)", lambda t, m0, s0, power: np.log(t)),
    "t_power": ("t^{power:.4g}", lambda t, m0, s0, power: t**power),
}
SECTIONS = ("normal", "lognormal", "weibull")


def check_terms(terms: Iterable[str], law: str) -> None:
    """Names to fit, or a mapping of names to coefficients, in which `power` is the exponent of `t_power`."""
    given = isinstance(terms, Mapping)
    names = [name for name in terms if not (given and name == "power")]
    if isinstance(terms, str) or not names or set(names) - set(TERMS):
        raise RelfitError(f"the terms of the {law} must be a list from {', '.join(TERMS)}; got {terms!r}")
    if isinstance(terms, Mapping):
        if ("power" in terms) != ("t_power" in terms):
            raise RelfitError(f"the {law} needs both t_power, the coefficient, and power, the exponent")
        for name, value in terms.items():
            require_between(f"the coefficient of {name} in the {law}", value, -np.inf)


def evaluate(law: Mapping[str, Array], t: Array, m0: Array, s0: Array) -> Array:
    values = (law[name] * TERMS[name][1](t, m0, s0, law.get("power")) for name in law if name != "power")
    return sum(values, 0.0 * t)


def equation(law: Mapping[str, float]) -> str:
    parts = (f"{law[name]:+.5g} {TERMS[name][0].format(**law)}" for name in law if name != "power")
    return " ".join(f"{part[0]} {part[1:].strip()}" for part in parts).removeprefix("+ ")


def weibull_moments(shape: Array) -> tuple[Array, Array, Array]:
    """The mean, deviation and skewness of a Weibull variable of scale 1."""
    first, second, third = (special.gamma(1 + order / shape) for order in (1, 2, 3))
    sd = np.sqrt(second - first**2)
    return first, sd, (third - 3 * first * sd**2 - first**3) / sd**3


def section_below(section: str, y: Array, mean: Array, sd: Array, shape: Array, side: int = 1) -> Array:
    """The share at or below `y` (above, for `side` −1) of a section with this mean and deviation."""
    plainly = normal_below(side * (y - mean), sd)
    if section == "lognormal":
        variance = np.log1p((sd / mean) ** 2)
        skewed = normal_below(side * (log_or_lowest(y / mean) + variance / 2), np.sqrt(variance))
        # A lognormal has no mean at or below 0. There we take its limit, in which every value is 0.
        return np.where(mean <= 0, normal_below(side * y, 0 * sd), skewed)
    if section == "weibull":
        first, spread, _ = weibull_moments(shape)
        hazard = np.maximum(first + spread * (y - mean) / sd, 0) ** shape
        return np.where(sd == 0, plainly, -np.expm1(-hazard) if side > 0 else np.exp(-hazard))
    return plainly


@dataclass(frozen=True)
class MomentLaws(Result):
    """m(t) and σ(t) as sums of named terms in time and in a lot's initial mean m0 and deviation s0.

    >>> laws = relfit.MomentLaws(mean={"m0": 1, "t": 0.1}, sd={"s0": 1})
    >>> float(laws.reliability(1000, m0=500, s0=20, upper=600, section="normal"))
    0.5
    """

    mean: Mapping[str, Finite]
    sd: Mapping[str, Finite]

    kind = "moment-laws"

    def __post_init__(self) -> None:
        for name, law in (("mean", self.mean), ("sd", self.sd)):
            if not isinstance(law, Mapping):
                raise RelfitError(
                    f'{name} must map terms to coefficients, such as {{"m0": 1, "sqrt_t": 1.8}}'
                )
            check_terms(law, name)
            vars(self)[name] = MappingProxyType({term: float(value) for term, value in law.items()})

    @property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        return ()

    def moments(self, t: Array, *, m0: float, s0: float) -> tuple[Array, Array]:
        """m(t) and σ(t). The laws hold only after time 0; at 0 these are m0 and s0 themselves."""
        t = as_ages("a time", t)
        require_between("m0", m0, -np.inf)
        require_between("s0", s0, -np.inf)
        if s0 < 0:
            raise RelfitError(f"s0 is a standard deviation and cannot be {s0:g}")
        with np.errstate(all="ignore"):
            mean = np.where(t == 0, m0, evaluate(self.mean, t, m0, s0))
            sd = np.where(t == 0, s0, evaluate(self.sd, t, m0, s0))
        if not np.isfinite(mean + sd).all():
            raise RelfitError(
                f"sqrt(m0/s0) has no value for m0 = {m0:g} and s0 = {s0:g}; both must be above 0"
            )
        if (bad := (sd <= 0) & (t > 0)).any():
            raise RelfitError(
                f"the law gives a deviation of {sd[bad].flat[0]:.4g} at time {t[bad].flat[0]:g}, so it does "
                f"not hold for m0 = {m0:g} and s0 = {s0:g}; fit laws to lots like this one"
            )
        return plain(mean), plain(sd)

    def reliability(
        self,
        t: Array,
        *,
        m0: float,
        s0: float,
        upper: float | None = None,
        lower: float | None = None,
        section: str = "normal",
        shape: float | None = None,
    ) -> Array:
        """The share of the lot within the limits at each time. A Weibull section needs its `shape`."""
        limits, *others = parse_limits(lower, upper)
        if others:
            raise RelfitError("give one upper and one lower limit at a time")
        if section not in SECTIONS:
            raise RelfitError(f"unknown section '{section}'; choose from {', '.join(SECTIONS)}")
        if (section == "weibull") != (shape is not None):
            raise RelfitError("a three-parameter Weibull section, and no other, needs shape=")
        require_between("shape", 1 if shape is None else shape, 0)
        mean, sd = map(np.asarray, self.moments(t, m0=m0, s0=s0))
        if section == "lognormal" and np.any(mean <= 0):
            raise RelfitError("a lognormal section needs a mean above 0; use the normal section")
        with np.errstate(all="ignore"):
            above, below = (
                1.0 if end is None else section_below(section, end, mean, sd, shape, side)
                for end, side in zip(limits, (-1, 1), strict=True)
            )
        return plain(between(below, above))

    def equations(self) -> tuple[str, str]:
        return f"m(t) = {equation(self.mean)}", f"s(t) = {equation(self.sd)}"

    def to_dict(self) -> dict[str, Any]:
        return {**self.state(), "equations": self.equations()}

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        rows = [(name, *term) for name, law in self.state().items() for term in law.items()]
        return pd.DataFrame(rows, columns=["law", "term", "coefficient"])
