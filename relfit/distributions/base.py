"""What the families share.

Each is a scale and a shape. Inside, a life has a `location` (the log of a scale) and a `sharpness` s, chosen
so that ln(t) spreads over about e⁻ˢ. A family gives the log density and the log tails of
z = ln(t) − location. All else has a numerical default here, which a closed form makes quicker.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from relfit.distributions.derivatives import Curve, Derivatives, by_differences, curve_by_differences
from relfit.distributions.life import Life, search_log_time
from relfit.errors import OutOfReach
from relfit.numeric import Array, number, plain, quiet, require_between


class Distribution(Life):
    """A life from one of the families."""

    name: ClassVar[str]
    label: ClassVar[str]
    scipy_name: ClassVar[str]
    scale_name: ClassVar[str] = "scale"
    shape_name: ClassVar[str | None] = "shape"  # None where the family has no shape to estimate
    max_cv: ClassVar[float] = math.inf
    sharpness_range: ClassVar[tuple[float, float]] = (-9.0, 16.0)  # the range that a fit searches
    heavy_tail: ClassVar[bool] = False  # whether the mean is infinite for s ≤ 0
    # Whether the range ends at s = 0, in a law that the family only tends to.
    has_limit: ClassVar[bool] = False
    # Whether the location only multiplies the hazard, or z is normal: each makes some intervals exact.
    proportional_hazards: ClassVar[bool] = False
    log_normal: ClassVar[bool] = False

    _growth = np.concatenate([10.0 ** np.arange(-15, -1, 2), 2.0 ** np.arange(-5, 10, 0.5)])
    _rule = np.polynomial.legendre.leggauss(16)

    location: Array
    sharpness: Array

    # ---- What a family must give, accurately far into both tails ----

    @classmethod
    @abstractmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        """Of z, not of t."""

    @classmethod
    @abstractmethod
    def log_failed(cls, z: Array, s: Array) -> Array: ...

    @classmethod
    @abstractmethod
    def log_surviving(cls, z: Array, s: Array) -> Array: ...

    # ---- Its own parameters: by default the scale is exp(location), and the shape is eˢ ----

    @staticmethod
    def shape_at(s: Array) -> Array:
        return np.exp(s)

    @staticmethod
    def sharpness_of(shape: Array) -> Array:
        return np.log(shape)

    @classmethod
    def log_scale_at(cls, s: Array) -> Array:
        """ln of the scale parameter, at location 0."""
        return 0.0 * s

    # ---- What it may give in closed form ----

    @classmethod
    def z_loghazard(cls, z: Array, s: Array) -> Array:
        """This difference loses digits where log survival falls much faster than z rises."""
        return cls.log_density(z, s) - cls.log_surviving(z, s)

    @classmethod
    @quiet
    def z_at(cls, log_survival: Array, s: Array) -> Array:
        """The quantile of z. Log survival keeps its digits in both tails, as a probability cannot."""

        def tail_and_rate(z: Array) -> tuple[Array, Array]:
            tail = cls.log_surviving(z, s)
            return tail, np.exp(cls.log_density(z, s) - tail)

        score, width = -special.ndtri_exp(log_survival), np.exp(-s)
        reach, at_end = width * (1000 - 2 * log_survival), ~np.isfinite(score + s)
        last_step = 1e-7 * np.minimum(width, 1) + 1e-12 * width
        z = search_log_time(
            tail_and_rate, log_survival, cls.rough_z(score, s), -reach, reach, at_end, last_step
        )
        return np.where(at_end, score + s, z)

    @classmethod
    def z_between(cls, log_survival: Array, s: Array) -> tuple[Array, Array]:
        """Two close bounds on `z_at`, for a family in which they cost far less than it does."""
        z = cls.z_at(log_survival, s)
        return z, z

    @classmethod
    def rough_z(cls, score: Array, s: Array) -> Array:
        """A cheap guess at the z where F = Φ(score), to start a search."""
        return score * np.exp(-s)

    @classmethod
    def rough_sharpness(cls, deviation: Array) -> Array:
        """A cheap guess at the s where z has this standard deviation, to start a fit."""
        return -np.log(deviation)

    @classmethod
    def log_mean_at(cls, s: Array) -> Array:
        """ln(mean), at location 0."""
        return np.log(Life.remaining_life(cls.at(0.0, s), 0.0))

    @classmethod
    @quiet
    def cv_at(cls, s: Array) -> Array:
        life = cls.at(-cls.log_mean_at(s), s)  # of mean 1
        times, weights, (_, last) = life._quadrature(np.zeros(np.shape(s)))
        variance = np.exp(2 * np.log(abs(times - 1)) + life.logpdf(times) + np.log(weights)).sum(axis=0)
        dies_away = 2 * np.log(last) + life.logsf(last) < np.log(1e-4 * variance)
        return np.where(dies_away, np.sqrt(variance), np.inf)

    @classmethod
    @quiet
    def _shape_for(cls, cv: Array) -> Array:
        low, high = np.array(cls.sharpness_range)
        for _ in range(60):  # bisection, which an infinite cv does not disturb
            middle = (low + high) / 2
            tight = cls.cv_at(middle) < cv
            low, high = np.where(tight, low, middle), np.where(tight, middle, high)
        return cls.shape_at(high)

    def to_scipy(self) -> Any:
        """The same distribution, frozen, from `scipy.stats`."""
        from scipy import stats

        return getattr(stats, self.scipy_name)(*list(self.params.values())[1:], scale=self._scale())

    # ---- The same functions with their derivatives, for Newton's method. See `HandDerived` ----

    @classmethod
    def z_logpdf(cls, z: Array, s: Array) -> Derivatives:
        return by_differences(cls.log_density, z, s)

    @classmethod
    def z_logcdf(cls, z: Array, s: Array) -> Derivatives:
        return by_differences(cls.log_failed, z, s)

    @classmethod
    def z_logsf(cls, z: Array, s: Array) -> Derivatives:
        return by_differences(cls.log_surviving, z, s)

    @classmethod
    @quiet
    def log_mean(cls, s: Array) -> Curve:
        return curve_by_differences(cls.log_mean_at, s, np.minimum(s, 1) if cls.heavy_tail else 1.0)

    @classmethod
    def log_scale(cls, s: Array) -> Curve:
        return curve_by_differences(cls.log_scale_at, s)

    # ---- Construction ----

    def __init__(self, *, scale: Array, shape: Array) -> None:
        require_between(self.scale_name, scale, 0)
        require_between(str(self.shape_name), shape, 0)
        s = self.sharpness_of(np.asarray(shape, dtype=float))
        self._place(np.log(scale) - self.log_scale_at(s), s)

    def _place(self, location: Array, sharpness: Array) -> None:
        vars(self).update(location=plain(location), sharpness=plain(sharpness))

    @property
    def params(self) -> dict[str, Array]:
        """The keyword arguments that make this distribution: the scale, then the shape."""
        shape = {self.shape_name: self._shape()} if self.shape_name else {}
        return {self.scale_name: self._scale(), **shape}

    @classmethod
    def at(cls, location: Array, sharpness: Array) -> Self:
        life = object.__new__(cls)
        life._place(location, sharpness)
        return life

    @classmethod
    def may_lack_mean(cls) -> bool:
        """Whether ordinary members, and not only a limit law, have an infinite mean."""
        return cls.heavy_tail and not cls.has_limit

    @classmethod
    def sharpness_for_cv(cls, cv: Array) -> Array:
        require_between("cv", cv, 0)
        if np.max(cv) >= cls.max_cv:
            raise OutOfReach(
                f"{cls.label} cannot reach a cv of {np.max(cv):g}; its limit is {cls.max_cv:.4g}"
            )
        return cls.sharpness_of(cls._shape_for(np.asarray(cv, dtype=float)))

    @classmethod
    def from_mean_cv(cls, mean: Array, cv: Array) -> Self:
        """The member with this mean and true coefficient of variation."""
        require_between("mean", mean, 0)
        s = cls.sharpness_for_cv(cv)
        return cls.at(np.log(mean) - cls.log_mean_at(s), s)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a distribution is immutable")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)) or self.name != other.name:
            return NotImplemented
        return np.array_equal(self.location, other.location) and np.array_equal(
            self.sharpness, other.sharpness
        )

    def __hash__(self) -> int:
        return hash((self.name, np.asarray(self.location).tobytes(), np.asarray(self.sharpness).tobytes()))

    def __repr__(self) -> str:
        shown = (f"{k}={v if np.ndim(v) else number(v, 6).replace(',', '')}" for k, v in self.params.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    # ---- Functions of time ----

    def _of_time(self, t: Array, inside: Array, at_zero: Array, at_infinity: Array) -> Array:
        """With no value `at_zero`, it is the log of the failure rate there."""
        t = np.asarray(t)
        if t.size and t.min() > 0 and t.max() < np.inf:
            return plain(inside)
        if at_zero is None:
            at_zero = np.log(np.where(t < 0, 0, self._initial_hazard()))
        return plain(np.where(t <= 0, at_zero, np.where(t == np.inf, at_infinity, inside)))

    def _z(self, t: Array) -> Array:
        return np.log(t) - self.location

    def _initial_hazard(self) -> Array:
        """0, infinite or between, as the density of t falls, rises or levels off on the way to t = 0."""
        z = -1000 * np.exp(np.maximum(-2 * self.sharpness, 0))
        near, far = (self.log_density(each, self.sharpness) - each for each in (z, 2 * z))
        return np.where(abs(far - near) < 1e-9, np.exp(far - self.location), np.where(far > near, np.inf, 0))

    @quiet
    def logpdf(self, t: Array) -> Array:
        inside = self.log_density(self._z(t), self.sharpness) - np.log(t)
        return self._of_time(t, inside, None, -np.inf)

    @quiet
    def logcdf(self, t: Array) -> Array:
        return self._of_time(t, self.log_failed(self._z(t), self.sharpness), -np.inf, 0.0)

    @quiet
    def logsf(self, t: Array) -> Array:
        return self._of_time(t, self.log_surviving(self._z(t), self.sharpness), 0.0, -np.inf)

    @quiet
    def loghazard(self, t: Array) -> Array:
        return self._of_time(t, self.z_loghazard(self._z(t), self.sharpness) - np.log(t), None, np.nan)

    def _bracket(self, log_survival: Array) -> tuple[Array, Array]:
        low, high = self.z_between(log_survival, self.sharpness)
        return np.exp(self.location + low), np.exp(self.location + high)

    @quiet
    def time_at(self, log_survival: Array) -> Array:
        return plain(np.exp(self.location + self.z_at(log_survival, self.sharpness)))

    @quiet
    def mean(self) -> Array:
        return plain(np.exp(self.location + self.log_mean_at(self.sharpness)))

    @quiet
    def cv(self) -> Array:
        return plain(self.cv_at(self.sharpness))

    @quiet
    def _scale(self) -> Array:
        return plain(np.exp(self.location + self.log_scale_at(self.sharpness)))

    @quiet
    def _shape(self) -> Array:
        return plain(self.shape_at(self.sharpness))

    @quiet
    def remaining_life(self, age: Array) -> Array:
        """The mean life left to a unit that has survived to `age`."""
        age = np.asarray(age, dtype=float)
        mean = self.mean()
        return plain(np.where((age <= 0) | (mean == np.inf), mean - age, super().remaining_life(age)))


class HandDerived(Distribution):
    """The fast path: a family that writes out `z_logpdf`, `z_logcdf`, `z_logsf` and `log_mean` itself.

    The plain values are then read from those, so that no formula is stated twice.
    """

    @classmethod
    def log_density(cls, z: Array, s: Array) -> Array:
        return cls.z_logpdf(z, s).value

    @classmethod
    def log_failed(cls, z: Array, s: Array) -> Array:
        return cls.z_logcdf(z, s).value

    @classmethod
    def log_surviving(cls, z: Array, s: Array) -> Array:
        return cls.z_logsf(z, s).value

    @classmethod
    def log_mean_at(cls, s: Array) -> Array:
        return cls.log_mean(s)[0]
