"""Is any ordinary analysis slow? 200 seeded ones, over every command that analyses.

python reports/sweep.py                            all, which rewrites sweep.md
python reports/sweep.py forecast 17 --keep runs    some, with their files kept in runs/NUMBER
"""

from __future__ import annotations

import argparse
import os
import platform
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import lab_tables as tables
import numpy as np
import pandas as pd
from common import publish, table
from numpy.random import Generator
from processor_time import LIMIT, YARDSTICK, Job, Timed, ratio, time_jobs

SEED = 24
AIM, MOST = 4, 8  # times the yardstick
FAMILIES = ("weibull", "lognormal", "dn", "dm", "gamma", "loglogistic")
HEATED = "--stress temp_c=arrhenius --use temp_c=55"
Choice = TypeVar("Choice")


def pick(rng: Generator, *choices: Choice) -> Choice:
    return choices[rng.integers(len(choices))]


def sometimes(rng: Generator, chance: float, *options: str) -> str:
    return pick(rng, *options) if rng.random() < chance else ""


def size(rng: Generator, least: int = 10, most: int = 300) -> int:
    return round(np.exp(rng.uniform(np.log(least), np.log(most))))


def failing(rng: Generator) -> float:
    return pick(rng, 0.3, 0.5, 0.7, 0.9, 1.0)


def family(rng: Generator, chance: float = 0.3) -> str:
    return sometimes(rng, chance, *(f"--dist {name}" for name in FAMILIES))


def level(rng: Generator) -> str:
    return sometimes(rng, 0.3, "--sided lower", "--confidence 0.95", "--confidence 0.6 --sided lower")


def questions(rng: Generator) -> str:
    return sometimes(rng, 0.4, "--at 2000", "--b-life 1 5", "--gamma 99 --at 1000 3000")


def job(command: str, data: pd.DataFrame | None, *options: str) -> Job:
    words = " ".join([command, "" if data is None else "data.csv", *options]).split()
    return Job(" ".join(words), {} if data is None else {"data.csv": data})


def on_saved(first: Job, command: str, *options: str) -> Job:
    return Job(job(command, None, *options).command, first.tables, [f"{first.command} --save saved.json"])


# ---- Life data ----


def _life(rng: Generator, data: pd.DataFrame, *options: str) -> Job:
    return job("life", data, *options, family(rng), questions(rng), level(rng))


def plain_life(rng: Generator) -> Job:
    data = tables.lives(rng, size(rng), failing(rng), staggered=pick(rng, True, False))
    data = tables.entered_late(rng, data) if rng.random() < 0.2 else data
    return _life(rng, data, sometimes(rng, 0.3, "--model defective", "--model mixture", "--model threshold"))


def inspections(rng: Generator) -> Job:
    return _life(rng, tables.inspected(rng, size(rng, 20), failing(rng)))


def stress(rng: Generator) -> Job:
    volts = rng.random() < 0.3
    data = tables.stressed(rng, size(rng, 18), failing(rng), volts)
    second = "--stress volts=power --use volts=5" if volts else ""
    return _life(rng, data, HEATED, second, sometimes(rng, 0.2, "--ea 0.5", "--shape-by temp_c"))


def few_failures(rng: Generator) -> Job:
    units = size(rng, 20, 240)
    data = tables.stressed(rng, units, (rng.integers(1, 5) - 0.5) / (units - 1))
    return job("life", data, HEATED, sometimes(rng, 0.5, "--ea 0.5"), level(rng))


def _labelled(rng: Generator, column: str, most: int, least_each: int = 8) -> pd.DataFrame:
    levels = size(rng, 2, most)
    return tables.labelled(rng, size(rng, least_each * levels), pick(rng, 0.5, 0.7, 0.9), column, levels)


def factor_levels(rng: Generator) -> Job:
    use = sometimes(rng, 0.5, "--use supplier=S1")
    return _life(rng, _labelled(rng, "supplier", 20), "--stress supplier=factor", use)


def life_groups(rng: Generator) -> Job:
    return _life(rng, _labelled(rng, "part", 12), "--by part")


def modes(rng: Generator) -> Job:
    count = size(rng, 2, 8)
    data = tables.with_modes(rng, size(rng, 12 * count), pick(rng, 0.6, 0.8, 1.0), count)
    return _life(rng, tables.entered_late(rng, data) if rng.random() < 0.25 else data)


def lots(rng: Generator) -> Job:
    return _life(rng, _labelled(rng, "lot", 15), sometimes(rng, 0.6, "--model lots"))


