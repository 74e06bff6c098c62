"""Parquet files. The columns are written out as text, to follow the rules of any table."""

import io
from pathlib import Path
from typing import Any

from ddgas import limits
from ddgas.errors import InputError, missing_extra
from ddgas.sources.logs.binary import check_unpacked, decoding
from ddgas.sources.logs.layout import Layout
from ddgas.sources.logs.table import Table
from ddgas.sources.logs.text import read_bytes

SUFFIXES = (".parquet", ".pq")
_PANDAS_INDEX = "__index_level_0__"
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(path: Path) -> Table:
    """The file's columns, with a struct's fields as `name.field`. Rows count from 1."""
    try:
        import pyarrow as arrow
        from pyarrow import csv, parquet
    except ImportError as error:
        raise missing_extra(f"Reading {path}", "files") from error
    content = read_bytes(path, limits.LOG_BYTES)
    with decoding(str(path)):
        file = parquet.ParquetFile(arrow.BufferReader(content))
        check_unpacked(path, 8 * file.metadata.num_rows * file.metadata.num_columns)
        stored = file.read(use_threads=False)
        while any(map(arrow.types.is_struct, stored.schema.types)):
            stored = stored.flatten()
        named = [_column(arrow, *pair) for pair in zip(stored.schema.names, stored, strict=True)]
        columns = [pair for pair in named if pair is not None]
        if not columns:
            raise InputError(f"{path} has no columns of numbers. Save one column for each signal.")
        header, arrays = zip(*columns, strict=True)
        text = io.BytesIO()
        csv.write_csv(
            arrow.table(list(arrays), header), text, csv.WriteOptions(include_header=False)
        )
    return Table(path, text.getvalue().decode().split("\n"), Layout(",", header, 0), ".")


def _column(arrow: Any, name: str, values: Any) -> tuple[str, Any] | None:
    """A column in a type whose text is exact; None for one that cannot be a signal."""
    kind, types = values.type, arrow.types
    if name == _PANDAS_INDEX:  # an index with no name is the clock, or else only counts the rows
        if not (types.is_timestamp(kind) or types.is_duration(kind)):
            return None
        name = "datetime"
    if types.is_nested(kind) or types.is_binary(kind) or types.is_large_binary(kind):
        return None
    if types.is_floating(kind) or types.is_boolean(kind):
        return name, values.cast(arrow.float64())
    if types.is_timestamp(kind):  # in UTC, which needs no table of time zones
        return name, values.cast(arrow.timestamp(kind.unit))
    if types.is_duration(kind):
        ticks = values.cast(arrow.int64()).to_numpy()
        return name, arrow.array(ticks / _PER_SECOND[kind.unit])
    return name, values
