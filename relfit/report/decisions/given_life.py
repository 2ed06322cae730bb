"""What the pages of decisions say alike about the life that they rest on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from relfit.distributions import Distribution
from relfit.inference.estimate import Estimate
from relfit.numeric import failed_share, listing, number
from relfit.report.claim import Claim
from relfit.report.decisions.tables import Column, estimates, table_of
from relfit.report.page import PageTable, stress_label
from relfit.report.render import style
from relfit.report.wording import time_in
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


def models_table(
    title: str, life: GivenModels, header: str, found: Sequence[Estimate], *more: Column
) -> PageTable:
    """A figure under each model that the answer spans."""
    others = listing([life.label(name) for name in life.models if name not in life.basis])
    names, note = ["Model", *map(life.label, life.basis)], others and f"Not in the answer: {others}."
    return table_of(title, names, *estimates(header, found), *more, note=note)


def model_line(life: GivenModels, name: str) -> dict[str, Any]:
    look = style.line(style.index_of(life.models[name].name, name, list(life.models)))
    return look | {"label": style.literal(life.label(name))}


def described(fit: Fit) -> str:
    """Such as 'a fitted Weibull life with a median of 9,850 h at temp_c = 55'."""
    if (fit.name, fit.origin) == ("exponential", "given"):
        return f"a constant failure rate of {number(1 / float(fit.life.mean()))} per h"
    size = f"a median of {time_in(float(fit.life.quantile(0.5)), fit.time_unit)}"
    if isinstance(fit.life, Distribution):
        size = f"an MTTF of {time_in(fit.life.mean(), fit.time_unit)} and a cv of {number(fit.life.cv(), 3)}"
    use = fit.stresses and fit.stresses.use
    where = f" at {stress_label(use)}" if use else ""
    return f"a {fit.origin} {fit.label} life with {size}{where}"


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
    return style.with_unit("Temperature" if term.temp_unit else term.column, stress_unit(term).strip())
