"""Whether lots differ, and the life of each."""

from __future__ import annotations

from typing import Any, cast

import numpy as np
from scipy import special

from relfit.data.life import LifeData
from relfit.errors import RelfitWarning, warning_if
from relfit.inference.draws import CREDIBLE
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.numerical.fit import NumericalMaximum
from relfit.inference.question import B10, MEDIAN
from relfit.inference.significance import Test, lots_stay_apart
from relfit.life.fits.base import LifeFit
from relfit.life.fits.bayes import BayesFit
from relfit.life.models.lots import CONFOUNDED, LOT_SD, Lots, why_no_lots
from relfit.numeric import Floats, quiet
from relfit.results.answer import lots_entry
from relfit.results.questions import Questions

FEW_FAILURES = 10
MOST_DRAWS = 500


def lot_difference(plain: LifeFit) -> Test:
    """The test that the lots are alike, for a fit that pools them. Empty where the data allow none."""
    evidence = plain.evidence
    if not isinstance(plain.data, LifeData) or why_no_lots(evidence) or evidence.life.failures < 2:
        return Test()
    return cast(Lots, Lots.of(evidence, plain.model.forms, plain.model.shape_by)).difference


def needs_lots(plain: LifeFit) -> bool:
    test = lot_difference(plain)
    return lots_stay_apart(test.p_value, test.df == 1 or plain.evidence.life.failures < FEW_FAILURES)


def confounded_lots(fit: LifeFit) -> list[RelfitWarning]:
    message = (
        f"Each '{fit.evidence.life.lot_column}' was tested under a stress of its own, so any difference "
        "between lots is taken for the effect of stress. To tell them apart, test each lot at several levels."
    )
    return warning_if(why_no_lots(fit.evidence) == CONFOUNDED, "lots_confounded", message)


def _likely_points(fit: LifeFit) -> Floats:
    """Values of θ with its mean and covariance."""
    if isinstance(fit, BayesFit):
        return fit.draws[:, :: fit.draws.shape[1] // MOST_DRAWS + 1]
    maximum = getattr(fit, "maximum", None)
    assert isinstance(maximum, NumericalMaximum)
    variances, axes = np.linalg.eigh(maximum.covariance)
    steps = axes * np.sqrt(np.maximum(variances, 0) * len(variances))
    return np.clip(fit.theta + np.hstack([steps, -steps]), *fit.model.bounds)


@quiet
def each_lot(fit: LifeFit, questions: Questions) -> dict[str, Any]:
    """The answer's `lots`, the worst first. A lot's life leans on the others' as far as its own data are few.

    The intervals are normal in ln(life), with the doubt about the lot's effect and that about the parameters.
    """
    model, place = fit.model, fit.place
    if not isinstance(model, Lots) or place is None or fit.status == "unidentified":
        return {}
    values = model.values(np.hstack([fit.theta, _likely_points(fit)]))
    effects, widths = model.effects({**values, LOT_SD: np.maximum(values[LOT_SD], 1e-6)})  # to rank them
    method, found = CREDIBLE if isinstance(fit, BayesFit) else "wald", {}
    tail, clusters = tail_area(questions.confidence, questions.sided), model.clusters
    # A slope that only the lots show is as doubtful as their spread, and it carries each lot to use.
    rests_on_spread = method == "wald" and clusters.freedom < clusters.size - 1
    score = clusters.score(tail, wald=True) if rests_on_spread else -special.ndtri(tail)
    for key, question in (("median", MEDIAN), ("b10", B10)):
        logs = effects + question.link(model.clock(values, place), question.arguments[0])
        centre = np.median(logs[:, 1:], axis=1) if method == CREDIBLE else logs[:, 0]
        error = np.sqrt(((logs[:, 1:] - centre[:, None]) ** 2 + widths[:, 1:] ** 2).mean(axis=1))
        lower, upper = np.exp(centre + score * np.where(np.isnan(error), np.inf, error) * [[-1], [1]])
        lives = Estimate(np.exp(centre), lower, upper, questions.confidence, method, questions.sided)
        found[key] = lives.opened((0, np.inf))
    entry = lots_entry(model.evidence.lots[0], np.argsort(found["b10"].value, kind="stable"), **found)
    return {"lots": entry | {"p_value": model.difference.p_value, "pooled": False}}
