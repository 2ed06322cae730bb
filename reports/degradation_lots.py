"""How well do the degradation models predict a new lot, and do their intervals hold?

python reports/degradation_lots.py    writes degradation_lots.md beside it
"""

from __future__ import annotations

import runpy
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
from common import SHARED, table
from degradation_truths import EA, LEVELS, TRUTHS, USE, Truth, pace
from scipy.special import ndtr

import relfit
from relfit import DegradationData
from relfit.degradation.api import refitted_models
from relfit.degradation.request import Request
from relfit.numeric import quiet

ROOT = Path(__file__).resolve().parents[1]
KT872A = runpy.run_path(str(ROOT / "datasets" / "synthetic_kt872a.py"))
LIMITS = [900, 1000, 1200, 1400, 1600]
PAIRS, SPLITS, RUNS = 200, 50, 450
SHOWN = [
    "paper",
    "chosen",
    "moments",
    "conditional",
    "paths",
    "wiener",
    "wiener-power",
    "gamma",
    "noise",
    "exact",
]
ARRHENIUS = {"temp_c": "arrhenius"}


def as_data(values: Any) -> DegradationData:
    times = KT872A["TIMES"]
    return DegradationData(
        np.arange(len(values)).repeat(len(times)), np.tile(times, len(values)), values.ravel()
    )


@quiet
def trained(data: DegradationData, **options: Any) -> dict[str, Any]:
    """Every model that applies, the chosen one, and the paper's method.

    Predicting a lot needs no interval, and none of the shapes.
    """

    def fitted(request: Request) -> tuple[dict[str, Any], str | None]:
        _, fits, best = refitted_models(request, request.training(data))
        return {fit.name: fit.moved(request.condition or {}) for fit in fits if fit.model}, best

    fits, best = fitted(Request(None, replicates=20, **options))
    paper = fitted(Request("moments", section="normal", replicates=20, **options))[0]["moments"]
    return fits | {"chosen": fits[str(best)], "paper": paper}


def controls(random: np.random.Generator, skewed: bool) -> Iterator[tuple[str, Any, list[float]]]:
    """Each control lot, with the Δav at each limit of the simulator's own prediction from time 0."""
    mean, covariance = KT872A["normal_form"](skewed)
    sd, gain = np.sqrt(np.diag(covariance)), covariance[0] / covariance[0, 0]
    shifts = {"no shift": 0 * sd, "start +0.5σ": gain * sd[0] / 2, "start −0.5σ": -gain * sd[0] / 2}
    scale = np.log if skewed else np.asarray
    for name, shift in (shifts | {"all times +0.5σ": sd / 2}).items():
        values = KT872A["lot"](300, random, skewed=skewed, shift=shift)
        expected = mean + shift + gain * (scale(values[:, :1]) - mean[0] - shift[0])
        spread = np.sqrt((sd**2 - gain * covariance[0])[1:])
        exact = [ndtr((scale(limit) - expected[:, 1:]) / spread).mean(axis=0) for limit in LIMITS]
        observed = [(values[:, 1:] <= limit).mean(axis=0) for limit in LIMITS]
        yield name, values, list(map(relfit.delta_av, exact, observed))


def error_row(errors: dict[str, list[float]], runs: int) -> list[str]:
    """A model that applied in under half of the runs is left blank."""
    cells = [f"{np.nanmean(errors[name]):.2f}" if len(errors[name]) >= runs / 2 else "-" for name in SHOWN]
    return [*cells, f"{np.nanmean(errors['chosen']) / np.nanmean(errors['paper']):.2f}"]


def simulated_lots(pairs: int) -> str:
    rows: dict[str, list[list[str]]] = {"first": [], "all": []}
    choices = []
    for skewed, shape in enumerate(("normal", "skewed")):
        errors: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
        chosen: Counter[str] = Counter()
        for pair in range(pairs):
            random = np.random.default_rng([1, skewed, pair])
            fits = trained(as_data(KT872A["lot"](200, random, skewed=skewed)), upper=LIMITS, seed=pair)
            chosen[fits["chosen"].name] += 1
            for shift, values, exact in controls(random, bool(skewed)):
                errors["first", shift]["exact"].append(exact[0])
                errors["all", shift]["exact"].append(float(np.mean(exact)))
                lot = as_data(values)
                for name, fit in fits.items():
                    found = fit.validate(lot)
                    for which, check in (("first", found.checks[0]), ("all", found)):
                        errors[which, shift][name].append(check.delta_av)
                        errors[which, shift]["noise"].append(check.noise)
        for (which, shift), each in errors.items():
            rows[which].append([shape, shift, *error_row(each, pairs)])
        choices.append(f"{shape}: " + ", ".join(f"{name} {count}" for name, count in chosen.most_common()))
    header = ["Sections", "Control lot", *SHOWN, "chosen / paper"]
    shifted = [
        dict(zip(header, row, strict=True)) for each in rows.values() for row in each if row[1] != "no shift"
    ]
    missed = [row for row in shifted if float(row["chosen"]) > float(row["paper"]) / 2]
    met, floor = (
        len(shifted) - len(missed),
        sum(float(row["exact"]) > float(row["paper"]) / 2 for row in missed),
    )
    return f"""## Δav on simulated lots

{pairs} pairs a row, of 200 training and 300 control specimens, from `datasets/synthetic_kt872a.py`:
the paper's equations (11) and (12) and its Table I, with normal or lognormal sections. No model of
relfit's is the simulator.
"Start" shifts move the initial values, and each specimen ages from its own as before. "All times"
moves every section by half its own deviation. `paper` is `moments` with a normal section; `chosen` is the
model that cross-validation picked; `noise` is what binomial scatter gives a lot of this size; `exact` is the
error of the simulator's own law, given each specimen's start and the shift, which no method can expect to
beat. The figures are mean Δav, in percent.

At the limit of 900 mV:

{table(header, rows["first"])}

Averaged over the paper's five limits, 900 to 1,600 mV:

{table(header, rows["all"])}

The target on shifted lots is a ratio of 0.5 or less. It is met in {met} of {len(shifted)} rows.
In {floor} of the other rows `exact` misses it too.
Models chosen, {"; ".join(choices)}."""


