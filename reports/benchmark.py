"""relfit beside its peers, on the same data in one run. Needs the `bench` extra, and an idle machine."""

from __future__ import annotations

import compileall
import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import lab_runs
import numpy as np
import pandas as pd
import surpyval
import whole_runs
from common import SHARED, publish, table
from peer_fits import PEERS, by_surpyval, by_survreg, surpyval_bounds, surpyval_model

import relfit
from relfit.distributions import DEFAULT_FAMILIES, FAMILIES
from relfit.numeric import Array, number
from relfit.reading.files.datasets import dataset_path

AGREE = 1e-3  # relative difference in MTTF
MILLION, GROUPS, PEER_GROUPS = 1_000_000, 10_000, 100
MEMORY = """import numpy as np, relfit, re
t = 1000 * np.random.default_rng(1).weibull(2, 1_000_000)
relfit.fit(relfit.LifeData(np.minimum(t, 1100), t < 1100), "{}")
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])"""


def best(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The shortest of several wall-clock times, and the answer."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), answer


def sample(units: int) -> tuple[Array, Array]:
    lives = 1000 * np.random.default_rng(1).weibull(2, units)
    return np.minimum(lives, 1100), lives < 1100


def by_relfit(name: str, times: Array, failed: Array) -> float:
    return relfit.fit(relfit.LifeData(times, failed), name).central_mttf


def cell(found: tuple[float, float] | None, mttf: float) -> str:
    if found is None:
        return ""
    return number(1000 * found[0], 3) + (
        "" if abs(found[1] / mttf - 1) < AGREE else f" (MTTF {found[1] / mttf - 1:+.1%})"
    )


def verdict(ratio: float, target: float) -> str:
    return f"{number(ratio, 3)}× ({'met' if ratio >= target else '**missed**'})"


def small_fits() -> str:
    data, rows = sample(50), []
    for name, family in ((name, FAMILIES[name]) for name in DEFAULT_FAMILIES):
        seconds, mttf = best(partial(by_relfit, name, *data), 200)
        found = {
            peer: best(partial(fit, name, *data), 10) if name in has else None
            for peer, (fit, has) in PEERS.items()
        }
        found["survreg"] = by_survreg(name, *data, 200)
        ratios = [
            verdict(timed[0] / seconds, target) if (timed := found[peer]) else ""
            for peer, target in (("surpyval", 30), ("survreg", 1))
        ]
        rows.append(
            [family.label, number(1000 * seconds, 3), *(cell(each, mttf) for each in found.values()), *ratios]
        )
    return table(["Family", "relfit", *PEERS, "survreg", "To surpyval (30×)", "To survreg (1×)"], rows)


def large_fits() -> str:
    rows = []
    for name, family in ((name, FAMILIES[name]) for name in DEFAULT_FAMILIES):
        timed = [
            best(partial(by_relfit, name, *sample(units)), 5)
            for units in (MILLION // 4, MILLION, 4 * MILLION)
        ]
        (seconds, mttf), peer = timed[1], best(partial(by_surpyval, name, *sample(MILLION)), 2)
        megabytes = (
            int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", MEMORY.format(name)])) / 1024
        )
        others = [cell(peer, mttf), cell(by_survreg(name, *sample(MILLION), 1), mttf)]
        rows.append(
            [
                family.label,
                " / ".join(number(1000 * each, 3) for each, _ in timed),
                *others,
                verdict(peer[0] / seconds, 8),
                f"{megabytes:.0f}",
            ]
        )
    return table(
        ["Family", "relfit, ¼ / 1 / 4 million", "surpyval", "survreg", "To surpyval (8×)", "Peak MB (500)"],
        rows,
    )


def intervals() -> str:
    data, rows = sample(50), []

    def ours(name: str, interval: str) -> Any:
        return relfit.fit(relfit.LifeData(*data), name).mttf(interval=interval)

    def theirs(name: str) -> Any:
        return surpyval_model(name, *data).mean_cb(alpha_ci=0.1, method="lr")

    for name, family in ((name, FAMILIES[name]) for name in DEFAULT_FAMILIES):
        (seconds, _), (peer, bounds) = (
            best(partial(ours, name, "calibrated"), 7),
            best(partial(theirs, name), 3),
        )
        profile = ours(name, "profile")
        gap = abs(np.array([profile.lower, profile.upper]) / bounds - 1).max()
        rows.append(
            [
                family.label,
                number(1000 * seconds, 3),
                number(1000 * peer, 3),
                verdict(peer / seconds, 5),
                f"{gap:.0e}",
            ]
        )
    return table(
        [
            "Family",
            "relfit, calibrated",
            "surpyval, likelihood ratio",
            "Ratio (5×)",
            "Profile bounds differ by",
        ],
        rows,
    )


def answers() -> str:
    def ours(times: Array, failed: Array) -> Any:
        return relfit.compare(relfit.LifeData(times, failed)).answer["mttf"]

    rows = []
    for units in (30, 3000):
        seconds, peer = (best(partial(work, *sample(units)), 3)[0] for work in (ours, surpyval_bounds))
        rows.append(
            [f"{units:,}", number(1000 * seconds, 3), number(1000 * peer, 3), verdict(peer / seconds, 10)]
        )
    return table(["Units", "relfit", "surpyval, five fits with bounds", "Ratio (10×)"], rows)


def richer_models() -> str:
    def defective(time: Array, censored: Array, count: Array) -> float:
        return -surpyval.Weibull.fit(time, censored, count, lfp=True).neg_ll()

    def mixture(time: Array, censored: Array, count: Array) -> float:
        model = surpyval.MixtureModel(dist=surpyval.Weibull, m=2)
        model.fit(time, censored, count)
        return count @ np.log(np.where(censored, model.sf(time), model.df(time)))

    def ours(model: str, time: Array, censored: Array, count: Array) -> float:
        return relfit.fit(relfit.LifeData(time, censored == 0, count=count), "weibull", model=model).loglik

    rows = []
    for theirs, path in ((defective, "public/lfp1370"), (mixture, "reference/armature_bars")):
        frame = pd.read_csv(SHARED / f"{path}.csv")
        data = (
            frame["time"].to_numpy(),
            (frame["status"] != "failed").to_numpy(int),
            frame["count"].to_numpy(),
        )
        (seconds, loglik), (peer, other) = (
            best(partial(ours, theirs.__name__, *data), 30),
            best(partial(theirs, *data), 5),
        )
        times = [number(1000 * each, 3) for each in (seconds, peer)]
        label = f"{theirs.__name__}, `{Path(path).name}`"
        rows.append([label, *times, verdict(peer / seconds, 10), f"{loglik:.3f} / {other:.3f}"])
    return table(["Model", "relfit", "surpyval", "Ratio (10×)", "Log-likelihood, relfit / surpyval"], rows)


def groups() -> str:
    (times, failed), rows = sample(30 * GROUPS), []
    data = relfit.LifeData(times, failed, covariates={"part": np.repeat(np.arange(GROUPS), 30)})

    def ours(name: str) -> Any:
        return relfit.fit_groups(data, "part", name, interval="wald").table

    def theirs(name: str) -> Array:
        pairs = zip(times.reshape(-1, 30)[:PEER_GROUPS], failed.reshape(-1, 30), strict=False)
        return np.array([surpyval_model(name, *pair).mean_cb(alpha_ci=0.1)[0] for pair in pairs])

    for name, family in ((name, FAMILIES[name]) for name in DEFAULT_FAMILIES):
        (seconds, found), (peer, lower) = best(partial(ours, name), 2), best(partial(theirs, name), 1)
        peer, gap = (
            peer * GROUPS / PEER_GROUPS,
            np.nanmedian(abs(found["mttf_lower"][:PEER_GROUPS] / lower - 1)),
        )
        rows.append(
            [family.label, f"{seconds:.2f}", f"{peer:.0f}", verdict(peer / seconds, 100), f"{gap:.0e}"]
        )
    return table(
        ["Family", "relfit (s)", "surpyval loop (s)", "Ratio (100×)", "Lower bounds differ by (median)"], rows
    )


def processes() -> str:
    compileall.compile_dir(Path(relfit.__file__).parent, quiet=1)

    def seconds(*arguments: str | Path, repeats: int = 5) -> float:
        return best(
            partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True), repeats
        )[0]

    life, bayes = (
        seconds("-m", "relfit", "life", "genfan"),
        seconds("-m", "relfit", "life", "genfan", "--bayes"),
    )
    imported = seconds("-c", "import lifelines")
    pymc = seconds(Path(__file__).parent / "peers" / "pymc_weibull.py", dataset_path("genfan"), repeats=3)
    rows = [
        [
            "`relfit life genfan`",
            f"{life:.2f}",
            "`import lifelines`",
            f"{imported:.2f}",
            "1×",
            verdict(imported / life, 1),
        ],
        [
            "`relfit life genfan --bayes`",
            f"{bayes:.2f}",
            "one PyMC Weibull fit, compile cache warm",
            f"{pymc:.2f}",
            "5×",
            verdict(pymc / bayes, 5),
        ],
        ["`relfit --help`", f"{seconds('-m', 'relfit', '--help'):.2f}", "", "", "", ""],
    ]
    return table(["Command", "Seconds", "Peer", "Seconds", "Target", "Ratio"], rows)


def main() -> None:
    warnings.simplefilter("ignore")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", *PEERS, "pymc"))
    publish(
        __file__,
        "Speed beside the peers",
        f"{os.cpu_count()} {platform.machine()} cores, Python "
        f"{platform.python_version()}, {packages}. Times are the best of "
        "several runs, in milliseconds unless marked. The data are Weibull lives of shape "
        "2, with 30% censored at a fixed time. "
        f"relfit's time includes checking the data. A peer's MTTF agrees within {AGREE:.1%} unless its cell "
        "says otherwise. Targets are in the headers.",
        "## One fit, 50 units",
        small_fits(),
        "## One fit, 1,000,000 rows",
        large_fits(),
        "## A fit and its 90% MTTF interval, 50 units",
        intervals(),
        "## The MTTF over five families",
        answers(),
        "## Beyond one distribution",
        "Weibull fits to real data. A higher log-likelihood is a better fit.",
        richer_models(),
        f"## {GROUPS:,} groups of 30 units, with Wald intervals",
        f"One worker. surpyval ran on {PEER_GROUPS} groups, and its time is scaled up. "
        "relfit's includes B10 and the DataFrame.",
        groups(),
        "surpyval fits the exponential far more quickly than its other families, "
        "so every ratio is lowest there.",
        "## Whole processes",
        processes(),
        *whole_runs.section(),
        *lab_runs.section(),
    )


if __name__ == "__main__":
    main()
