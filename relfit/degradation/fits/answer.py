"""The answer of a degradation analysis: the models it spans or, where all are rejected, the failures seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from relfit.degradation.fits import caveats
from relfit.degradation.fits.lot_lives import LotLives
from relfit.degradation.fits.model_fit import ModelFit
from relfit.degradation.lot.crossings import ObservedLife
from relfit.degradation.shapes.judgement import Judgement
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.estimate import Estimate
from relfit.results.answer import union
from relfit.results.fit import Asking, Fit
from relfit.results.forecast_error import in_quadrature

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
    return fit.moved(sample.stress_of(mildest))


@dataclass(frozen=True, eq=False)
class DriftAnswer:
    """`any_fit` carries the training lot, the limits and the condition, even if `spanned` is empty."""

    any_fit: ModelFit
    spanned: Sequence[ModelFit]
    judgement: Judgement

    def changed(self, **fields: Any) -> DriftAnswer:
        """For another `lot`, or another `training` with other limits."""
        spanned = [replace(fit, **fields) for fit in self.spanned]
        return DriftAnswer(replace(self.any_fit, **fields), spanned, self.judgement)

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
        if not self.spanned:
            return Estimate(np.nan)
        found, leader = [fit.slope(column, **asking) for fit in self.spanned], self.spanned[0]
        if self.judgement.new_lot and leader.pools_lots and found[0].confidence:
            laws = leader.training.laws
            error = leader.lots.error_of_slope(laws.free.index(laws.term(column))).of_centre(found[0])
            lower, upper = in_quadrature(found[0].ends[:, None], np.array(error)).ravel().tolist()
            found[0] = replace(found[0], lower=lower, upper=upper)
        return union(found)

    @cached_property
    def lots(self) -> LotLives | None:
        """None where the lots were not compared, no shape leads, or the life is that of one given lot."""
        test, leader = self.judgement.lots, next(iter(self.spanned), None)
        if not (test and leader and leader.has_lots):
            return None
        return next((fit for fit in self.spanned if fit.name == test.shape), leader).lots

    def _on_lots(self) -> list[RelfitWarning]:
        test = self.judgement.lots
        if not (test and self.judgement.new_lot and self.any_fit.lot is None):
            return []
        if not test.is_clear:
            message = f"The lots show no clear difference ({test}), but the answer allows for one."
            return warning_if(self.lots, "lots_may_differ", message)
        message = (
            "The life is that of a unit from a new lot, and only more lots can narrow it much. For units of "
            "a lot that was tested, read that lot's own life."
            if self.lots
            else "This life pools them, so its interval is too narrow for a new lot. The default answer "
            "allows for lots, and so does a named shape, such as --model linear."
        )
        return [RelfitWarning("lots_differ", f"The lots differ in their drift ({test}). {message}")]

    def doubts(self) -> list[RelfitWarning]:
        if not self.spanned:
            return [_NONE_FITS] if self.judgement.rejected else []
        fits = self.spanned if self.ready else [at_mildest(fit) for fit in self.spanned]
        own = [_CLOSEST] if self.judgement.rejected and self.judgement.forecast_error else []
        return (own or self.spanned[0].doubts()) + (caveats.disagreement(fits) if len(fits) > 1 else [])

    @cached_property
    def warnings(self) -> tuple[RelfitWarning, ...]:
        """The gravest first."""
        leader = (
            self.judgement.leader(self.spanned).warnings if self.spanned else caveats.on_data(self.any_fit)
        )
        others = [note for fit in self.spanned[1:] for note in fit.notes]
        doubts = self.doubts()
        rest = [
            each
            for each in (*self.judgement.notes, *leader, *others)
            if _CLOSEST not in doubts or each.code != "poor_fit"
        ]
        return tuple(dict.fromkeys([*doubts, *self._on_lots(), *rest]))
