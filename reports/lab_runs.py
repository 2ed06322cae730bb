"""The section of `benchmark` that times whole commands on lab-sized files, and how their cost grows."""

from __future__ import annotations

import tempfile
from pathlib import Path

import lab_tables
import pandas as pd
from common import SHARED, table
from numpy.random import default_rng
from processor_time import YARDSTICK, Job, ratio, time_jobs

MOST = 4  # times the yardstick
ROUNDS, WORKERS = 2, 2
SIZES = (2, 4, 8)


def _on(data: pd.DataFrame, command: str, options: str = "") -> Job:
    return Job(f"{command} data.csv {options}", {"data.csv": data})


def _jobs() -> dict[str, Job]:
    jobs = {}
    for command in (
        "life five_modes.csv",
        "life twenty_suppliers.csv --stress supplier=factor",
        "life ten_parts.csv --by part",
        "degradation six_parts_drift.csv --lower 70 --by part",
    ):
        name = command.split()[1]
        jobs[f"`{command}`"] = Job(command, {name: pd.read_csv(SHARED / "jobs" / name)})
    for failures in (1, 2, 3):
        data = lab_tables.stressed(default_rng(failures), 60, (failures - 0.5) / 59)
        options = "--stress temp_c=arrhenius --use temp_c=55"
        jobs[f"`life` under stress, {failures} of 60 failed"] = _on(data, "life", options)
    rng = default_rng(4)
    late = lab_tables.entered_late(rng, lab_tables.with_modes(rng, 100, 0.7, 3))
    return jobs | {
        "`life --at`, 3 modes with late entry, 100 rows": _on(late, "life", "--at 1000"),
        "`life --model lots`, 200 rows": _on(
            lab_tables.labelled(rng, 200, 0.7, "lot", 10), "life", "--model lots"
        ),
        "`repairs --ahead`, 200 rows": _on(lab_tables.repair_log(rng, 200, 20), "repairs", "--ahead 2000"),
    }


def _growing(size: int) -> dict[str, Job]:
    rng = default_rng(size)
    suppliers, parts = (lab_tables.labelled(rng, 15 * size, 0.7, name, size) for name in ("supplier", "part"))
    drifts = lab_tables.drift(rng, 5 * size, 6, 0.8, parts=size)
    return {
        "Modes of `life`, in 100 rows": _on(lab_tables.with_modes(rng, 100, 0.8, size), "life"),
        "Levels of a factor, 15 rows each": _on(suppliers, "life", "--stress supplier=factor"),
        "Groups of `life`, 15 rows each": _on(parts, "life", "--by part"),
        "Groups of `degradation`, 30 rows each": _on(drifts, "degradation", "--lower 70 --by part"),
    }


def section() -> tuple[str, ...]:
    single, growing = _jobs(), {size: _growing(size) for size in SIZES}
    jobs = single | {f"{name} {size}": job for size in SIZES for name, job in growing[size].items()}
    with tempfile.TemporaryDirectory() as folder:
        rounds = [time_jobs(jobs, Path(folder), WORKERS) for _ in range(ROUNDS)]
    yardstick = min(seconds for seconds, _ in rounds)
    best = {name: min(timed[name] for _, timed in rounds) for name in jobs}

    def judged(name: str) -> str:
        is_met = best[name].seconds <= MOST * yardstick and not (best[name].stopped or best[name].error)
        return f"{ratio(best[name], yardstick)} ({'met' if is_met else '**missed**'})"

    def growth(name: str) -> list[str]:
        times = ratio(best[f"{name} {SIZES[-1]}"], best[f"{name} {SIZES[0]}"].seconds)
        return [name, *(judged(f"{name} {size}") for size in SIZES), times]

    return (
        "## Lab-sized files",
        f"Whole commands by processor time, the best of {ROUNDS} rounds, against `relfit {YARDSTICK}` "
        f"({yardstick:.2f} s). The target is at most {MOST} times that. [The sweep](sweep.md) has many more.",
        table(
            ["Run", "Seconds", "Ratio"],
            [[name, f"{best[name].seconds:.2f}", judged(name)] for name in single],
        ),
        f"A cost in proportion to the job grows at most {SIZES[-1] // SIZES[0]}-fold across this table.",
        table(["Number of", *map(str, SIZES), "Growth"], [growth(name) for name in growing[SIZES[0]]]),
    )
