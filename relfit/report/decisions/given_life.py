"""What the pages of decisions say alike about the life that they rest on."""

from __future__ import annotations

from relfit.distributions import Distribution
from relfit.numeric import failed_share, listing, number
from relfit.report.claim import Claim
from relfit.report.page import stress_label
from relfit.report.render import style
from relfit.results.fit import Fit
from relfit.results.given import GivenModels
from relfit.stress.term import StressTerm


def headline(claim: str, life: GivenModels) -> Claim:
    """The claim, with the models behind it."""
    labels = [life.label(name) for name in life.basis]
    claim = f"under the {labels[0]} model, {claim}" if len(labels) == 1 else claim
    spanned = f"the {listing(labels)}" if len(labels) <= 4 and "+" not in labels[0] else len(labels)
    models = f" That spans {spanned} models, which the data do not separate." if labels[1:] else ""
    return Claim(claim, models, life.rejected)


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


def life_name(gamma: float | None) -> str:
    """Of the life that `gamma` percent survive; None stands for the mean."""
    if gamma is None:
        return "MTTF"
    return "median life" if gamma == 50 else f"B{100 * failed_share(gamma):.12g} life"


def stress_unit(term: StressTerm) -> str:
    return {None: "", "K": " K"}.get(term.temp_unit, f" °{term.temp_unit}")


def stress_text(term: StressTerm, value: float, digits: int = 4) -> str:
    """Such as '120 °C' or 'volts = 12'."""
    written = number(value, digits)
    return written + stress_unit(term) if term.temp_unit else f"{term.column} = {written}"


def stress_axis(term: StressTerm) -> str:
    return (
        style.with_unit("Temperature", stress_unit(term).strip())
        if term.temp_unit
        else style.literal(term.column)
    )
