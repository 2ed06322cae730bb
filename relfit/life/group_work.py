"""What one worker does with its share of the groups."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from relfit.data.life import LifeData
from relfit.distributions import Distribution
from relfit.distributions.base import quiet
from relfit.errors import RelfitError, hushed
from relfit.inference import intervals
from relfit.inference.averaging import information_weights, rankable
from relfit.inference.estimate import Estimate, tail_area
from relfit.inference.mle import STATUS, Maximum, fit_sample
from relfit.inference.quantities import Mean, Percentile, Quantity
from relfit.inference.sample import Sample
from relfit.life.comparison import Comparison, differ_widely
from relfit.life.evidence import Evidence
from relfit.life.fitting import Recipe
from relfit.life.laws import StressLaws
from relfit.life.likelihood_fit import information_criteria, reported_theta
from relfit.life.model import RARE
from relfit.life.questions import Questions
from relfit.numeric import Array

Entry = dict[str, Any]


@dataclass(frozen=True)
class Job:
    families: tuple[type[Distribution], ...]
    recipe: Recipe
    laws: StressLaws
    questions: Questions
    doubtful: bool  # whether some column calls for the checks that only a lone fit makes

    @property
    def batched(self) -> bool:
        """Whether the groups of a share can be fitted as one array of problems."""
        asked = self.questions
        plain = not (self.laws or asked.b_life or asked.gamma or asked.at) and self.recipe.method == "mle"
        reachable = all((self.recipe.cv or 0) < family.max_cv for family in self.families)
        return plain and reachable and not self.doubtful and asked.interval in ("wald", "profile")

    @property
    def groups_per_share(self) -> int:
        """Fixed, so that the results cannot depend on the number of workers."""
        return 1000 if self.batched else 4

    def assumptions(self) -> tuple[str, ...]:
        recipe = self.recipe
        stated = {
            "cv": recipe.cv,
            "shape": recipe.shape,
            "stress": str(self.laws),
            "use": recipe.use,
            "priors": recipe.priors,
        }
        stated |= {f"slope of {term.column}": term.fixed for term in self.laws.terms}
        untested = ["Goodness of fit is not tested with Wald or profile intervals; the default tests it."]
        return tuple(untested * self.batched) + tuple(
            f"In every group, {name}: {value}."
            for name, value in stated.items()
            if value not in (None, "", {})
        )


def _codes(codes: Sequence[str]) -> str:
    return " ".join(sorted(set(codes)))


def _entry(
    group: Any, units: float, failures: float, model: Mapping[str, Any], codes: Sequence[str], note: str = ""
) -> Entry:
    counts = {"units": int(units), "failures": int(failures)}
    return {
        "group": group,
        "name": model["name"],
        **counts,
        **model,
        "warnings": _codes(codes),
        "note": note,
    }


def _fit_one(job: Job, group: Any, rows: Mapping[str, Any]) -> list[Entry]:
    counts = rows["count"].sum(), rows["count"][rows["upper"] < np.inf].sum()
    models, entries, evidence = {}, {}, None
    for family in job.families:
        try:
            evidence = evidence or Evidence(LifeData.from_state(rows), job.laws)
            counts = evidence.life.units, evidence.life.failures
            model = models[family.name] = job.recipe.fit(evidence, family)
            answers = job.questions.put_to(model, alone=False)
            caveats = [
                *model.warnings,
                *(w for answer in Questions.estimates(answers) for w in answer.warnings),
            ]
            entries[family.name] = _entry(
                group, *counts, {**answers, "weight": np.nan}, [w.code for w in caveats]
            )
        except RelfitError as error:
            models.pop(family.name, None)
            nothing = {
                "name": family.name,
                "status": "unidentified",
                "mttf": Estimate(np.nan),
                "b10": Estimate(np.nan),
            }
            entries[family.name] = _entry(group, *counts, nothing, ["not_fitted"], str(error))
    if models:
        comparison = Comparison(models, job.questions, {})
        doubts = [caveat.code for caveat in comparison.doubts()]
        for name, weight in comparison.weights.items():
            entries[name] |= {
                "weight": weight,
                "warnings": _codes([*entries[name]["warnings"].split(), *doubts]),
            }
    return list(entries.values())


def _estimates(maximum: Maximum, quantity: Quantity, questions: Questions) -> list[Estimate]:
    wald = questions.interval == "wald"
    score = -special.ndtri(tail_area(questions.confidence, questions.sided))
    bounds = np.array(
        [intervals.likelihood_bound(maximum, quantity, signed, wald) for signed in (score, -score)]
    )
    ends = np.transpose(
        [quantity.natural(intervals.link_value(maximum, quantity)), *quantity.ends(bounds, questions.sided)]
    )
    methods = dict.fromkeys(intervals.HAS_BOUNDS, "profile") | {"regular": questions.interval}
    return [
        Estimate(value, lower, upper, questions.confidence, methods.get(reason), questions.sided)
        for (value, lower, upper), reason in zip(ends.tolist(), maximum.reason, strict=True)
    ]


def _fit_family(
    job: Job, family: type[Distribution], evidence: Evidence, sample: Sample, names: Sequence[Any]
) -> list[Entry]:
    sharpness = job.recipe.sharpness(family, evidence.life)
    maximum = fit_sample(family, sample, sharpness)
    units, reason = sample.total(sample.weight), maximum.reason
    loglik = maximum.value + sample.total(evidence.jacobians * sample.weight)
    criteria = {
        key: values.tolist() for key, values in information_criteria(loglik, len(maximum.free), units).items()
    }
    params = {
        key: np.atleast_1d(values).tolist()
        for key, values in family.at(*reported_theta(maximum)).params.items()
    }
    contrast = evidence.contrast(None)[0]
    mttf = _estimates(maximum, Mean(family, contrast), job.questions)
    b10 = _estimates(maximum, Percentile(family, contrast, 0.0, np.log(0.9)), job.questions)
    longest, lives = (
        sample.most(evidence.life.last_seen),
        np.array([[e.value for e in mttf], [e.value for e in b10]]),
    )
    has_value = np.isin(reason, intervals.HAS_VALUE)
    has_bounds = np.isin(reason, intervals.HAS_BOUNDS)
    flags = {
        "assumed_cv": np.full(len(names), bool(sharpness is not None and family.shape_name)),
        "extrapolation": ((longest < lives) & (lives < np.inf)).any(axis=0)
        | (has_value & (-np.log(0.9) * units < RARE)),
        "few_failures": has_bounds & (sample.failures > 0) & (sample.failures < intervals.FEW_FAILURES),
        "interval_fallback": has_bounds & (reason != "regular") & (job.questions.interval == "wald"),
    }
    entries = []
    for index, name in enumerate(names):
        status = STATUS[reason[index]]
        model: Entry = {
            "name": family.name,
            "status": status,
            "params": {key: values[index] for key, values in params.items()},
        }
        model |= {key: values[index] for key, values in criteria.items()} | {
            "mttf": mttf[index],
            "b10": b10[index],
            "weight": np.nan,
        }
        codes = [code for code, raised in flags.items() if raised[index]] + [status] * (status != "ok")
        entries.append(_entry(name, units[index], sample.failures[index], model, codes))
    return entries


def _fit_together(job: Job, names: Sequence[Any], owner: Array, rows: Mapping[str, Any]) -> list[list[Entry]]:
    evidence = Evidence(LifeData.from_state(rows))
    sample = replace(evidence.sample, owner=owner, problems=len(names))
    families = [_fit_family(job, family, evidence, sample, names) for family in job.families]
    aic = np.array(
        [
            [np.nan if entry["status"] == "unidentified" else entry["aic"] for entry in entries]
            for entries in families
        ]
    )
    scores = rankable(sample, aic)
    disagree = differ_widely(
        scores, np.array([[entry["mttf"].value for entry in entries] for entries in families])
    )
    for entries, weights in zip(families, information_weights(scores).tolist(), strict=True):
        for entry, weight, flagged in zip(entries, weights, disagree, strict=True):
            entry["weight"] = weight
            if flagged:
                entry["warnings"] = _codes([*entry["warnings"].split(), "families_disagree"])
    return [list(entries) for entries in zip(*families, strict=True)]


@quiet
def fit_share(job: Job, names: Sequence[Any], owner: Array, rows: Mapping[str, Any]) -> list[Entry]:
    """The entries of these groups. `owner`, sorted, gives each row's place in `names`."""
    starts = np.searchsorted(owner, np.arange(len(names) + 1))
    failed = rows["upper"] < np.inf
    # Dead units, and failures all at one time, call for the checks that a lone fit makes on its data.
    earliest = np.minimum.reduceat(np.where(failed, rows["lower"], np.inf), starts[:-1])
    alike = earliest == np.maximum.reduceat(np.where(failed, rows["upper"], rows["lower"]), starts[:-1])
    together = job.batched & ~alike & (np.minimum.reduceat(rows["upper"], starts[:-1]) > 0)
    found: dict[int, list[Entry]] = {}
    with hushed():
        if together.any():
            chosen, kept = np.flatnonzero(together), together[owner]
            owners = (np.cumsum(together) - 1)[owner[kept]]
            entries = _fit_together(
                job, [names[index] for index in chosen.tolist()], owners, LifeData.rows_of(rows, kept)
            )
            found = dict(zip(chosen.tolist(), entries, strict=True))
        for index in np.flatnonzero(~together).tolist():
            found[index] = _fit_one(
                job, names[index], LifeData.rows_of(rows, slice(starts[index], starts[index + 1]))
            )
    return [entry for index in sorted(found) for entry in found[index]]
