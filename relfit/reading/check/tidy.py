"""Each kind of data as a table with the plainest headers: the columns of its roles, and then the others."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from relfit.data.counts import Counts
from relfit.data.degradation import DegradationData
from relfit.data.life import LifeData
from relfit.data.names import words
from relfit.data.names.headers import is_temperature, matches
from relfit.data.parts import PartsList
from relfit.data.repairs import RepairLog
from relfit.reading.cells.cell import written
from relfit.reading.table.table import Table

Columns: TypeAlias = dict[str, NDArray[Any]]
Parts: TypeAlias = tuple[Columns, Mapping[str, NDArray[Any]]]


def _headed(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def of_life(data: LifeData) -> Parts:
    rows, unit = data.pack(), data.time_unit  # which has the units dead on arrival too
    lower, upper = rows["lower"], rows["upper"]
    survived = np.isinf(upper)
    if (survived | (lower == upper)).all():
        columns = {_headed("time", unit): lower}
    else:
        columns = {_headed("lower", unit): lower, _headed("upper", unit): np.where(survived, np.nan, upper)}
    columns |= {"status": np.where(survived, "censored", "failed"), "count": rows["count"]}
    columns |= {_headed("entry", unit): rows["entry"]} if np.any(rows["entry"]) else {}
    return columns, rows["covariates"]


def of_counts(data: Counts) -> Parts:
    each = data.source and "edh" not in data.source.columns
    columns = {"units": data.units, "hours" if each else "device hours": data.hours if each else data.edh}
    known = {name: values for name, values in columns.items() if not np.isnan(values).any()}
    return known | {"failures": data.failures}, data.covariates


def of_degradation(data: DegradationData) -> Parts:
    unit = data.source.units.get("value") if data.source else None
    columns = {
        "unit": data.unit,
        _headed("time", data.time_unit): data.time,
        _headed("value", unit): data.value,
    }
    return columns | ({} if data.lot is None else {"lot": data.lot}), data.covariates


def of_repairs(data: RepairLog) -> Parts:
    data, unit = data.select(data.repaired | (data.age == data.end[data.owner])), data.time_unit
    columns = {"system": data.system} if data.systems > 1 else {}
    columns |= {_headed("age", unit): data.age, "event": np.where(data.repaired, "repair", "end")}
    return columns | ({_headed("entry", unit): data.entry} if data.entry.any() else {}), data.covariates


def of_parts(data: PartsList) -> Parts:
    optional = {"ea (eV)": data.ea, "ref_temp_k": data.ref_kelvin, "load_exponent": data.load_exponent}
    columns = {"part": data.part, "quantity": data.quantity, "fit": data.fit}
    columns |= {"pi_product": data.factor} if (data.factor != 1).any() else {}
    return columns | {name: values for name, values in optional.items() if not np.isnan(values).all()}, {}


def joined(parts: Parts, table: Table) -> Columns:
    """Without the columns to which the user had to deny a role, since they would claim it again."""
    columns, others = parts
    role_of = {header: role for role, header in table.roles.items()}
    for header, values in others.items():
        role = role_of.get(header)
        spare_lot = "lot" in table.given and words.says(header, "degradation.other_lot")
        if role is None and (spare_lot or any(matches(header, table.synonyms[each]) for each in table.given)):
            continue
        keeps_header = role is None or matches(header, table.synonyms[role])
        name = header if keeps_header else _headed(str(role), table.unit(header))
        if "lower" in table.synonyms and role is None and matches(header, table.synonyms["time"]):
            name = f"{header} label"  # such as the month of shipment, which is no age
        if is_temperature(header) and (unit := table.cell_units.get(header)) and values.dtype.kind == "f":
            cells = ["" if np.isnan(each) else f"{written(each)} {unit}" for each in values.tolist()]
            values = np.array(cells)
        columns[name if name not in columns else f"other {name}"] = values
    return {name: _whole_if_so(values) for name, values in columns.items()}


def _whole_if_so(values: NDArray[Any]) -> NDArray[Any]:
    whole = values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values == np.floor(values)).all()
    return values.astype(np.int64) if whole else values
