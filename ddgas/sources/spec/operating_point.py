"""A group's `operating_point`, in each of the forms that it may be written in."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.messages import show
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.per_name import check_names, per_name
from ddgas.sources.spec.schema import GroupModel
from ddgas.sources.spec.schema_simulator import TableModel

Column = float | Sequence[float]  # one signal's value: for all the members, or for each
_FORMS = "write either {states: ..., inputs: ...} or one number for each name."


def read_operating_point(model: GroupModel, base: Path, key: Key) -> Floats:
    """The measured states and then the inputs: one row for all the members, or a row for each."""
    point, states, inputs = model.operating_point or {}, model.states, model.inputs or []
    names = [*states, *inputs]
    if isinstance(point.get("file"), str):
        from ddgas.sources.spec.member_table import read_points  # few specs need a table reader

        return read_points(_table(point, key), names, model.count, base, (*key, "file"))
    if all(name not in names and name in ("states", "inputs") for name in point):
        columns = [
            *_columns(point.get("states", 0.0), states, "state", model.count, (*key, "states")),
            *_columns(point.get("inputs", 0.0), inputs, "input", model.count, (*key, "inputs")),
        ]
    else:
        check_names(point, [*names, "states", "inputs"], "state or input", key)
        if mixed := [name for name in point if name not in names]:
            raise Mistake((*key, mixed[0]), _FORMS)
        columns = _columns(point, names, "state or input", model.count, key)
    if all(isinstance(column, float) for column in columns):
        return np.array([columns], dtype=float)
    return np.column_stack([np.broadcast_to(column, model.count) for column in columns])


def _table(point: Mapping[str, Any], key: Key) -> TableModel:
    for name, value in point.items():
        if name not in TableModel.model_fields:
            raise Mistake((*key, name), "`file` is given too. Make this a column of the file.")
        if not isinstance(value, str) or not value or (name == "decimal" and value not in ".,"):
            example = {"file": "points.csv", "encoding": "cp1252", "decimal": '","'}[name]
            raise Mistake((*key, name), f"found {show(value)}. Write it like `{name}: {example}`.")
    return TableModel.model_construct(**point)


def _columns(value: Any, names: Sequence[str], what: str, count: int, key: Key) -> list[Column]:
    if isinstance(value, str):
        raise _not_a_number(value, key)
    if isinstance(value, Mapping):
        check_names(value, names, what, key)
        return [_column(value.get(name, 0.0), count, (*key, name)) for name in names]
    if not (isinstance(value, list) and value and isinstance(value[0], list)):
        return list(per_name(value, names, what, key))
    if len(value) != count:
        raise Mistake(
            key,
            f"found {len(value)} rows, but `count` is {count}. Give a row for each member, or "
            "one flat list for all.",
        )
    rows = [per_name(row, names, what, (*key, index)) for index, row in enumerate(value)]
    return list(zip(*rows, strict=True))


def _column(value: Any, count: int, key: Key) -> Column:
    if isinstance(value, str):
        raise _not_a_number(value, key)
    if isinstance(value, float):
        return value
    if not isinstance(value, list) or not all(isinstance(each, float) for each in value):
        raise Mistake(key, _FORMS)
    if len(value) != count:
        raise Mistake(
            key,
            f"found {len(value)} values, but `count` is {count}. Give one number, or one for "
            "each member.",
        )
    return value


def _not_a_number(text: str, key: Key) -> Mistake:
    return Mistake(
        key,
        f"expected a number, but found {show(text)}. Write numbers like 12, -0.5 or 1e-4, without "
        "quotes; a file is given as `operating_point: {file: points.csv}`.",
    )
