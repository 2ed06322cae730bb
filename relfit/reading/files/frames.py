"""A DataFrame or a Parquet file as a grid. The header is row 0, so that the data count from 1."""

from __future__ import annotations

import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from relfit.errors import RelfitError
from relfit.reading.cells.cell import Cell, Duration, as_cell, written
from relfit.reading.files.decoding import check_size
from relfit.reading.files.grid import Grid

_IN_AN_HOUR = {"s": 3600, "ms": 3.6e6, "us": 3.6e9, "ns": 3.6e12}


def _grid(name: str, rows: int, headers: Sequence[Any], columns: Iterable[Sequence[Cell]]) -> Grid:
    cells = np.full((rows + 1, len(headers)), "", dtype=object)
    unnamed = list(map(str, headers)) == list(map(str, range(len(headers))))
    for index, (header, column) in enumerate(zip(headers, columns, strict=True)):
        if isinstance(header, tuple):
            header = " ".join(written(as_cell(part)) for part in header)
        cells[0, index] = "" if unnamed or str(header).startswith("Unnamed: ") else as_cell(header)
        cells[1:, index] = column
    return Grid(name, cells, np.arange(len(cells)), np.full(len(cells), len(headers)))


def from_frame(name: str, frame: Any) -> Grid:
    def cells_of(column: Any) -> Any:
        cells, present = np.full(len(column), "", dtype=object), column.notna().to_numpy()
        values = column[present].tolist()
        cells[present] = values if column.dtype.kind in "iuf" else [as_cell(value) for value in values]
        return cells

    frame = frame.to_frame() if frame.ndim == 1 else frame
    check_size(name, rows=len(frame), cells=frame.size)
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return _grid(name, len(frame), list(frame.columns), (cells_of(column) for _, column in frame.items()))


def from_parquet(name: str, content: bytes) -> tuple[Grid, str | None]:
    """With any time unit that pandas stored. Not read by pandas, which refuses a file over one column."""
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        check_size(name, rows=file.metadata.num_rows, cells=file.metadata.num_rows * len(file.schema_arrow))
        table = file.read(use_threads=False)
        about = table.schema.metadata or {}
        index = json.loads(about.get(b"pandas", "{}")).get("index_columns", [])
        unit = json.loads(about.get(b"PANDAS_ATTRS", "{}")).get("time_unit")
    except (pyarrow.ArrowException, OSError, json.JSONDecodeError) as error:
        raise RelfitError(f"{name} is a damaged Parquet file; write it again, or save it as CSV") from error
    names = table.column_names
    kept = [at for at, header in enumerate(names) if not header.startswith("__index_level_")]
    kept.sort(key=lambda at: names[at] not in index)
    columns = (_arrow_cells(table.column(at).combine_chunks()) for at in kept)
    return _grid(name, len(table), [names[at] for at in kept], columns), unit


def _arrow_cells(array: Any) -> Any:
    import pyarrow as pa
    from pyarrow import compute, types

    array = array.dictionary_decode() if types.is_dictionary(array.type) else array
    kind = array.type
    try:
        if types.is_duration(kind):
            ticks, size = array.cast(pa.int64()).to_pylist(), _IN_AN_HOUR[kind.unit]
            return ["" if tick is None else Duration.of(tick / size, "h") for tick in ticks]
        if types.is_decimal(kind) or types.is_float32(kind):  # by way of text, so that 0.1 stays 0.1
            array = array.cast(pa.string()).cast(pa.float64())
        elif types.is_temporal(kind):
            if types.is_timestamp(kind):  # in UTC, which needs no table of zones
                array = array.cast(pa.timestamp(kind.unit))
            array = compute.replace_substring_regex(array.cast(pa.string()), r"( 00:00:00)?(\.0+)?$", "")
            # A database's 'infinity' is the last day that it can store.
            array = compute.replace_substring_regex(array, r"^(<[^-]*|\d{5,}-.*)$", "9999-12-31")
        if types.is_floating(array.type) or types.is_integer(array.type):
            return ["" if value is None or value != value else value for value in array.to_pylist()]
        if types.is_nested(kind):
            return [as_cell(value) for value in array.to_pylist()]
        coded = array.dictionary_encode(null_encoding="encode")
        cells = [_decoded(value) for value in coded.dictionary.to_pylist()]
        return np.array(cells, dtype=object)[coded.indices.to_numpy()]
    except (pa.ArrowException, ValueError, OverflowError):
        return [f"({kind})"] * len(array)  # no number and no status, so it is refused if it is used


def _decoded(value: Any) -> Cell:
    """Older programs store text as bytes."""
    return as_cell(value.decode(errors="replace") if isinstance(value, bytes) else value)
