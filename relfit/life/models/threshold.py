"""No unit fails before a threshold. The family describes the time after it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.distributions import Life
from relfit.errors import RelfitError, RelfitWarning, warning_if
from relfit.inference.model import Parameter, Values
from relfit.inference.scales import LOGIT, PLAIN, Range, Scale
from relfit.life.models.base import LifeModel
from relfit.life.models.component import Reported
from relfit.life.prepare.observations import Observations, Place
from relfit.numeric import Array, Numbers, plain, quiet


def _log_gap(share: Array) -> Array:
    return np.log1p(-share)


def _share(log_gap: Array) -> Array:
    return 0.0 - np.expm1(log_gap)


# The threshold as a share of the first failure's time. The search runs on the log of the gap between them,
# since the likelihood changes fastest as that closes.
SHARE = Parameter("threshold_share", Scale(_log_gap, _share), np.log(1e-6), 0.0, Range(0.05, 0.95, LOGIT))


@dataclass(frozen=True, eq=False)
class DelayedLife(Life):
    after: Life
    threshold: Numbers

    def logpdf(self, t: Numbers) -> Numbers:
        return self.after.logpdf(t - self.threshold)

    def logcdf(self, t: Numbers) -> Numbers:
        return self.after.logcdf(t - self.threshold)

    def logsf(self, t: Numbers) -> Numbers:
        return self.after.logsf(t - self.threshold)

    def time_at(self, log_survival: Numbers) -> Numbers:
        return self.threshold + self.after.time_at(log_survival)

    def mean(self) -> Numbers:
        return self.threshold + self.after.mean()

    def remaining_life(self, age: Numbers) -> Numbers:
        return self.after.remaining_life(age - self.threshold)


class Threshold(LifeModel):
    structure = "threshold"
    description = "a threshold"
    extras = (SHARE,)
    assumption = "No unit fails before the threshold. Stress shortens it as it does any other time."

    @cached_property
    def _first_failures(self) -> Observations:
        """At each stress level."""
        evidence = self.evidence
        if evidence.steps:
            raise RelfitError("a threshold needs a steady stress; leave out --steps, or --model threshold")
        order = np.lexsort((evidence.life.upper, evidence.level))
        return evidence.rows.select(order[np.unique(evidence.level[order], return_index=True)[1]])

    @quiet
    def _threshold(self, values: Values, place: Place) -> Numbers:
        first, component = self._first_failures, self.components[0]
        earliest = np.min(
            first.upper[:, None] * np.exp(-component.shift(values, first.place)), axis=0
        ).squeeze()
        return plain(values[SHARE] * earliest * np.exp(component.shift(values, place)))

    def life(self, values: Values, place: Place) -> Life:
        return DelayedLife(super().life(values, place), self._threshold(values, place))

    def reported(self, values: Values, place: Place | None) -> dict[str, Reported]:
        own = {"threshold": Reported(self._threshold(values, place), PLAIN)} if place else {}
        return self.components[0].reported(values, place) | own

    def starts(self) -> Sequence[Values]:
        """The plain fit, shrunk towards each of several thresholds."""
        component, start = self.components[0], super().starts()[0]
        centre = self.evidence.centre
        median, found = component.life(start, centre).quantile(0.5), []
        for share in (0.0, 0.5, 0.85, 0.97):
            left = np.log(np.fmax(1 - self._threshold({**start, SHARE: share}, centre) / median, 0.05))
            moved = {each: start[each] + left for each in (component.location, component.sharpness)}
            found.append({**start, **moved, SHARE: share})
        return found

    def boundary(self, values: Values) -> str | None:
        # The exponential's density stays finite there, and the first failure is its proper estimate.
        closed = values[SHARE] > 1 - 2e-6 and self.family.shape_name
        return "spike" if closed else super().boundary(values)

    def caveats(self, values: Values) -> list[RelfitWarning]:
        message = f"{self.label}: the best threshold is 0, so the data show no time free of failures."
        found = warning_if(values[SHARE] == 0, "at_boundary", message)
        message = f"{self.label}: the threshold is the first failure itself, and earlier ones are likely."
        return found + warning_if(values[SHARE] > 1 - 2e-6, "at_boundary", message)
