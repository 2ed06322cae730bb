"""Only a fraction of the units can fail: the defectives. The others last for ever."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relfit.distributions import Life
from relfit.distributions.composite import Composite
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.model import Parameter, Values
from relfit.inference.scales import LOGIT, Range, Scale
from relfit.life.models.base import LifeModel
from relfit.life.prepare.observations import Place
from relfit.numeric import Numbers, plain, quiet


def _share(log_share: Numbers) -> Numbers:
    return np.exp(np.minimum(log_share, 0.0))  # a Wald bound can lie beyond 0


# On the log scale "every unit can fail" is the ordinary point 0, which a fit or an interval can reach.
FRACTION = Parameter("fraction", Scale(np.log, _share), high=0.0, prior=Range(0.002, 0.95, LOGIT))
PART = "defectives"


@dataclass(frozen=True, eq=False)
class DefectiveLife(Composite):
    fraction: Numbers

    def share(self, name: str) -> Numbers:
        return self.fraction

    def logpdf(self, t: Numbers) -> Numbers:
        return np.log(self.fraction) + self.part(PART).logpdf(t)

    def logcdf(self, t: Numbers) -> Numbers:
        return np.log(self.fraction) + self.part(PART).logcdf(t)

    @quiet
    def logsf(self, t: Numbers) -> Numbers:
        own = self.part(PART).logsf(t)
        return plain(np.where(self.fraction < 1, np.log1p(self.fraction * np.expm1(own)), own))

    @quiet
    def time_at(self, log_survival: Numbers) -> Numbers:
        among = -np.expm1(log_survival) / self.fraction  # the share of the defectives that must have failed
        return plain(np.where(among >= 1, np.inf, self.part(PART).time_at(np.log1p(-among))))

    def remaining_life(self, age: Numbers) -> Numbers:
        return plain(np.where(self.fraction < 1, np.inf, self.part(PART).remaining_life(age)))


class Defective(LifeModel):
    structure = "defective"
    description = "a defective fraction"
    extras = (FRACTION,)
    parts_key = "populations"
    assumption = (
        "Only a fraction of the units can fail. Wear-out of the rest, after the test, is not foreseen."
    )

    def life(self, values: Values, place: Place) -> Life:
        return DefectiveLife({PART: super().life(values, place)}, values[FRACTION])

    def starts(self) -> list[Values]:
        """Every unit can fail; or only those that did."""
        logs, life = self.evidence.coarse.log_times, self.evidence.life
        failures = self.components[0].from_block(
            self._fast_fit(self.forms[0], logs.select(logs.failed)).theta[:, 0]
        )
        everyone = [{**start, FRACTION: 1.0} for start in super().starts()]
        return [*everyone, {**failures, FRACTION: life.failures / life.units}]

    def caveats(self, values: Values) -> list[RelfitWarning]:
        message = f"{self.label}: the best fit lets every unit fail, so the data show no defective fraction."
        return warning_if(values[FRACTION] == 1, "at_boundary", message)
