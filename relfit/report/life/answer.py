"""The first sentences of a page on life data or counts: the answer, and how far to trust it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from relfit.data.handbook import Handbook
from relfit.life.fits.misfit import CLEAR_MISFIT
from relfit.life.fits.stress_tests import worst_shape
from relfit.life.selection.comparison import LifeComparison
from relfit.numeric import listing
from relfit.report.asked import bound_only
from relfit.report.claim import Claim
from relfit.report.life.lots import lots_text
from relfit.report.life.tables import condition
from relfit.report.verdict import opening
from relfit.report.wording import (
    in_years,
    stated_percent,
    stated_time,
    supported_digits,
    time_in,
)


def _survivors(result: LifeComparison) -> str:
    end, unit = result.answer["end_of_test"], result.first.time_unit
    if math.isnan(end["reliability"].value) or isinstance(result.first.data, Handbook):
        return ""
    share = stated_percent(end["reliability"], named=False)
    return f"{share} of the units survive to {time_in(end['time'], unit)}, the end of the test"


def _weak_fraction(result: LifeComparison) -> Mapping[str, Any] | None:
    """The only units that can fail, where they are not all and so leave no MTTF."""
    answer: Mapping[str, Any] = result.answer
    parts = answer.get(result[result.leader].model.parts_key, [])
    return parts[0] if len(parts) == 1 and parts[0]["share"].value < 1 and not result.gives_mttf else None


def _only_some_fail(result: LifeComparison, part: Mapping[str, Any]) -> tuple[str, str]:
    unit, share = result.first.time_unit, part["share"]
    key, name = ("mttf", "mean") if part["mttf"].upper < 100 * part["mttf"].lower else ("median", "median")
    life = stated_time(part[key], unit, named=False)
    own = f"The {part['name']} have a {name} life{condition(result.first.use)} of {life}."
    if not math.isfinite(part[key].value):
        own = f"The life of the {part['name']} has no finite estimate."
    verdict = "so there is no MTTF" if share.upper < 1 else "though the data also allow that all do"
    return f"only {stated_percent(share)} of the units can fail in the way seen, {verdict}", f" {own}"


def _claim(result: LifeComparison) -> tuple[str, str]:
    """A clause for the first sentence, and any sentence to follow it."""
    mttf, unit, where = result.answer["mttf"], result.first.time_unit, condition(result.first.use)
    where = result[result.leader].model.subject + where
    if result.gives_mttf:
        years = in_years(mttf.value, unit, supported_digits(mttf))
        return f"the MTTF{where} is {stated_time(mttf, unit)}{years}", ""
    if weak := _weak_fraction(result):
        return _only_some_fail(result, weak)
    if mttf.value == math.inf and result[result.leader].infinite_mean():
        bound = f"; it is {text}" if (text := bound_only(mttf, unit)) else ""
        return f"the MTTF{where} is infinite, since the shape gives so long a tail{bound}", ""
    bound = bound_only(mttf, unit)
    known = ", and ".join(filter(None, [bound and f"it is {bound}", _survivors(result)]))
    return f"these data give no MTTF{where}" + (f": {known}" if known else ""), ""


def _model_named(result: LifeComparison) -> str:
    model = result[result.leader].model
    label = result.label(result.leader).replace(f"+{model.structure}", "")
    return f"the {label} model" + (f" with {model.description}" if model.description else "")


def _open_mean(result: LifeComparison) -> str:
    unbounded = [result.label(name) for name in result.record.open_mean]
    others = [result.label(name) for name in result.basis if name not in result.record.open_mean]
    return (
        f" That rests on the {listing(others)} model{'s' if others[1:] else ''}. The data also allow "
        f"{listing(unbounded)}, which cannot bound the MTTF usefully: it may be far longer."
    )


def _is_of_the_mean(result: LifeComparison) -> bool:
    return result.questions.lead is None or result.questions.lead.is_mean


def _models(result: LifeComparison) -> str:
    labels = [result.label(name) for name in result.basis]
    model = result[result.leader].model
    description = "" if model.subject else model.description
    if len(labels) > 1 and description:
        return (
            f" That rests on {description}, and spans {len(labels)} choices of family that the data do not "
            "separate."
        )
    if result.record.open_mean and result.gives_mttf and _is_of_the_mean(result):
        return _open_mean(result)
    if len(labels) > 1:
        return f" That spans the {listing(labels)} models, which the data do not separate."
    if len(result.models) > 1 and result.best is None and not description:
        return " These data cannot check that model; with another spread (--cv) the life may be far shorter."
    return ""


def _varying_shape(result: LifeComparison) -> list[str]:
    """One test in twenty warns by chance, so only a clear case qualifies the first sentence."""
    factor, test = worst_shape(result[result.leader].checks, result.first.evidence.laws)
    return [f"the shape varies with {factor or 'the stress'}"] if test.p_value < CLEAR_MISFIT else []


def _levelled(result: LifeComparison) -> str:
    if not _is_of_the_mean(result):
        return ""
    own = min(result.entries[name]["mttf"].lower for name in result.basis)
    lowered = result.answer["mttf"].lower < 0.99 * own and not _weak_fraction(result)
    return " The lower bound allows for a failure rate that stops falling after the test." if lowered else ""


def asked_for(result: LifeComparison) -> tuple[str, str] | None:
    where = result[result.leader].model.subject.replace(" of ", " for ", 1) + condition(result.first.use)
    return opening(result, result.first.time_unit, where)


def answer_text(result: LifeComparison, models: str | None = None) -> Claim:
    """`models` replaces the sentence on the models that the answer spans."""
    if not result.first.placed:
        return Claim("The stress law is fitted", "Give a use condition to get a life.")
    claim, more = asked_for(result) or (_claim(result) if result.basis else ("these data give no MTTF", ""))
    if not result.basis:
        return Claim(claim, "The warnings say why.")
    if len(result.basis) == 1 and result.requirement:
        more += f" That rests on {_model_named(result)}."
    elif len(result.basis) == 1:
        claim = f"under {_model_named(result)}, {claim}"
    models = _models(result) + _levelled(result) if models is None else models
    if result.requirement and any(result[name].assumed_cv for name in result.basis):
        models += " The spread is assumed."
    sequel = f"{more}{lots_text(result)}{models}"
    return Claim(claim, sequel, result.rejected and not result.requirement, _varying_shape(result))
