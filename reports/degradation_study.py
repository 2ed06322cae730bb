"""Does the default answer of a degradation analysis hold, on drifts that relfit's own models did not make?

python reports/degradation_study.py    writes degradation_study.md beside it
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import SHARED, publish, table
from degradation_drifts import SCENARIOS, Scenario
from scipy import stats

import relfit
from relfit import DegradationData, Estimate
from relfit.degradation.api import shape_fits
from relfit.degradation.fits.answer import DriftAnswer
from relfit.degradation.fits.fit import DegradationFit
from relfit.degradation.fits.shape_study import ShapeStudy
from relfit.degradation.request import Request
from relfit.numeric import number, quiet

SEEDS = range(50)
CAUSES = ("poor_fit", "models_disagree", "readout_offset", "outlier", "fast_specimens")
CONTROLS = ("linear", "random_wiener", "removed")
FAR = 1.25
ARRHENIUS = {"stress": {"temp_c": "arrhenius"}}


@dataclass(frozen=True)
class Run:
    median: Estimate
    b10: Estimate
    causes: frozenset[str]


def holds(estimate: Estimate, truth: float) -> bool:
    return bool(estimate.lower <= truth <= estimate.upper)


def as_data(scenario: Scenario, seed: int) -> DegradationData:
    frame = scenario.readings(seed)
    stress = {"temp_c": frame.temp_c} if scenario.temperatures else None
    return DegradationData(frame.unit, frame.time, frame.value, covariates=stress)


@quiet
def runs_of(scenario: Scenario, seed: int) -> Iterator[Run]:
    """The default answer, and then that without the scenario's own shapes.

    This is the code of `compare_degradation`, less the models that only predict lots.
    """
    request = Request(None, **scenario.options)
    whole = ShapeStudy(request.training(as_data(scenario, seed)))
    reduced = ShapeStudy(
        whole.training, library=[each for each in whole.library if each.name not in scenario.own]
    )
    if not scenario.own or set(whole.judgement.basis) - set(scenario.own):
        # Another shape is as good as its own, so none of the search depended on that: the fits can be shared.
        vars(reduced)["solutions"] = {
            name: each for name, each in whole.solutions.items() if name not in scenario.own
        }
    blank = DegradationFit("none", whole.training, condition=request.condition)
    for study in (whole, reduced):
        shapes, judgement = shape_fits(request, study)
        spanned = [fit.moved(request.condition) if request.condition else fit for fit in shapes]
        answer = DriftAnswer(blank, spanned, judgement)
        codes = {note.code for note in (*answer.doubts(), *study.judgement.notes)}
        yield Run(answer.fit.median(), answer.fit.b_life(10), frozenset(codes & set(CAUSES)))


def percent(flags: Any) -> str:
    return f"{100 * np.mean(flags):.0f}"


def simulations(names: list[str], seeds: range) -> list[str]:
    first, second, pooled = [], [], Counter[str]()
    for name in names:
        scenario, (median, b10) = SCENARIOS[name], SCENARIOS[name].truth
        runs, reduced = zip(*(runs_of(scenario, seed) for seed in seeds), strict=True)
        held, warned = [holds(run.median, median) for run in runs], [bool(run.causes) for run in runs]
        early = [holds(run.b10, b10) for run in runs]
        fired = Counter(code for run in runs for code in run.causes)
        bounds = [run.median.ends[1:] for run in runs]
        width = np.median([upper / lower if 0 < lower < np.inf else np.inf for lower, upper in bounds])
        bias = np.nanmedian([run.median.value for run in runs]) / median
        told = ", ".join(f"`{code}` {100 * count / len(runs):.0f}" for code, count in fired.most_common())
        first.append(
            [f"`{name}`", percent(held), percent(early), f"{bias:.2f}", f"{width:.2f}", percent(warned), told]
        )
        without = [holds(run.median, median) for run in reduced]
        silent = [not (ok or run.causes) for ok, run in zip(without, reduced, strict=True)]
        own = ", ".join(scenario.own) or "it has none"
        second.append([f"`{name}`", scenario.about, own, percent(without), percent(silent)])
        pooled.update(runs=len(runs), held=sum(held), early=sum(early), silent=sum(silent))
        for ok, run in zip([*held, *without], [*runs, *reduced], strict=True):
            is_far = bool(abs(np.log(run.median.value / median)) > np.log(FAR))
            for outcome in (ok, "far" if is_far else "near"):
                pooled.update([f"all {outcome}", *(f"{code} {outcome}" for code in run.causes)])
        print(*first[-1], *second[-1][-2:], flush=True)
    share = {key: f"{100 * pooled[key] / pooled['runs']:.1f}%" for key in ("held", "early", "silent")}
    outcomes = (False, True, "far", "near")
    rates = [
        [f"`{code}`", *(f"{100 * pooled[f'{code} {each}'] / pooled[f'all {each}']:.0f}" for each in outcomes)]
        for code in CAUSES
    ]
    header = [
        "Scenario",
        "Median held, %",
        "B10 held, %",
        "Estimate / truth",
        "Upper / lower",
        "Warned, %",
        "Which, %",
    ]
    return [
        "## With every shape",
        f"{len(seeds)} seeds of each scenario in `degradation_drifts.py`, so a coverage has a standard "
        f"error of about {100 * np.sqrt(0.09 / len(seeds)):.0f} points. The intervals are two-sided at 90%. "
        "The two ratios are medians over the runs. The warnings counted are those that name a cause; "
        "`extrapolation` is not one. "
        "A miss is a miss here, warned or not. relfit's shapes were chosen with these drifts in view.",
        table(header, first),
        f"Overall the median is held in **{share['held']}** of the runs and B10 in **{share['early']}**. "
        "The targets are 80% of every scenario and 85% overall for the median, and 80% overall for B10. On "
        f"{', '.join(f'`{name}`' for name in CONTROLS)}, where nothing is amiss, at most 10% of the runs "
        "should warn, and the upper bound should be under 1.6 times the lower.",
        "## With the scenario's own shape taken out",
        "A silent miss is one with no warning or note of a cause.",
        table(["Scenario", "Drift", "Taken out", "Median held, %", "Silent misses, %"], second),
        f"Overall **{share['silent']}** of the runs miss in silence; the target is at most 20%. A missing "
        "shape goes unnoticed where another fits the tested times as well, and no check can see that.",
        f"Over both tables, how often each code comes, in percent: among the {pooled['all False']} misses "
        f"and the runs that hold; then among the values that are off by over a factor of {FAR:g}, and the "
        "others.",
        table(["Code", "Missed", "Held", "Far off", "Near"], rates),
    ]


def answered(data: DegradationData, **options: Any) -> tuple[Any, list[str]]:
    found = relfit.compare_degradation(data, **options)
    codes = [code for code in CAUSES if any(note.code == code for note in found.warnings)]
    return found, [", ".join(found.basis), ", ".join(f"`{code}`" for code in codes)]


def titled(name: str, options: dict[str, Any]) -> str:
    return f"`{name}`" + "".join(f" at {value} °C" for value in options.get("use", {}).values())


def with_bounds(estimate: Estimate) -> str:
    return f"{number(estimate.value, 3)} ({number(estimate.lower, 3)} to {number(estimate.upper, 3)})"


def files() -> str:
    def hot(temp_c: float) -> dict[str, Any]:
        return ARRHENIUS | {"use": {"temp_c": temp_c}}

    cases: list[tuple[str, dict[str, Any], str]] = [
        ("hard/battery_full", {"lower": 80}, "1,183"),
        ("hard/led_one_curve", {"lower": 70}, "71,335"),
        ("hard/shelf_batches", {"lower": 90}, "24.7, and at least 24.3"),
        ("hard/battery_from_cycle_1", {"lower": 0.8, "relative": True, "baseline": "first"}, "191 to 216"),
        ("reference/device_b", {"lower": -0.5, **hot(80)}, "183,700 by a published model"),
        ("reference/battery_nasa", {"lower": 1.4}, "97, 109, 125 and over 168 were seen"),
        ("reference/luminosity", {"lower": 0.7, **hot(65)}, "the mean was below by 4,368"),
        ("reference/luminosity", {"lower": 0.7, **hot(105)}, "the mean was below by 1,344"),
        (
            "reference/dielectric_strength",
            {"lower": 2, **hot(180)},
            "10,422 by NIST's model, whose law is not Arrhenius'",
        ),
    ]
    rows = []
    for name, options, known in cases:
        found, told = answered(relfit.read_degradation(SHARED / f"{name}.csv"), **options)
        rows.append([titled(name, options), with_bounds(found.answer["median"]), known, *told])
    return table(["File", "Median life", "Known", "Spans", "Warnings"], rows)


def cut_short() -> str:
    """What failed by the end of the whole test, against the reliability that its first part predicts."""
    cases: list[tuple[str, dict[str, Any]]] = [
        ("public/fatigue", {"upper": 1.7778}),
        ("reference/gaas_laser", {"upper": 10}),
        ("reference/battery_nasa", {"lower": 1.4}),
        ("reference/disk_error_rate", {"upper": 1}),
        ("reference/device_b", {"lower": -0.5, **ARRHENIUS, "use": {"temp_c": 150}}),
        ("reference/luminosity", {"lower": 0.7, **ARRHENIUS, "use": {"temp_c": 25}}),
        ("reference/luminosity", {"lower": 0.7, **ARRHENIUS, "use": {"temp_c": 65}}),
        ("reference/carbon_film_resistor", {"upper": 5, "initial": 0, **ARRHENIUS, "use": {"temp_c": 173}}),
        ("hard/battery_full", {"lower": 80}),
    ]
    rows = []
    for name, options in cases:
        data = relfit.read_degradation(SHARED / f"{name}.csv")
        level = data.covariates["temp_c"] if "use" in options else np.zeros(data.readings)
        here = level == options.get("use", {}).get("temp_c", 0)
        outside = (data.value > options.get("upper", np.inf)) | (data.value < options.get("lower", -np.inf))
        failed, units = (len(np.unique(data.specimen[rows])) for rows in (here & outside, here))
        length = np.array([data.time[level == each].max() for each in level])
        for label, share in (("1/2", 1 / 2), ("2/3", 2 / 3)):
            found, told = answered(data.select(data.time <= share * length * (1 + 1e-9)), **options)
            later = found.answer_fit.reliability(data.time[here].max())
            fewest, most = stats.binom.ppf([0.05, 0.95], units, [1 - later.upper, 1 - later.lower])
            by_chance = "held, within the scatter of so few" if fewest <= failed <= most else "**missed**"
            verdict = "held" if holds(later, 1 - failed / units) else "warned" if told[1] else by_chance
            predicted = with_bounds(later.reversed(lambda share: 100 * (1 - share)))
            seen = f"{failed} of {units}, {100 * failed / units:.0f}"
            rows.append([titled(name, options), label, predicted, seen, told[1], verdict])
    return table(["File", "Cut at", "Predicted to fail, %", "Failed, %", "Warnings", "Outcome"], rows)


def main() -> None:
    parts = [
        *simulations(list(SCENARIOS), SEEDS),
        "## Files with a known answer",
        files(),
        "## Real tests, cut short",
        "Each test is cut at a share of its length, at every stress, and predicts the share that had "
        "crossed the limit by its true end. The interval is for the population. Where the share seen lies "
        "outside it, the last column says whether the binomial scatter of the few specimens tested covers "
        "the gap. `hard/battery_full` is synthetic.",
        cut_short(),
    ]
    took = f"It takes {time.process_time() / 60:.0f} minutes on one core. All runs are seeded."
    publish(__file__, "Degradation: does the default answer hold?", took, *parts)


if __name__ == "__main__":
    main()
