"""Does the default answer hold on real tests that are stopped early, and is it narrow enough to use?

python reports/backtest.py    writes backtest.md beside it
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
from backtest_cases import DriftCase, LifeCase, drift_cases, life_cases
from common import publish, table
from joblib import Parallel, delayed

import relfit

USEFUL, OPEN, FAR_OFF = 3, 100, 1.5  # factors


def outcome(estimate: relfit.Estimate, truth: float) -> dict[str, Any]:
    lower, upper = np.nan_to_num(estimate.lower), np.nan_to_num(estimate.upper, nan=np.inf, posinf=np.inf)
    held = lower <= truth <= upper
    return {
        "held": held,
        "too_long": truth < lower,
        "useful": held and upper <= USEFUL * lower,
        "open": upper > OPEN * lower,
        "bound": lower / truth,
        "far_off": not truth / FAR_OFF <= estimate.value <= truth * FAR_OFF,
    }


def life_rows(case: LifeCase) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore")
    result = relfit.compare(relfit.LifeData(np.minimum(case.lives, case.end), case.lives <= case.end))
    b10, median = np.quantile(case.population, [0.1, 0.5])
    about = {"set": case.name, "drawn": case.is_drawn, "codes": {each.code for each in result.warnings}}
    found = {
        "MTTF": outcome(result.answer["mttf"], case.population.mean()),
        "Median": outcome(result.answer["median"], median),
        "B10": outcome(result.answer["b10"], b10),
        "MTTF by a Weibull fit and a Wald interval": outcome(
            result["weibull"].mttf(interval="wald"), case.population.mean()
        ),
    }
    return [about | {"question": question} | each for question, each in found.items()]


def drift_row(case: DriftCase) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    data = relfit.DegradationData(*(case.readings[name].to_numpy() for name in ("unit", "time", "value")))
    result = relfit.compare_degradation(data, **case.limits)
    left = relfit.fit_degradation(data, **case.limits).remaining().join(case.fates, on="unit")
    left["truth"] = left.end - left.time
    # One that never crossed shows a miss if it outlived its interval, and otherwise nothing.
    left = left[~left.failed & (left.truth > 0) & (left.crossed | (left.truth > left.upper))]
    return outcome(result.answer["median"], case.median) | {
        "set": case.name,
        "codes": {each.code for each in result.warnings},
        "no_life": not result.basis,
        "own_held": left.truth.between(left.lower, left.upper).mean(),
        "own_too_long": (left.truth < left.lower).mean(),
        "own_bound": (left.lower / left.truth)[left.crossed].median(),
    }


def percent(flags: pd.Series) -> str:
    return f"{100 * flags.mean():.0f}"


def scores(name: str, rows: pd.DataFrame) -> list[str]:
    shares = [percent(rows[key]) for key in ("held", "too_long", "useful", "open")]
    return [name, str(len(rows)), *shares, f"{rows.bound.median():.2f}"]


def caveats(kind: str, rows: pd.DataFrame) -> list[list[str]]:
    found = []
    for code in sorted(set().union(*rows.codes)):
        fired = rows.codes.map(lambda codes, code=code: code in codes)
        rates = [percent(fired[which]) for which in (~rows.held, rows.held, rows.far_off, ~rows.far_off)]
        found.append([f"`{code}`", kind, str(fired.sum()), *rates, relfit.RelfitWarning(code, "").level])
    return found


def write(life: pd.DataFrame, drift: pd.DataFrame) -> None:
    header = ["Tests", "Held, %", "Too long, %", "Useful, %", "Open, %", "Bound / truth"]
    drawn, whole = (life[life.drawn == each].groupby("question", sort=False) for each in (True, False))
    mttfs = life[life.question == "MTTF"]
    own = [percent(drift.own_held), percent(drift.own_too_long), f"{drift.own_bound.median():.2f}"]
    publish(
        __file__,
        "Real tests, stopped early",
        "Each test here ran until most of its units had failed. relfit is given only its early part, with no "
        "model named, and its 90% interval is held against what happened later. The data sets are published "
        "ones, which `../shared/data/real` lists with their sources; their licences keep them out of this "
        "repository. The rules for the answer were chosen with these sets in view, so expect a little less "
        "of others.",
        "*Too long* is the unsafe miss: the lower bound exceeds the truth. An interval is *useful* if it "
        f"holds and spans at most a factor of {USEFUL}, and *open* if it spans over {OPEN}. *Bound / truth* "
        "is the median ratio of the lower bound to the truth.",
        "## Life data",
        f"From each of {life[life.drawn].set.nunique()} large sets, tests of 30 units are drawn, and stopped "
        "at the age by which 40% of the set had failed. The targets for the MTTF are: held at least 88%, too "
        "long at most 7%, open at most 10%, and a bound of 0.85.",
        table(["Question", *header], [scores(*each) for each in drawn]),
        f"Each of the {life.set.nunique()} sets is also stopped as it stands, at 30% and at 60% failed.",
        table(["Question", *header], [scores(*each) for each in whole]),
        "## Drift",
        "Each set is cut at 40, 55 and 70% of its median life, if three readings a specimen are left. The "
        "targets for the median are: held at least 90%, too long at most 5%, useful at least 65%, open at "
        f"most 10%, and a bound of 0.7. Tests that got no life at all: {drift.no_life.sum()}.",
        table(
            ["Set", *header],
            [scores("**All**", drift), *(scores(f"`{name}`", rows) for name, rows in drift.groupby("set"))],
        ),
        "For the life left to each specimen, averaged over the same tests, the targets are 87%, 8% and 0.45.",
        table(["Held, %", "Too long, %", "Bound / truth"], [own]),
        "## Warnings",
        f"How often each comes, in percent, among the {(~mttfs.held).sum()} intervals of the MTTF and the "
        f"{(~drift.held).sum()} of a drift's median that missed, and among those that held; then among the "
        f"values that are off by over a factor of {FAR_OFF:g}, and among the others. One that is not twice "
        "as common with a miss is shown as a note. Two rare ones stay warnings whatever their rates: "
        "`poor_fit` says that the model is rejected, and `rounded_times` doubts the file. "
        "`families_disagree` is a note all the same: the first sentences name those families, and every "
        "answer on counts has it. With so few misses "
        "the rates for drift are rough; [simulated drifts](degradation_study.md) have more.",
        table(
            ["Code", "Data", "Times", "Missed", "Held", "Far off", "Near", "Shown as"],
            caveats("life", mttfs) + caveats("drift", drift),
        ),
    )


def main() -> None:
    life = Parallel(n_jobs=-1)(delayed(life_rows)(case) for case in life_cases())
    drift = Parallel(n_jobs=-1)(delayed(drift_row)(case) for case in drift_cases())
    write(pd.DataFrame([row for rows in life for row in rows]), pd.DataFrame(drift))


if __name__ == "__main__":
    main()
