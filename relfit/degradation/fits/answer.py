"""The answer of a degradation analysis: the models it spans or, where all are rejected, the failures seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from relfit.degradation.fits import caveats
from relfit.degradation.fits.model_fit import ModelFit
from relfit.degradation.lot.crossings import ObservedLife
from relfit.degradation.shapes.judgement import Judgement
from relfit.errors import RelfitWarning
from relfit.inference.estimate import Estimate
from relfit.results.answer import union
from relfit.results.fit import Asking, Fit

_NONE_FITS = RelfitWarning(
    "poor_fit",
    "The readings reject every model of the drift, so none is extrapolated. Look at the plots (--report). "
    "If the drift changed its course, fit the later readings alone (--since); to see one model all the "
    "same, name it (--path or --model).",
)


_CLOSEST = RelfitWarning(
    "poor_fit",
    "The readings reject every shape of the drift, so the life is that of the closest, with a wider "
    "interval. Look at the plots (--report). If the drift changed its course, fit the later readings alone "
    "(--since).",
)


def at_mildest(fit: ModelFit) -> ModelFit:
    """Under stress, the fit at the mildest one tested: for what must not depend on the use condition."""
    sample = fit.training.sample
    if not sample.laws:
        return fit
    mildest = sample.specimen[np.argmin(fit.ages / sample.time)]
    return fit.moved({name: x[mildest] for name, x in sample.stress.items()})


@dataclass(frozen=True, eq=False)
class DriftAnswer:
    """`any_fit` carries the training lot, the limits and the condition, even if `spanned` is empty."""

    any_fit: ModelFit
    spanned: Sequence[ModelFit]
    judgement: Judgement

    def changed(self, **fields: Any) -> DriftAnswer:
        """For another `lot`, or another `training` with other limits."""
        return DriftAnswer(
            replace(self.any_fit, **fields), [replace(fit, **fields) for fit in self.spanned], self.judgement
        )

    @cached_property
    def fit(self) -> Fit | None:
        """None where no model applies, or the failures seen are of another lot than the one asked about."""
        if self.spanned:
            return self.judgement.over({fit.name: fit for fit in self.spanned})
        if not self.judgement.rejected or self.any_fit.lot is not None:
            return None
        return ObservedLife(self.any_fit.training, self.any_fit.condition, (_NONE_FITS,))

    @property
    def ready(self) -> bool:
        """Whether there is a life to tell: under stress, only at a condition."""
        return self.fit is not None and (self.any_fit.condition is not None or not self.any_fit.training.laws)

    def slope(self, column: str, **asking: Unpack[Asking]) -> Estimate:
        return (
            union([fit.slope(column, **asking) for fit in self.spanned]) if self.spanned else Estimate(np.nan)
        )

    def doubts(self) -> list[RelfitWarning]:
        if not self.spanned:
            return [_NONE_FITS] if self.judgement.rejected else []
        fits = self.spanned if self.ready else [at_mildest(fit) for fit in self.spanned]
        own = [_CLOSEST] if self.judgement.rejected and self.judgement.forecast_error else []
        return (own or self.spanned[0].doubts()) + (caveats.disagreement(fits) if len(fits) > 1 else [])

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        """The gravest first."""
        leader = self.spanned[0].warnings if self.spanned else caveats.on_data(self.any_fit)
        others = [note for fit in self.spanned[1:] for note in fit.notes]
        doubts = self.doubts()
        rest = [
            each
            for each in (*self.judgement.notes, *leader, *others)
            if _CLOSEST not in doubts or each.code != "poor_fit"
        ]
        return tuple(dict.fromkeys([*doubts, *rest]))