def bayes(rng: Generator) -> Job:
    draw, options = pick(rng, (tables.lives, ""), (tables.inspected, ""), (tables.stressed, HEATED))
    prior = sometimes(rng, 0.5, "--prior cv=0.3:1")
    return _life(rng, draw(rng, size(rng, 18), failing(rng)), options, "--bayes", prior)


def one_count(rng: Generator) -> Job:
    units, failures = size(rng, 20, 3000), pick(rng, 0, 1, 2, 5, 12)
    tested = pick(
        rng,
        f"--units {units} --hours 1000",
        f"--units {units} --hours 1000 --test-temp 125 --use-temp 55 --ea 0.7",
        f"--edh {1000 * units}",
    )
    return job("counts", None, tested, f"--failures {failures}", level(rng))


def table_of_counts(rng: Generator) -> Job:
    rows, by = size(rng), pick(rng, "", "--by product")
    data = tables.lot_counts(rng, rows, size(rng, 2, min(rows // 3, 12)))
    energy = "--ea 0.5" if by else pick(rng, "--ea 0.5", "--ea 0.7", "", "--bayes --prior ea=0.4:0.7")
    return job("counts", data, "--use-temp 55", energy, by, questions(rng), level(rng))


# ---- Drift ----


def _drift(rng: Generator, least: int = 3, **kind: int) -> pd.DataFrame:
    readings = size(rng, 5, min(15, 300 // least))
    return tables.drift(rng, size(rng, least, 300 // readings), readings, pick(rng, 0.5, 0.8, 1, 1.4), **kind)


def plain_drift(rng: Generator) -> Job:
    model = sometimes(rng, 0.4, "--path power", "--model wiener", "--model moments", "--path power --bayes")
    limit = pick(rng, "--lower 70", "--lower 80%")
    return job("degradation", _drift(rng), limit, model, questions(rng), level(rng))


def heated_drift(rng: Generator) -> Job:
    return job("degradation", _drift(rng, 9, heated=True), "--lower 70", HEATED, questions(rng), level(rng))


def control_lot(rng: Generator) -> Job:
    data = _drift(rng, 20)
    is_control = data["unit"].isin(data["unit"].unique()[::3])
    command = job("degradation", data, "--lower 85 --control control.csv", level(rng)).command
    return Job(command, {"data.csv": data[~is_control], "control.csv": data[is_control]})


def remaining_life(rng: Generator) -> Job:
    return job("degradation", _drift(rng), "--lower 70 --remaining", level(rng))


def drift_groups(rng: Generator) -> Job:
    parts = size(rng, 2, 8)
    return job("degradation", _drift(rng, 4 * parts, parts=parts), "--lower 70 --by part", level(rng))


# ---- Repairs and decisions ----


def repairs(rng: Generator) -> Job:
    rows = size(rng)
    systems = size(rng, 1, rows // 4)
    sites = size(rng, 1, min(systems, 10))
    options = sometimes(rng, 0.6, "--ahead 2000"), sometimes(rng, 0.6 * (sites > 1), "--by site"), level(rng)
    return job("repairs", tables.repair_log(rng, rows, systems, sites), *options)


def _ahead(rng: Generator) -> str:
    periods = pick(rng, "--ahead 1000", "--ahead 2400 --period 200", "--ahead 3000 --until-age 8000")
    return f"{periods} {sometimes(rng, 0.3, '--sided upper')}"


def forecast(rng: Generator) -> Job:
    units, share = size(rng, 20), pick(rng, 0.2, 0.4, 0.6)
    data = pick(
        rng,
        tables.lives(rng, units, share, staggered=True),
        tables.lives(rng, units, share, staggered=True),
        tables.inspected(rng, units, share),
        tables.with_modes(rng, max(units, 50), 0.6, 2),
    )
    more = sometimes(rng, 0.3, "--bayes", "--cv 0.5") if "mode" not in data else ""
    ahead = pick(rng, _ahead(rng), _ahead(rng), "--ahead 3000 --period 500 --shipments 20")
    return job("forecast", data, ahead, family(rng), more)


def forecast_groups(rng: Generator) -> Job:
    return job("forecast", _labelled(rng, "site", 6, 25), "--by site", _ahead(rng), family(rng))


def _fitted(rng: Generator, heated: bool = False) -> Job:
    """An analysis to save, and build on."""
    under_stress = (
        job("life", tables.stressed(rng, size(rng, 30), pick(rng, 0.6, 0.9)), HEATED, family(rng)),
        job("life", tables.stressed(rng, size(rng, 30), 0.7), HEATED, sometimes(rng, 0.5, "--bayes")),
        job("counts", tables.lot_counts(rng, size(rng, 10, 40), 1), "--use-temp 55 --ea 0.5"),
        job("degradation", _drift(rng, 9, heated=True), "--lower 70", HEATED),
    )
    others = (
        job("life", tables.lives(rng, size(rng, 15), failing(rng)), family(rng)),
        job("life", tables.lives(rng, size(rng, 15), failing(rng), staggered=True)),
        job("life", tables.inspected(rng, size(rng, 30), failing(rng))),
        job("life", tables.with_modes(rng, size(rng, 40), 0.8, 2)),
        job("degradation", _drift(rng), "--lower 70"),
    )
    return pick(rng, *under_stress, *(() if heated else others))


def forecast_of_fleet(rng: Generator) -> Job:
    found, rows = on_saved(_fitted(rng), "forecast saved.json --ages ages.csv", _ahead(rng)), size(rng)
    ages = pd.DataFrame({"age (h)": rng.integers(0, 6000, rows), "count": rng.integers(1, 50, rows)})
    return found._replace(tables={**found.tables, "ages.csv": ages})


def _redundancy(rng: Generator) -> tuple[str, ...]:
    return (
        sometimes(rng, 0.7, "--standby-ratio 0.1"),
        sometimes(rng, 0.5, "--spares 2", "--spares 3", "--needed 2 --spares 2", "--needed 4"),
        sometimes(rng, 0.3, "--switch 0.95"),
        sometimes(rng, 0.7, "--at 2000", "--at 5000 --gamma 99"),
    )


def standby(rng: Generator) -> Job:
    part = pick(rng, "--rate 2e-6", *[f"--mttf 50000 {family(rng, 1)} --cv {rng.uniform(0.3, 0.9):.1f}"] * 2)
    return job("standby", None, part, *_redundancy(rng))


def standby_of_fit(rng: Generator) -> Job:
    return on_saved(_fitted(rng), "standby --life saved.json", *_redundancy(rng), level(rng))


def parts(rng: Generator) -> Job:
    moved = sometimes(rng, 0.6, "--ea 0.7 --ref-temp 40 --use-temp 70", "--load-exponent 2 --load 0.8")
    return job("parts", tables.parts_list(rng, size(rng)), moved, sometimes(rng, 0.5, "--at 43800"))


def parts_that_wear(rng: Generator) -> Job:
    found = on_saved(_fitted(rng), "parts list.csv --wear-out saved.json", level(rng))
    return found._replace(tables={**found.tables, "list.csv": tables.parts_list(rng, size(rng))})


def plan(rng: Generator) -> Job:
    target = pick(rng, "--mttf 100000", "--life 20000 --gamma 99", "--fit 200 --over 87600")
    test = pick(rng, "--hours 1000", "--units 77"), f"--failures {rng.integers(4)}"
    faster = pick(rng, "--factor 30", "--ea 0.7 --test-temp 125 --use-temp 55")
    return job("plan", None, target, *test, faster, family(rng), sometimes(rng, 0.4, "--cv 0.5"))


def design(rng: Generator) -> Job:
    test = f"--max-temp 150 --units {size(rng, 20)} --hours 3000", sometimes(rng, 0.4, "--levels 100 125 150")
    if rng.random() < 0.25:
        return on_saved(job("life", tables.stressed(rng, 60, 0.7), HEATED), "design saved.json", *test)
    return job("design", None, family(rng, 1), "--cv 0.6 --mttf 100000 --ea 0.5 --use-temp 55", *test)


def rating(rng: Generator) -> Job:
    required = pick(rng, "--life 20000", "--life 10000 --gamma 90", "--mttf 50000")
    return on_saved(_fitted(rng, heated=True), "rating saved.json", required, level(rng))


def factor(rng: Generator) -> Job:
    heat = f"--ea 0.7 --test temp_c={rng.integers(85, 150)} --use temp_c=40"
    damp = "--stress temp_c,rh=peck --fix rh=-3 --test rh=85 --use rh=50"
    return job("factor", None, pick(rng, "--stress temp_c=arrhenius", damp), heat)


def check(rng: Generator) -> Job:
    return job("check", pick(rng, stress, modes, plain_drift, repairs, parts)(rng).tables["data.csv"])


def show(rng: Generator) -> Job:
    return on_saved(_fitted(rng), "show saved.json", sometimes(rng, 0.6, "--at 3000", "--b-life 1"))


RUNS: Mapping[Callable[[Generator], Job], int] = {
    plain_life: 14, inspections: 5, stress: 12, few_failures: 4, factor_levels: 6, life_groups: 6, modes: 7,
    lots: 6, bayes: 5, one_count: 5, table_of_counts: 10,
    plain_drift: 10, heated_drift: 5, control_lot: 4, remaining_life: 4, drift_groups: 4,
    repairs: 12, forecast: 11, forecast_groups: 4, forecast_of_fleet: 4, standby: 5, standby_of_fit: 9,
    parts: 4, parts_that_wear: 4, plan: 7, design: 8, rating: 9, factor: 3, check: 6, show: 7,
}  # fmt: skip


def all_jobs() -> dict[str, Job]:
    """By number. Each has its own seed, so it is the same in any subset."""
    kinds = [kind for kind, runs in RUNS.items() for _ in range(runs)]
    return {str(n): kind(np.random.default_rng([SEED, n])) for n, kind in enumerate(kinds, 1)}


def _command(each: Job) -> str:
    return each.command.split()[0]


def _spread(jobs: Mapping[str, Job], timed: Mapping[str, Timed], yardstick: float) -> str:
    rows = []
    for command in (*dict.fromkeys(map(_command, jobs.values())), "all"):
        own = [timed[n] for n, each in jobs.items() if command in (_command(each), "all")]
        ratios = np.array([each.seconds / yardstick for each in own if not each.error])
        spread = np.quantile(ratios, [0, 0.5, 0.9, 1]) if len(ratios) else [np.nan] * 4
        counts = (ratios > AIM).sum(), (ratios > MOST).sum(), len(own) - len(ratios)
        rows.append([command, len(own), *(f"{each:.1f}" for each in spread), *counts])
    header = ["Command", "Runs", "Least", "Median", "90%", "Most", f"Above {AIM}", f"Above {MOST}", "Errors"]
    return table(header, rows)


def _named(
    numbers: Sequence[str], jobs: Mapping[str, Job], timed: Mapping[str, Timed], yardstick: float
) -> str:
    lines = []
    for n in numbers:
        rows = "".join(f", {len(each)} rows in `{name}`" for name, each in jobs[n].tables.items())
        before = "".join(f", after `{each}`" for each in jobs[n].before)
        error = f". {timed[n].error}" if timed[n].error else ""
        lines.append(f"- Run {n}, {ratio(timed[n], yardstick)}: `{jobs[n].command}`{before}{rows}{error}")
    return "\n".join(lines) + "\n" if lines else "None."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("only", nargs="*", help="commands, or numbers of runs; sweep.md then stays as it is")
    parser.add_argument("--workers", type=int, default=2, help="runs at a time; default: 2")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for each run's files and output")
    args, jobs = parser.parse_args(), all_jobs()
    if unknown := set(args.only) - {*jobs, *map(_command, jobs.values())}:
        parser.error(f"no run is {', '.join(unknown)}; give a command, or a number from 1 to {len(jobs)}")
    jobs = {n: each for n, each in jobs.items() if not args.only or {n, _command(each)} & set(args.only)}
    with tempfile.TemporaryDirectory() as folder:
        yardstick, timed = time_jobs(jobs, args.keep or Path(folder), args.workers)
    against = f"`relfit {YARDSTICK}` ({yardstick:.2f} s)"
    if args.only:
        print(_named(list(jobs), jobs, timed, yardstick), _spread(jobs, timed, yardstick), against, sep="\n")
        return
    slow = [n for n in jobs if timed[n].seconds > MOST * yardstick]
    publish(
        __file__,
        "The wait on lab-sized files",
        f"{len(jobs)} seeded analyses of up to 300 synthetic rows, each a whole command in its own process, "
        f"{args.workers} at a time on {os.cpu_count()} {platform.machine()} cores. The figures are processor "
        f"time, as multiples of {against}. None should be above {MOST}, and a run is stopped at about "
        f"{LIMIT}. Saving the fit that a command opens is not timed.",
        _spread(jobs, timed, yardstick),
        f"## Above {MOST} times",
        _named(slow, jobs, timed, yardstick),
        "## Ended in an error",
        _named([n for n in jobs if timed[n].error], jobs, timed, yardstick),
        "`python reports/sweep.py NUMBER --keep FOLDER` repeats a run, and keeps its files.",
    )


if __name__ == "__main__":
    main()
