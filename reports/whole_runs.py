"""The section of `benchmark` that times whole commands, from a synthetic file to the answer."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import table

PEER = Path(__file__).parent / "peers" / "surpyval_weibull.py"
ROUNDS = 3
MOST_MEGABYTES = 600
# A child starts with its parent's peak memory, so a small process launches and measures it.
LAUNCHER = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"""
IMOTOR = "life imotor --stress temp_c=arrhenius --use temp_c=130"
RUNS = {
    "wald": "life million.csv --dist weibull --interval wald",
    "million": "life million.csv",
    "million report": "life million.csv --report out.html",
    "exact": "life exact.csv",
    "exact report": "life exact.csv --report out.html",
    "inspected report": "life inspected.csv --report out.html",
    "lab": "degradation lab.csv --upper 10",
    "logger": "degradation logger.csv --upper 10",
    "fleet": "degradation fleet.csv --upper 10",
    "imotor": IMOTOR,
    "imotor bayes": f"{IMOTOR} --bayes",
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def _lives(units: int) -> pd.DataFrame:
    lives = 1000 * np.random.default_rng(1).weibull(2, units)
    status = np.where(lives < 1100, "failed", "censored")
    return pd.DataFrame({"time": np.minimum(lives, 1100).round(3), "status": status})


def _inspected(units: int) -> pd.DataFrame:
    """Each unit has its own inspection times, so that no two rows are alike."""
    lives, offset = _lives(units), np.random.default_rng(2).uniform(0, 100, units)
    before = np.floor((lives["time"] - offset) / 100) * 100 + offset
    failed = lives["status"] == "failed"
    bounds = {"lower": before.clip(lower=0).where(failed, 1100), "upper": (before + 100).where(failed)}
    return pd.DataFrame(bounds).round(3)


def _drift(specimens: int, readings: int) -> pd.DataFrame:
    rng, hours = np.random.default_rng(3), np.linspace(0, 2000, readings)
    paths = rng.lognormal(np.log(5), 0.25, (specimens, 1)) * (hours / 2000) ** 0.7
    values = paths + rng.normal(0, 0.05, paths.shape)
    unit = np.repeat(np.arange(specimens), readings)
    return pd.DataFrame({"unit": unit, "time": np.tile(hours, specimens), "value": values.ravel()}).round(4)


def _write_files(folder: Path) -> None:
    tables = {
        "million": _lives(1_000_000),
        "exact": _lives(10_000),
        "inspected": _inspected(10_000),
        "lab": _drift(20, 9),
        "logger": _drift(20, 5000),
        "fleet": _drift(100_000, 10),
    }
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv", index=False)


def _cost(arguments: list[str], folder: Path) -> Cost:
    printed = subprocess.check_output(
        [sys.executable, "-c", LAUNCHER, sys.executable, *arguments], cwd=folder
    )
    return Cost(*map(float, printed.split()))


def _measure() -> dict[str, Cost]:
    """In rounds, so that a slow spell of the machine falls on all alike."""
    commands = {name: ["-m", "relfit", *words.split()] for name, words in RUNS.items()}
    commands["peer"] = [str(PEER), "million.csv"]
    with tempfile.TemporaryDirectory() as folder:
        _write_files(Path(folder))
        rounds = [
            {name: _cost(command, Path(folder)) for name, command in commands.items()} for _ in range(ROUNDS)
        ]
    return {name: min(each[name] for each in rounds) for name in commands}


def section() -> tuple[str, ...]:
    costs = _measure()
    took = {name: cost.seconds for name, cost in costs.items()}
    peer = ("the peer", took["peer"])

    def row(
        label: str, seconds: float, against: tuple[str, float], most: float, memory: str = ""
    ) -> list[str]:
        ratio, megabytes = seconds / against[1], costs[memory].megabytes if memory else 0
        met = "met" if ratio <= most and megabytes <= MOST_MEGABYTES else "**missed**"
        found = f"{ratio:.2f}×" + (f", {megabytes:.0f} MB" if memory else "")
        target = f"{most:g}×" + (f", {MOST_MEGABYTES} MB" if memory else "")
        return [label, f"{seconds:.2f}", f"{against[0]}, {against[1]:.2f}", target, f"{found} ({met})"]

    rows = [
        row("A million rows, `--dist weibull --interval wald`", took["wald"], peer, 0.5),
        row("A million rows, the default answer", took["million"], peer, 1.5),
        row(
            "What `--report` adds to that",
            took["million report"] - took["million"],
            ("the same on 10,000 rows", took["exact report"] - took["exact"]),
            1.5,
        ),
        row("10,000 intervals, report", took["inspected report"], ("exact ones", took["exact report"]), 1.5),
        row("Degradation, 20 specimens of 9 readings", took["lab"], peer, 1.5),
        row("Degradation, 20 of 5,000", took["logger"], peer, 6, "logger"),
        row("Degradation, 100,000 of 10", took["fleet"], peer, 6, "fleet"),
        row("`imotor` under stress, `--bayes`", took["imotor bayes"], ("by likelihood", took["imotor"]), 3),
    ]  # fmt: skip
    return (
        "## From file to answer",
        f"Whole processes, the best of {ROUNDS} rounds. The peer is a script that reads the large CSV "
        "with pandas and fits one Weibull with surpyval.",
        table(["Run", "Seconds", "Against", "At most", "Found"], rows),
    )
