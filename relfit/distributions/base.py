"""What the families share.

Each is a scale and a shape. Inside, a life has a `location` (the log of a scale) and a `sharpness` s (the
log of a precision, larger for tighter lives). A family describes z = ln(t) − location for each s, with
derivatives; everything else follows here.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from relfit.distributions.derivatives import Derivatives
from relfit.distributions.life import Life
from relfit.errors import OutOfReach
from relfit.numeric import Array, number, plain, quiet, require_between


class Distribution(Life):
    """A life from one of the families."""

    name: ClassVar[str]
    label: ClassVar[str]
    shape_name: ClassVar[str | None]  # None where the family has no shape to estimate
    max_cv: ClassVar[float] = math.inf
    # The range of sharpness searched, and whether its low end is a limit law with an infinite mean.
    sharpness_range: ClassVar[tuple[float, float]] = (-9.0, 16.0)
    has_limit: ClassVar[bool] = False
    # Whether the location only multiplies the hazard, or z is normal: each makes some intervals exact.
    proportional_hazards: ClassVar[bool] = False
    log_normal: ClassVar[bool] = False

    _growth = np.concatenate([10.0 ** np.arange(-15, -1, 2), 2.0 ** np.arange(-5, 10, 0.5)])
    _rule = np.polynomial.legendre.leggauss(16)

    location: Array
    sharpness: Array

    # ---- What a family defines ----

    @staticmethod
    @abstractmethod
    def z_logpdf(z: Array, s: Array) -> Derivatives:
        """The log density of z."""

    @staticmethod
    @abstractmethod
    def z_logcdf(z: Array, s: Array) -> Derivatives: ...

    @staticmethod
    @abstractmethod
    def z_logsf(z: Array, s: Array) -> Derivatives: ...

    @staticmethod
    @abstractmethod
    def z_loghazard(z: Array, s: Array) -> Array:
        """Of z. Log density less log survival would cancel in the upper tail."""

    @staticmethod
    @abstractmethod
    def z_at(log_survival: Array, s: Array) -> Array:
        """The quantile of z. Log survival keeps its digits in both tails, as a probability cannot."""

    @staticmethod
    @abstractmethod
    def log_mean(s: Array) -> tuple[Array, Array, Array]:
        """ln(mean) at location 0, and its two derivatives."""

    @staticmethod
    @abstractmethod
    def cv_at(s: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def shape_at(s: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def sharpness_of(shape: Array) -> Array: ...

    @staticmethod
    @abstractmethod
    def _shape_for(cv: Array) -> Array: ...

    @staticmethod
    def log_scale(s: Array) -> tuple[Array, Array, Array]:
        """ln of the family's own scale parameter at location 0, and its two derivatives."""
        return 0.0 * s, 0.0 * s, 0.0 * s

    @classmethod
    def z_between(cls, log_survival: Array, s: Array) -> tuple[Array, Array]:
        """Two close bounds on `z_at`, for a family in which they cost far less than it does."""
        z = cls.z_at(log_survival, s)
        return z, z

    @classmethod
    def z_logsf_value(cls, z: Array, s: Array) -> Array:
        """The value of `z_logsf`, for a family in which that costs far less without its derivatives."""
        return cls.z_logsf(z, s).value

    @staticmethod
    def rough_z(score: Array, s: Array) -> Array:
        """A cheap guess at the z where F = Φ(score), to start a fit."""
        return score * np.exp(-s)

    @property
    @abstractmethod
    def params(self) -> dict[str, Array]:
        """The keyword arguments that make this distribution: the scale, then the shape."""

    @abstractmethod
    def to_scipy(self) -> Any:
        """The same distribution, frozen, from `scipy.stats`."""

    # ---- Construction ----

    def _place(self, location: Array, sharpness: Array) -> None:
        vars(self).update(location=plain(location), sharpness=plain(sharpness))

    def _from_scale_and_shape(self, scale_name: str, scale: Array, shape: Array) -> None:
        require_between(scale_name, scale, 0)
        require_between(str(self.shape_name), shape, 0)
        s = self.sharpness_of(np.asarray(shape, dtype=float))
        self._place(np.log(scale) - self.log_scale(s)[0], s)

    @classmethod
    def at(cls, location: Array, sharpness: Array) -> Self:
        life = object.__new__(cls)
        life._place(location, sharpness)
        return life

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
        return cls.at(np.log(mean) - cls.log_mean(s)[0], s)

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
        return 0.0

    @quiet
    def logpdf(self, t: Array) -> Array:
        inside = self.z_logpdf(self._z(t), self.sharpness).value - np.log(t)
        return self._of_time(t, inside, None, -np.inf)

    @quiet
    def logcdf(self, t: Array) -> Array:
        return self._of_time(t, self.z_logcdf(self._z(t), self.sharpness).value, -np.inf, 0.0)

    @quiet
    def logsf(self, t: Array) -> Array:
        return self._of_time(t, self.z_logsf_value(self._z(t), self.sharpness), 0.0, -np.inf)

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
        return plain(np.exp(self.location + self.log_mean(self.sharpness)[0]))

    @quiet
    def cv(self) -> Array:
        return plain(self.cv_at(self.sharpness))

    @quiet
    def _scale(self) -> Array:
        return plain(np.exp(self.location + self.log_scale(self.sharpness)[0]))

    @quiet
    def _shape(self) -> Array:
        return plain(self.shape_at(self.sharpness))

    @quiet
    def remaining_life(self, age: Array) -> Array:
        """The mean life left to a unit that has survived to `age`."""
        age = np.asarray(age, dtype=float)
        mean = self.mean()
        return plain(np.where((age <= 0) | (mean == np.inf), mean - age, super().remaining_life(age)))