def real_lots(splits: int) -> str:
    cases: list[tuple[str, dict[str, Any]]] = [
        ("public/fatigue", {"upper": 1.6 / 0.9}),
        ("reference/gaas_laser", {"upper": 10}),
        ("reference/disk_error_rate", {"upper": 1}),
        (
            "reference/carbon_film_resistor",
            {"upper": 5, "initial": 0, "stress": ARRHENIUS, "use": {"temp_c": 50}},
        ),
        ("reference/adhesive_bond_b", {"lower": 60, "stress": ARRHENIUS, "use": {"temp_c": 25}}),
    ]
    rows = []
    for name, options in cases:
        data = relfit.read_degradation(SHARED / f"{name}.csv")
        errors: dict[str, list[float]] = defaultdict(list)
        for split in range(splits):
            held = (np.random.default_rng([2, split]).permutation(data.units) < data.units / 3)[data.specimen]
            for model, fit in trained(data.select(~held), seed=split, **options).items():
                found = fit.validate(data.select(held))
                errors[model].append(found.delta_av)
                errors["noise"].append(found.noise)
        limit = f"{options.get('upper', options.get('lower')):.4g}"
        rows.append([name.split("/")[1], limit, *error_row(errors, splits)])
    return f"""## Δav on held-out specimens of real data

{splits} random splits, with a third of the specimens held out. These control lots have 5 to 28 specimens, so
sampling noise is large, and the splits overlap.

{table(["Data", "Limit", *SHOWN, "chosen / paper"], rows)}"""


def coverage_row(truth: Truth, units: int, runs: int, accelerated: bool) -> list[str]:
    stress = {"stress": ARRHENIUS, "use": {"temp_c": USE}} if accelerated else {}
    life = truth.true_life() / (pace(USE) if accelerated else 1)
    lives, slopes, row_seed = [], [], crc32(f"{truth.about} {units} {accelerated}".encode())
    for run in range(runs):
        data = truth.sample(np.random.default_rng([3, row_seed, run]), units, accelerated)
        fit = relfit.fit_degradation(data, truth.model, upper=truth.upper, seed=run, **stress)
        lives.append(getattr(fit, truth.life)())
        slopes += fit.slopes.values()

    def covered(estimates: list[relfit.Estimate], true: float) -> str:
        """A run with no estimate counts as a miss."""
        share = 100 * np.mean([each.lower <= true <= each.upper for each in estimates])
        return f"{share:.1f}" + ("" if 86 <= round(share, 1) <= 94 else " (missed)")

    row = [
        str(data.units),
        truth.life,
        f"{np.nanmedian([each.value for each in lives]) / life:.3f}",
        covered(lives, life),
    ]
    return row + (
        [f"{np.nanmean([each.value for each in slopes]):.3f}", covered(slopes, EA)] if slopes else []
    )


def coverage(runs: int) -> str:
    plain, hot = [], []
    for name, truth in TRUTHS.items():
        for units in (5, 15) if truth.destructive else (15, 60):
            plain.append([name, *coverage_row(truth, units, runs, False)])
        if name != "moments":
            hot.append([name, *coverage_row(truth, 15 if truth.destructive else 30, runs, True)])
    header = ["Simulated from", "Specimens", "Life", "Median estimate / truth", "Coverage, %"]
    levels = ", ".join(f"{level:g}" for level in LEVELS)
    simulators = [[name, truth.about] for name, truth in TRUTHS.items()]
    return f"""## Coverage of the 90% interval

{runs} runs a row, so a coverage has a standard error of {100 * np.sqrt(0.09 / runs):.1f} points.
The target is 86 to 94%.
Readings are taken every 500 h from 0 to 4,000 h. Each fit names its model and leaves all else at the default,
so the section, the scale and the path form are chosen anew in every run.

{table(header, plain)}

Accelerated, with Ea = {EA} eV, equal groups at {levels} °C, and life at {USE:g} °C:

{table([*header, "Mean Ea", "Coverage of Ea, %"], hot)}

{table(["Simulator", "Parameters, at 125 °C if accelerated"], simulators)}

These figures hold where the model is true. They say nothing of a wrong model, which is the larger risk in a
long extrapolation."""


if __name__ == "__main__":
    warnings.simplefilter("ignore", relfit.RelfitWarning)
    parts = [simulated_lots(PAIRS), real_lots(SPLITS), coverage(RUNS)]
    head = (
        "# Degradation: prediction error and coverage\n\nWritten by `python reports/degradation_lots.py`, "
        f"in {time.process_time() / 60:.0f} minutes on one core. All runs are seeded."
    )
    Path(__file__).with_suffix(".md").write_text("\n\n".join([head, *parts]) + "\n", encoding="utf-8")
