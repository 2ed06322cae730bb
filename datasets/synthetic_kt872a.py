"""Write the synthetic KT872A lots: python datasets/synthetic_kt872a.py

The readings behind Borovikov and Shneiderov's paper are unpublished. These stand in for them: lognormal
sections with the means and deviations of its equations (11) and (12), and the correlations of its Table I.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from relfit import MomentLaws

TIMES = np.array([0, 3840, 8320, 12800, 17280])
M0, S0 = 531.49, 190.10  # not printed in the paper; these reproduce its Table II
LAWS = MomentLaws(
    mean={"m0": 0.6417, "s0": 1.2745, "sqrt_t": 1.8088},
    sd={"m0": 1.1292, "sqrt_m0_over_s0": -280.08, "sqrt_t": 2.1304},
)
CORRELATION = np.array(
    [
        [1.0000, 0.9588, 0.9240, 0.9170, 0.8931],
        [0.9588, 1.0000, 0.9899, 0.9868, 0.9755],
        [0.9240, 0.9899, 1.0000, 0.9955, 0.9881],
        [0.9170, 0.9868, 0.9955, 1.0000, 0.9969],
        [0.8931, 0.9755, 0.9881, 0.9969, 1.0000],
    ]
)


def normal_form(skewed: bool) -> tuple[NDArray, NDArray]:
    """The mean and covariance of a path: of its logarithm, if skewed."""
    mean, sd = LAWS.moments(TIMES, m0=M0, s0=S0)
    covariance = CORRELATION * np.outer(sd, sd)
    if not skewed:
        return mean, covariance
    covariance = np.log1p(covariance / np.outer(mean, mean))
    return np.log(mean) - np.diag(covariance) / 2, covariance


def lot(
    units: int, random: np.random.Generator, *, skewed: bool = True, shift: NDArray | float = 0
) -> NDArray:
    """A row for each specimen. `shift` is added to the mean of the normal form."""
    mean, covariance = normal_form(skewed)
    # Table I is nearly singular, so its image on the log scale can have an eigenvalue just below 0.
    roots, axes = np.linalg.eigh(covariance)
    values = mean + random.standard_normal((units, len(TIMES))) @ (axes * np.sqrt(roots.clip(0)) @ axes.T)
    return np.exp(values + shift) if skewed else values + shift


def matching_lot(units: int, seed: int) -> NDArray:
    """The first lot whose own moments are within 2% of the paper's, and correlations within 0.01."""
    random, (mean, sd) = np.random.default_rng(seed), LAWS.moments(TIMES, m0=M0, s0=S0)
    while True:
        values = lot(units, random).round(1)
        errors = np.abs([values.mean(axis=0) / mean - 1, values.std(axis=0, ddof=1) / sd - 1])
        if errors.max() < 0.02 and np.abs(np.corrcoef(values.T) - CORRELATION).max() < 0.01:
            return values


def write(folder: Path) -> None:
    for name, units, seed in (("train", 200, 1), ("control", 300, 2)):
        rows = [
            f"{name[0].upper()}{unit:03},{time},{value:.1f}\n"
            for unit, path in enumerate(matching_lot(units, seed), 1)
            for time, value in zip(TIMES, path, strict=True)
        ]
        (folder / f"synthetic_kt872a_{name}.csv").write_text("unit,time,value\n" + "".join(rows))


if __name__ == "__main__":
    write(Path(__file__).parent)
