"""Borovikov and Shneiderov's Tables I to III, and three process fits of the laser data, beside relfit's.

python reports/degradation_paper.py    writes degradation_paper.md beside it
"""

from __future__ import annotations

import runpy
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from common import SHARED, table

import relfit

ROOT = Path(__file__).resolve().parents[1]
KT872A = runpy.run_path(str(ROOT / "datasets" / "synthetic_kt872a.py"))
# For each limit in mV, the printed P_pr and P_ex at 3,840, 8,320, 12,800 and 17,280 h.
TABLE_II = {
    900: ([0.781, 0.679, 0.618, 0.576], [0.853, 0.735, 0.706, 0.677]),
    1000: ([0.876, 0.780, 0.715, 0.668], [0.883, 0.794, 0.824, 0.735]),
    1200: ([0.972, 0.917, 0.865, 0.821], [0.941, 0.941, 0.912, 0.883]),
    1400: ([0.996, 0.977, 0.950, 0.920], [0.971, 0.941, 0.941, 0.912]),
    1600: ([0.9997, 0.995, 0.985, 0.971], [1.000, 0.971, 0.941, 0.912]),
}
TABLE_III = {900: 11.26, 1000: 8.09, 1200: 4.83, 1400: 2.40, 1600: 4.18}
LASER = {
    "wiener": {
        "drift": "0.00203791",
        "diffusion": "0.0126597",
        "MTTF": "4907.0",
        "nu": "0.08868",
        "loglik": "45.5195",
    },
    "gamma": {"shape": "0.0287836", "scale": "0.070801", "loglik": "69.6352"},
    "inverse-gaussian": {"theta": "0.0020379", "eta": "13.147", "loglik": "75.1154", "AIC": "-146.2"},
}


def predicted(upper: float, section: str = "normal") -> Any:
    lot = {"m0": KT872A["M0"], "s0": KT872A["S0"]}
    return KT872A["LAWS"].reliability(KT872A["TIMES"][1:], upper=upper, section=section, **lot)


def laser_figure(fit: Any, quantity: str) -> float:
    shape = fit.distribution.params if fit.distribution else {}
    return (fit.params | shape | {"MTTF": fit.mttf().value, "loglik": fit.loglik, "AIC": fit.aic})[quantity]


def report() -> str:
    times = [f"{time:,}" for time in KT872A["TIMES"]]
    train, control = (relfit.read_degradation(f"synthetic_kt872a_{name}") for name in ("train", "control"))
    found = relfit.compare_degradation(train, upper=list(TABLE_II), control=control, section="normal")
    ours, theirs = found.to_dict()["correlation"]["matrix"], KT872A["CORRELATION"]
    first = [
        [times[i], *(f"{theirs[i, j]:.4f} / {ours[i, j]:.4f}" if j < i else "" for j in range(4))]
        for i in range(1, 5)
    ]
    second = [
        [upper, *(f"{paper:g} / {own:.4f}" for paper, own in zip(printed, predicted(upper), strict=True))]
        for upper, (printed, _) in TABLE_II.items()
    ]
    worst = max(np.abs(predicted(upper) - printed).max() for upper, (printed, _) in TABLE_II.items())
    errors = {
        "Printed in the paper": list(TABLE_III.values()),
        "`delta_av` of the printed Table II": [relfit.delta_av(*pair) for pair in TABLE_II.values()],
    }
    for section in ("normal", "lognormal"):
        errors[f"(11) and (12), {section} section"] = [
            relfit.delta_av(predicted(upper, section), observed) for upper, (_, observed) in TABLE_II.items()
        ]
    synthetic = {name: [check.delta_av for check in each.checks] for name, each in found.validations.items()}
    synthetic["sampling noise alone"] = [check.noise for check in found.validations["moments"].checks]
    third, fourth = (
        table(
            ["Limit, mV", *map(str, TABLE_II), "Mean"],
            [[name, *(f"{value:.2f}" for value in [*row, np.mean(row)])] for name, row in each.items()],
        )
        for each in (errors, synthetic)
    )
    lasers = relfit.read_degradation(SHARED / "reference" / "gaas_laser.csv")
    fits = relfit.compare_degradation(lasers, list(LASER), upper=10)
    laser = [
        [name, quantity, figure, f"{laser_figure(fits[name], quantity):.7g}"]
        for name, figures in LASER.items()
        for quantity, figure in figures.items()
    ]
    mean, sd = (found["moments"].laws or KT872A["LAWS"]).equations()
    return f"""# Degradation: the paper's tables and the laser fits

Written by `python reports/degradation_paper.py`. The paper is Borovikov and Shneiderov, *Reliability
Prediction of Electronic Devices, Considering the Gradual Failures*.

## Table I: correlation of the time sections

Paper / relfit. The readings are unpublished, so relfit's figures are for `synthetic_kt872a_train`, which was
simulated to match. They check the example data, and reproduce no measurement.

{table(["Time, h", *times[:4]], first)}

## Table II: predicted reliability

Paper / `MomentLaws.reliability` with equations (11) and (12). The paper does not print m₀ and σ₀;
{KT872A["M0"]} and {KT872A["S0"]:.2f} mV were fitted to this table. The largest difference is {worst:.4f}.

{table(["Limit, mV", *times[1:]], second)}

## Table III: Δav, in percent

Against the paper's P_ex. The last two rows use unrounded predictions. The lognormal section was picked with
this table in view, so its gain here is no independent test.

{third}

Every P_ex in the paper is a multiple of 1/34, though its text speaks of 300 and of 90 control specimens.

## The same analysis of the synthetic lots

With the paper's terms and a normal section, `moments` fits

    {mean}
    {sd}

The coefficients of m0 and s0 are not the paper's. The generator matches (11) and (12) at one m₀ and σ₀, and
the paper does not say over which lots it regressed. Cross-validation chose `{found.best}`. Δav, in percent:

{fourth}

## GaAs lasers

Meeker and Escobar's 15 lasers, in hours; failure is a 10% rise in current. The reference figures come from
maximum-likelihood fits that share no code with relfit. Log-likelihoods are of the increments.

{table(["Process", "Quantity", "Reference", "relfit"], laser)}
"""


if __name__ == "__main__":
    warnings.simplefilter("ignore", relfit.RelfitWarning)
    Path(__file__).with_suffix(".md").write_text(report(), encoding="utf-8")
