"""What the pages of decisions say alike about the life that they rest on."""

from __future__ import annotations

from collections.abc import Sequence

from relfit.distributions import Distribution
from relfit.errors import RelfitWarning
from relfit.numeric import listing, number
from relfit.report.life_answer import objection
from relfit.report.page import stress_label
from relfit.results.fit import Fit
from relfit.results.given import GivenModels


def headline(claim: str, life: GivenModels, warnings: Sequence[RelfitWarning]) -> str:
    """The claim as a sentence, with the models behind it and whatever speaks against it."""
    labels = [life.label(name) for name in life.basis]
    claim = f"under the {labels[0]} model, {claim}" if len(labels) == 1 else claim
    spanned = f"the {listing(labels)}" if len(labels) <= 4 and "+" not in labels[0] else len(labels)
    models = f" That spans {spanned} models, which the data do not separate." if labels[1:] else ""
    distrust = "No model tried fits these data, so do not rely on this. " if life.rejected else ""
    return f"{distrust}{claim[0].upper()}{claim[1:]}{objection(warnings)}.{models}"


def left_out(life: GivenModels) -> str:
    """A note for a table of the models that the answer spans."""
    others = [life.label(name) for name in life.models if name not in life.basis]
    return f"Not in the answer: {listing(others)}." if others else ""


def described(fit: Fit) -> str:
    """Such as 'a fitted Weibull life (scale 11,792, shape 2.035) at temp_c = 55'."""
    params = fit.life.params if isinstance(fit.life, Distribution) else {}
    values = ", ".join(f"{name} {number(value)}" for name, value in params.items())
    use = fit.stresses and fit.stresses.use
    where = f" at {stress_label(use)}" if use else ""
    return f"a {fit.origin} {fit.label} life{f' ({values})' if values else ''}{where}"
