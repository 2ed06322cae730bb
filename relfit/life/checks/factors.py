"""Whether the levels of a factor differ in shape and in life, by how much, and where their curves cross."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from relfit.inference.estimate import OPPOSITE, Estimate
from relfit.inference.question import Question, TimeAt
from relfit.inference.significance import POOL_ABOVE, REJECT_BELOW, Test, ratio_test
from relfit.life.fits.base import LifeFit
from relfit.life.fits.likelihood import LikelihoodFit, SeparateFit
from relfit.life.fits.stress_tests import SHAPE
from relfit.life.models.single import FastSingle, Single
from relfit.numeric import quiet
from relfit.results.answer import union
from relfit.results.comparison import Comparison
from relfit.results.figures import as_shown
from relfit.results.fit import Asking, settings_of
from relfit.results.questions import Questions
from relfit.results.requirement import B10, MEDIAN, MTTF, Measure, filed
from relfit.stress.laws import Condition, StressLaws
from relfit.stress.term import FACTOR, StressTerm

FEW_LEVELS, FEW_FAILURES = 4, 5
WIDEST_MEAN = 10.0  # where a level's interval spans this factor, the MTTF is no life to compare by


def _factors(fit: LifeFit) -> list[StressTerm]:
    return [term for term in fit.evidence.laws.terms if term.law == FACTOR]


def _refitted(fit: LifeFit, shape_by: tuple[str, ...]) -> LifeFit:
    model = fit.model.of(fit.evidence, fit.model.forms, shape_by)
    return LikelihoodFit.build({}, model=model, use=fit.use, seed=fit.seed)


def _shape_test(fit: LifeFit, term: StressTerm) -> Test:
    return (_refitted(fit, ()) if fit.model.shape_by else fit).checks.get(SHAPE + term.column, Test())


def unequal_shapes(fit: LifeFit) -> tuple[str, ...]:
    """The factors whose levels should each have a shape, judged from the best fit with one.

    Pooling shapes that differ costs far more than the reverse, as with lots: see reports/levels_coverage.md.
    Many shapes, or one from a few failures, leave hardly an answer, so those take a clear case.
    """
    life, found = fit.evidence.life, []
    for term in _factors(fit) if fit.checks else ():
        fewest = np.bincount(term.read(life.covariates).astype(int), life.count * life.failed).min()
        is_thin = fewest < FEW_FAILURES or len(term.levels) > FEW_LEVELS
        if fewest > 1 and _shape_test(fit, term).p_value < (REJECT_BELOW if is_thin else POOL_ABOVE):
            found.append(term.column)
    return tuple(found)


def _against_one_life(fit: LifeFit, term: StressTerm) -> Test:
    """The likelihood ratio of the model with the factor to the same without it."""
    model, column = fit.model, term.column
    others = (each for each in model.evidence.laws.terms if each is not term)
    laws = StressLaws(
        tuple(replace(each, times=tuple(c for c in each.times if c != column)) for each in others)
    )
    shape_by = tuple(name for name in model.shape_by if model.evidence.laws.term(name) is not term)
    pooled = model.of(replace(model.evidence, laws=laws), model.forms, shape_by)
    wider, narrower = (each.maximise(fit.seed).loglik for each in (model, pooled))
    test = ratio_test(wider, narrower, len(model.parameters) - len(pooled.parameters))
    return model.clusters.allowed_for(test) if model.clusters else test


def _log_rank(fit: LifeFit, term: StressTerm) -> Test:
    """It assumes no family, and takes no account of other stresses. It needs exact, independent times.

    lifelines would take longer to load than all the fits.
    """
    evidence, life = fit.evidence, fit.evidence.life
    is_timed = life.failures and not life.entry.any() and (life.failed == (life.lower == life.upper)).all()
    if evidence.steps or fit.model.clusters or not is_timed:
        return Test()
    times, moment = np.unique(-life.lower, return_inverse=True)  # the latest first
    left, failed = np.zeros((2, len(times), len(term.levels)))
    for tally, counts in ((left, life.count), (failed, life.count * life.failed)):
        np.add.at(tally, (moment, term.read(life.covariates).astype(int)), counts)
    at_risk, failures = left.sum(axis=1).cumsum(), failed.sum(axis=1)
    share = left.cumsum(axis=0) / at_risk[:, None]
    excess = failed.sum(axis=0) - failures @ share
    weight = failures * (at_risk - failures) / np.maximum(at_risk - 1, 1)
    variance = np.diag(weight @ share) - (share.T * weight) @ share
    statistic, df = float(excess[1:] @ np.linalg.pinv(variance[1:, 1:]) @ excess[1:]), len(excess) - 1
    return Test("log-rank", statistic, float(special.chdtrc(df, statistic)), df)


@quiet
def _ratio(fit: LifeFit, other: Condition, question: Question | None, asking: Asking) -> Estimate:
    """An answer at the `other` condition over the fit's own. With no question, the ratio of every life."""
    there, place = replace(fit, use=other), fit.evidence.place
    if question is None or other == fit.use:
        return there.acceleration_factor(fit.use or {}, **asking)
    if not isinstance(fit, SeparateFit):
        quantity = fit.model.ratio_quantity(place(other), place(fit.use), question)
        return fit.interval_of(quantity, *settings_of(asking)).item(0)
    # The levels are independent, so their errors add in quadrature on each side (Zou and Donner's MOVER).
    over = there.ask(question, **asking).item(0)
    under = fit.ask(question, **(asking | {"sided": OPPOSITE[over.sided]})).item(0).reversed(np.reciprocal)
    logs = np.log([over.ends, under.ends])
    gaps = logs - logs[:, :1]
    value, lower, upper = np.exp(logs[:, 0].sum() + np.copysign(np.hypot(*gaps), gaps.sum(axis=0)))
    found = replace(over, value=value, lower=lower, upper=upper, method="mover")
    return found.opened((0, np.inf)) if 0 < value < np.inf else Estimate(np.nan)


