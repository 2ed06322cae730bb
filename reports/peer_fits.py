"""The same censored fit in each peer. Each `by_` function returns the fitted MTTF."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lifelines
import numpy as np
import pandas as pd
import surpyval
from reliability import Fitters
from scipy import special, stats

from relfit.numeric import Array

SURPYVAL = {
    "exponential": "Exponential",
    "weibull": "Weibull",
    "lognormal": "LogNormal",
    "dn": "InverseGaussian",
    "dm": "BirnbaumSaunders",
}
SCIPY = {
    "exponential": "expon",
    "weibull": "weibull_min",
    "lognormal": "lognorm",
    "dn": "invgauss",
    "dm": "fatiguelife",
}
CLASSIC = ("exponential", "weibull", "lognormal")


def surpyval_model(name: str, time: Array, failed: Array) -> Any:
    return getattr(surpyval, SURPYVAL[name]).fit(time, c=(~failed).astype(int))


def by_surpyval(name: str, time: Array, failed: Array) -> float:
    return surpyval_model(name, time, failed).mean()


def surpyval_bounds(time: Array, failed: Array) -> list[Array]:
    """Five fits with likelihood bounds on the mean, the like of `compare(data).answer["mttf"]`."""
    return [surpyval_model(name, time, failed).mean_cb(alpha_ci=0.1, method="lr") for name in SURPYVAL]


def by_lifelines(name: str, time: Array, failed: Array) -> float:
    if name == "lognormal":
        normal = lifelines.LogNormalFitter().fit(time, failed)
        return np.exp(normal.mu_ + normal.sigma_**2 / 2)
    fit = (lifelines.WeibullFitter() if name == "weibull" else lifelines.ExponentialFitter()).fit(
        time, failed
    )
    return fit.lambda_ * special.gamma(1 + 1 / getattr(fit, "rho_", 1))


def by_scipy(name: str, time: Array, failed: Array) -> float:
    family = getattr(stats, SCIPY[name])
    return family.mean(*family.fit(stats.CensoredData.right_censored(time, ~failed), floc=0))


def by_reliability(name: str, time: Array, failed: Array) -> float:
    fitter = getattr(Fitters, "Fit_Exponential_1P" if name == "exponential" else f"Fit_{name.title()}_2P")
    return fitter(
        time[failed], time[~failed], show_probability_plot=False, print_results=False
    ).distribution.mean


def by_survreg(name: str, time: Array, failed: Array, repeats: int) -> tuple[float, float] | None:
    """Seconds, timed inside R, and the MTTF; None without R or without the family."""
    if name not in CLASSIC or not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"time": time, "failed": failed.astype(int)}).to_csv(
            path := f"{folder}/data.csv", index=False
        )
        script = Path(__file__).parent / "peers" / "survreg.R"
        seconds, mttf = subprocess.check_output(
            ["Rscript", script, path, name, str(repeats)], text=True
        ).split()
    return float(seconds), float(mttf)


PEERS: dict[str, tuple[Callable[[str, Array, Array], float], tuple[str, ...]]] = {
    "surpyval": (by_surpyval, tuple(SURPYVAL)),
    "lifelines": (by_lifelines, CLASSIC),
    "scipy": (by_scipy, tuple(SCIPY)),
    "reliability": (by_reliability, CLASSIC),
}
