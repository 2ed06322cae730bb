"""Whole commands, each in a process of its own, timed by the processor time that they take."""

from __future__ import annotations

import compileall
import math
import os
import resource
import signal
import statistics
import subprocess
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import relfit

YARDSTICK = "life genfan"
LIMIT = 12  # times the yardstick, at which a run is stopped
# Idle threads of the linear algebra spin, and would count as work.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Job(NamedTuple):
    command: str
    tables: Mapping[str, pd.DataFrame] = {}  # by the name of their file
    before: Sequence[str] = ()  # the commands that save what it opens; they are not timed


class Timed(NamedTuple):
    seconds: float
    stopped: bool = False
    error: str = ""


def _run(command: str, folder: Path, most_seconds: float) -> Timed:
    with (folder / "printed.txt").open("w+", encoding="utf-8") as printed:
        process = subprocess.Popen(
            [sys.executable, "-m", "relfit", *command.split()],
            cwd=folder, stdout=printed, stderr=printed, env=os.environ | ONE_THREAD,
        )  # fmt: skip
        resource.prlimit(process.pid, resource.RLIMIT_CPU, (math.ceil(most_seconds),) * 2)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        printed.seek(0)
        text = printed.read()
    seconds, stopped = usage.ru_utime + usage.ru_stime, process.returncode == -signal.SIGKILL
    if "Traceback" in text:
        return Timed(seconds, error=f"a traceback: {text.splitlines()[-1]}")
    error = " ".join(text.split()) or f"exit status {process.returncode}"
    return Timed(seconds, stopped, error if process.returncode and not stopped else "")


def _time(job: Job, folder: Path, most_seconds: float) -> Timed:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in job.tables.items():
        table.to_csv(folder / name, index=False)
    (folder / "commands.txt").write_text("".join(f"relfit {each}\n" for each in (*job.before, job.command)))
    for command in job.before:
        if (saving := _run(command, folder, most_seconds)).stopped or saving.error:
            return Timed(math.nan, error=f"`{command}`, before it: {saving.error or 'stopped'}")
    return _run(job.command, folder, most_seconds)


def time_jobs(jobs: Mapping[str, Job], folder: Path, workers: int) -> tuple[float, dict[str, Timed]]:
    """The yardstick's seconds, and each job's. A job's files go in a subfolder of its name.

    The yardstick runs before every tenth job, so that it meets the same load as they do.
    """
    compileall.compile_dir(Path(relfit.__file__).parent, quiet=1)
    yardstick = Job(YARDSTICK)
    most_seconds = LIMIT * min(_time(yardstick, folder / "yardstick", 60).seconds for _ in range(2))
    yardsticks, running = [], {}
    with ThreadPoolExecutor(workers) as pool:
        for index, (name, job) in enumerate(jobs.items()):
            if index % 10 == 0:
                yardsticks.append(pool.submit(_time, yardstick, folder / "yardstick", 60))
            running[name] = pool.submit(_time, job, folder / name, most_seconds)
    seconds = statistics.median(each.result().seconds for each in yardsticks)
    return seconds, {name: each.result() for name, each in running.items()}


def ratio(timed: Timed, yardstick: float) -> str:
    return (
        "an error" if timed.error else f"{'over ' if timed.stopped else ''}{timed.seconds / yardstick:.1f}×"
    )