def _off_the_fast_path(fit: LifeFit) -> LifeFit:
    """That path gives only ratios of times."""
    if not isinstance(fit.model, FastSingle):
        return fit
    model = Single(fit.evidence, fit.model.forms)
    anew: dict[str, Any] = {"maximum": model.maximise(fit.seed)} if isinstance(fit, LikelihoodFit) else {}
    return replace(fit, model=model, **anew)


def _ratios(result: Comparison[LifeFit], levels: list[Condition], life: Measure | None) -> list[Estimate]:
    """They span the answer's models, but for those that cannot bound a mean."""
    fits = [result[name] for name in result.basis if life != MTTF or name not in result.record.open_mean]
    fits = list(map(_off_the_fast_path, fits)) if life and life.kind == "reliability" else fits
    question, asking = life.question if life else None, result.questions.asking
    return [union([_ratio(fit, level, question, asking) for fit in fits]) for level in levels]


@quiet
def _crossing(fit: LifeFit, other: Condition, column: str, shapes: Test) -> dict[str, Any] | None:
    """It is `clear` if each level is shown to be the better at one end of the data.

    Otherwise it is worth telling only where the shapes clearly differ.
    """
    ends = np.array([min(2 / fit.reach.units, 0.05), min(fit.reach.failed_fraction, 0.95)])
    failed = special.expit(np.linspace(special.logit(min(ends[0], 0.01)), special.logit(0.99), 400))
    gain = np.log(replace(fit, use=other).life.quantile(failed) / fit.life.quantile(failed))
    for at in np.flatnonzero(gain[:-1] * gain[1:] < 0)[:1]:
        share = float(failed[at] + (failed[at + 1] - failed[at]) * gain[at] / (gain[at] - gain[at + 1]))
        order = 1 if gain[at] > 0 else -1
        longer, shorter = (_ratio(fit, other, TimeAt((each,)), {}) for each in np.log1p(-ends[::order]))
        before, after = (other[column], (fit.use or {})[column])[::order]
        if (clear := bool(longer.lower > 1 > shorter.upper)) or shapes.rejects:
            place = {"time": float(fit.life.quantile(share)), "failed": share}
            return place | {"better_before": before, "better_after": after, "clear": clear}
    return None


def _asked(questions: Questions) -> list[Measure]:
    lists = {"b_life": questions.b_life, "gamma_life": questions.gamma, "reliability": questions.at}
    asked = [questions.lead, *(Measure(kind, at) for kind, each in lists.items() for at in each)]
    return [each for each in dict.fromkeys(asked) if each and each.kind != "fit"]


