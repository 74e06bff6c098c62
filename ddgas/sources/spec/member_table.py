"""Tables with a row for each member of a group: operating points and simulator parameters."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.model.messages import show
from ddgas.sources.logs.table import Table, read_table
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.schema_simulator import TableModel

_NUMBERING = ("member", "index", "subsystem", "id", "bus", "node")


def read_points(
    model: TableModel, names: Sequence[str], count: int, base: Path, key: Key
) -> Floats:
    """The operating points (members, names). A name that has no column is zero."""
    try:
        table = _read(model, names, count, base)
        columns = [table.find(name) for name in names]
        _check_columns(table, names, columns)
        points = np.zeros((count, len(names)))
        present = {k: column for k, column in enumerate(columns) if column is not None}
        points[:, list(present)] = table.numbers(list(present.values()))
    except InputError as error:
        raise Mistake(key, str(error)) from None
    return points


def read_column(
    model: TableModel, name: str, count: int, base: Path, key: Key
) -> tuple[float, ...]:
    """One value for each member."""
    try:
        table = _read(model, [name], count, base)
        return tuple(table.numbers([table.column(name)])[:, 0].tolist())
    except InputError as error:
        raise Mistake(key, str(error)) from None


def _read(model: TableModel, names: Sequence[str], count: int, base: Path) -> Table:
    table = read_table(base / model.file, names, encoding=model.encoding, decimal=model.decimal)
    if len(table) != count:
        raise InputError(
            f"{table.path} has {len(table)} row(s), but `count` is {count}. Give a row for each "
            "member, in order."
        )
    for column, header in enumerate(table.header):
        if header.casefold() in _NUMBERING and header not in names and table.is_numeric(column):
            falls = np.diff(table.numbers([column])[:, 0]) <= 0
            if falls.any():
                raise InputError(
                    f"{table.where(int(np.argmax(falls)) + 1, column)} is out of order. The rows "
                    "are taken as members 0, 1, 2 and so on: sort them, or remove this column."
                )
    return table


def _check_columns(table: Table, names: Sequence[str], columns: Sequence[int | None]) -> None:
    """A missing name counts as zero, unless another column may be it under a wrong header."""
    present = [column for column in columns if column is not None]
    if len(set(present)) < len(present):
        twice = next(column for column in present if present.count(column) > 1)
        raise InputError(
            f"{table.path}: the column {show(table.header[twice])} fits more than one signal. "
            f"Give each of {', '.join(names)} a column with exactly that header."
        )
    missing = [name for name, column in zip(names, columns, strict=True) if column is None]
    for column, header in enumerate(table.header if missing else ()):
        is_label = not header or header.casefold() in _NUMBERING or not table.is_numeric(column)
        if column not in present and not is_label:
            raise InputError(
                f"{table.path} has no column {missing[0]}, and its column {show(header)} would be "
                f"ignored. Rename that if it is {missing[0]}, or else add a column of zeros."
            )
