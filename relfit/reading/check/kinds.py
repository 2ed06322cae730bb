"""The kinds of data that a file may hold. Each is one entry of `KINDS`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relfit.data.counts import Counts
from relfit.data.degradation import DegradationData
from relfit.data.life import LifeData
from relfit.data.names.headers import is_temperature
from relfit.data.parts import PartsList
from relfit.data.repairs import RepairLog
from relfit.numeric import counted
from relfit.reading.check import evidence, tidy
from relfit.reading.counts.read import read_counts
from relfit.reading.degradation.read import read_degradation
from relfit.reading.life.read import read_life
from relfit.reading.parts import read_parts
from relfit.reading.repairs.read import read_repairs
from relfit.reading.table.table import Table


@dataclass(frozen=True)
class Kind:
    called: str
    read: Callable[..., Any]  # which opens its source with `read_table`
    evidence: Callable[[Table, Any], int]
    tidy: Callable[[Any], tidy.Parts]
    summary: Callable[[Any], str]
    needs: Callable[[Any], str] = lambda _: ""  # any option that the command cannot do without


def _longest(data: LifeData | DegradationData | RepairLog) -> str:
    return f"{data.longest:,.10g} {data.time_unit or '(with no unit)'}"


def _life_summary(data: LifeData) -> str:
    return f"{counted(data.units, 'unit')}, of which {data.failures:,} failed, up to {_longest(data)}"


def _degradation_summary(data: DegradationData) -> str:
    return f"{counted(data.readings, 'reading')} of {counted(data.units, 'specimen')}, up to {_longest(data)}"


def _repairs_summary(data: RepairLog) -> str:
    return f"{counted(data.repairs, 'repair')} of {counted(data.systems, 'system')}, up to {_longest(data)}"


def _counts_summary(data: Counts) -> str:
    units = "" if np.isnan(data.units).any() else f"{counted(data.units.sum(), 'unit')}, "
    failures = counted(data.failures.sum(), "failure")
    return f"{counted(len(data.edh), 'lot')}, with {units}{data.edh.sum():,.0f} device-hours and {failures}"


def _parts_summary(data: PartsList) -> str:
    return f"{counted(len(data.part), 'line')}, with {counted(data.quantity.sum(), 'part')} in all"


def _counts_needs(data: Counts) -> str:
    varied = any(is_temperature(name) and len(set(values)) > 1 for name, values in data.covariates.items())
    return "--use-temp TEMPERATURE" if varied else ""


def _degradation_needs(data: DegradationData) -> str:
    rising = np.dot(data.time - data.time.mean(), data.value) > 0
    return "--upper LIMIT" if rising else "--lower LIMIT"


# By the command that takes each. Of those with equal evidence, the first is chosen.
KINDS = {
    "counts": Kind(
        "counts of failures", read_counts, evidence.of_counts, tidy.of_counts, _counts_summary, _counts_needs
    ),
    "parts": Kind("a parts list", read_parts, evidence.of_parts, tidy.of_parts, _parts_summary),
    "life": Kind("life data", read_life, evidence.of_life, tidy.of_life, _life_summary),
    "degradation": Kind(
        "degradation data", read_degradation, evidence.of_degradation, tidy.of_degradation,
        _degradation_summary, _degradation_needs,
    ),
    "repairs": Kind("a log of repairs", read_repairs, evidence.of_repairs, tidy.of_repairs, _repairs_summary),
}  # fmt: skip