def lives_compared(questions: Questions, effect: Mapping[str, Any]) -> list[Measure]:
    """Those asked for, or else the MTTF. Where each life has its own ratio, B10 too; and the median stands in
    for a vague MTTF."""
    means = [each["mttf"] for each in effect["levels"]]
    if effect["one_ratio"]:
        return _asked(questions) or [B10 if all(each.value == np.inf for each in means) else MTTF]
    is_known = all(
        (e.value if e.sided == "lower" else e.upper) < WIDEST_MEAN * (e.lower or e.value) for e in means
    )
    return _asked(questions) or [MTTF if is_known else MEDIAN, B10]


def _at(result: Comparison[LifeFit], use: Condition, stored: Mapping[str, Any]) -> Comparison[LifeFit]:
    """Unlike `at`, it repeats no check for the sake of a warning."""
    moved = {name: fit if use == fit.use else replace(fit, use=use) for name, fit in result.models.items()}
    return replace(result, models=moved, recalled=(result.questions.asking, stored))  # type: ignore[call-arg]


def _with_own_shapes(freed: LifeFit, use: Condition, life: Measure, questions: Questions) -> dict[str, Any]:
    """A difference in shape too small to show still moves an early life, so that is given both ways."""
    found = filed({life: _ratio(freed, use, life.question, questions.asking)})
    verdict = questions.verdict(replace(freed, use=use))
    return found | ({"verdict": verdict["verdict"]} if verdict else {})


def _effect(result: Comparison[LifeFit], term: StressTerm, stored: Mapping[str, Any]) -> dict[str, Any]:
    leader, questions, column = result[result.basis[0]], result.questions, term.column
    model, use, shapes = leader.model, leader.use or {}, _shape_test(leader, term)
    shaping = [model.evidence.laws.slopes[line].term for line in model.components[0].shape_slopes]
    one_ratio = term not in shaping and not model.uses_modes
    lives = [*dict.fromkeys([*_asked(questions), MTTF, B10, *([] if one_ratio else [MEDIAN])])]
    uses: list[Condition] = [{**use, column: level} for level in term.levels]
    common = _ratios(result, uses, None) if one_ratio else None
    ratios = {life: (life.kind != "reliability" and common) or _ratios(result, uses, life) for life in lives}
    files = {each["name"]: each for each in stored.get("levels", ())}
    moved, levels = [_at(result, each, files.get(each[column], {})) for each in uses], []
    for at, own in enumerate(moved):
        assert own.answer_fit
        level = {"name": term.levels[at], "params": own[result.basis[0]].params}
        level |= filed({life: life.of(own.answer_fit, questions.asking) for life in lives})
        level |= {"ratios": filed({life: each[at] for life, each in ratios.items()})}
        levels.append(
            level | {"crossing": None if one_ratio else _crossing(leader, uses[at], column, shapes)}
        )
    effect: dict[str, Any] = {"reference": use[column], "one_ratio": one_ratio, "levels": levels}
    first, test = lives_compared(questions, effect)[0], _against_one_life(leader, term)
    is_early = one_ratio and shapes.method and first not in (MTTF, MEDIAN) and len(levels) <= FEW_LEVELS
    freed = _refitted(leader, (*model.shape_by, column)) if is_early else None
    for each, there, ratio in zip(effect["levels"], uses, ratios[first], strict=True):
        each["ratio"] = ratio
        each |= {"with_own_shapes": _with_own_shapes(freed, there, first, questions)} if freed else {}
    # A file's `ratio` stays that of the life it was saved for, which in releases was the median.
    effect["life"] = stored.get("life", "median") if stored else first.name
    effect |= {"differ": None if np.isnan(test.p_value) else test.rejects, "likelihood_ratio": test}
    effect = as_shown(effect | {"log_rank": _log_rank(leader, term), "common_shape": shapes}, stored)
    for each, own in zip(effect["levels"], moved, strict=True):
        each |= {"requirement": dict(own.requirement)} if own.requirement else {}
        if stored and "life" not in stored:
            each["ratios"] |= dict.fromkeys(("mttf", "b10") if one_ratio else ("median",), each["ratio"])
    return effect


def factor_effects(result: Comparison[LifeFit]) -> dict[str, Any]:
    """For each factor: every level's lives, their ratios to those of the level in use, and the tests."""
    terms, stored = _factors(result[result.basis[0]]) if result.basis else [], result.shown.get("factors", {})
    return {term.column: _effect(result, term, stored.get(term.column, {})) for term in terms}
