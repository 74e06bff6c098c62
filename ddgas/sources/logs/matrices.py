"""Logs kept as separate matrices of states, inputs and derivatives."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs.archive import Archive
from ddgas.sources.logs.numbering import numbered_matrices
from ddgas.sources.logs.opening import Log
from ddgas.sources.logs.sheet import Place, Sheet
from ddgas.sources.logs.signals import RUN, TIME, Signals
from ddgas.sources.logs.table import Table

# A matrix is a whole file, or a variable in one.
Matrix = tuple[Log, int | None]

_USUAL = {
    "states": ("states", "x", "X0T"),
    "inputs": ("inputs", "u", "U0T"),
    "derivatives": ("derivatives", "dx", "xdot", "x_dot", "X1T"),
}
_USUAL_DISCRETE = _USUAL | {
    "derivatives": ("X1T",),
    "next_states": ("next_states", "x_next", "xnext", "x_plus", "xplus"),
}


def holds_matrices(log: Log, signals: Signals, index: int, wide: bool) -> bool:
    """Whether `file` has matrices, and not one column or variable for each signal."""
    if signals.source.states is not None:
        return True
    if not isinstance(log, Archive) or set(signals.mapped) - {TIME, RUN}:
        return False
    first = signals.spellings(signals.states[0], index, wide)
    return not any(map(log.names.matches, first)) and any(map(log.names.matches, _USUAL["states"]))


def matrices_in(log: Log, signals: Signals, index: int, wide: bool) -> dict[str, Matrix]:
    """The variables of one file that the spec names, or that have the usual names."""
    if not isinstance(log, Archive):
        raise InputError(
            f"{log.path} is a table, so it has no variable for `states` to name. Use `columns` "
            "for its headers, or leave `file` out and name one file for each matrix."
        )
    matrices: dict[str, Matrix] = {}
    clock = {"time": TIME, "run": RUN}
    usual = _USUAL_DISCRETE if signals.group.discrete else _USUAL
    usual = usual | {key: signals.spellings(signal, index, wide) for key, signal in clock.items()}
    for key, names in usual.items():
        given = getattr(signals.source, key, None)
        names = [signals.fill(given, index)] if given else names
        found = (log.names.find(name, str(log.path)) for name in names)
        variable = next((k for k in found if k is not None), None)
        if variable is not None:
            matrices[key] = (log, variable)
        elif given or clock.get(key) in signals.mapped:
            name = next(iter(names), key)
            raise InputError(f"{log.path} has no variable {name!r}. {log.names.describe(name)}")
    # T is as often the number of samples as the time.
    if "time" in matrices and signals.source.time is None and TIME not in signals.mapped:
        variable = matrices["time"][1] or 0
        if log.is_numeric(variable) and log.array(variable).size == 1:
            del matrices["time"]
    return matrices


def read_matrices(matrices: Mapping[str, Matrix], signals: Signals, members: int) -> Sheet:
    """The matrices of one run, each with the signals of `members` members in turn."""
    group, source = signals.group, signals.source
    about = f"group {group.name!r}"
    if set(signals.mapped) - ({TIME, RUN} if source.file else set()):
        raise InputError(f"{about}: matrices are read by position. Remove `columns` from `data`.")
    if group.inputs and "inputs" not in matrices:
        raise InputError(f"{about} has inputs, so its `data` needs an `inputs` matrix.")
    if not group.inputs and source.inputs is not None:
        raise InputError(f"{about} has no inputs. List them, or remove `inputs` from `data`.")
    if not (group.discrete or matrices.keys() & {"derivatives", "time"} or source.step):
        raise InputError(f"{about}: with no `derivatives`, `data` needs `time` or `step`.")

    matrices = _without_numbering(matrices, signals, members)
    states, place = _signals(matrices["states"], signals.states, signals, members)
    arrays = {"inputs": np.zeros((*states.shape[:2], 0))}
    left = "next_states" if "next_states" in matrices else "derivatives"
    for key, names in (("inputs", group.inputs), (left, signals.derivatives)):
        if names and key in matrices:
            arrays[key], other = _signals(matrices[key], names, signals, members)
            # N steps have N + 1 states, so the rest may be one sample shorter, like the inputs.
            length = arrays[key].shape[1]
            if not 0 < length == arrays["inputs"].shape[1] == states.shape[1] - 1:
                _check_length(other, length, place, states.shape[1])
    sheet = Sheet(states, arrays["inputs"], arrays.get(left), place)
    if group.discrete and left == "derivatives" and left in matrices:
        log, variable = matrices[left]
        sheet = sheet._replace(doubtful=log.path.name if variable is None else log.title(variable))
    if "time" in matrices:
        stamps, name, other = _stamps(matrices["time"])
        _check_length(other, len(stamps), place, states.shape[1])
        sheet = sheet._replace(stamps=stamps, time_name=name, place=other)
    if "run" in matrices:
        log, variable = matrices["run"]
        sheet = sheet._replace(runs=log.texts(variable or 0))
    return sheet


def _without_numbering(
    matrices: Mapping[str, Matrix], signals: Signals, members: int
) -> dict[str, Matrix]:
    """The matrices without the rows 0,1,2 with which pandas numbers their columns."""
    tables = {key: log for key, (log, _) in matrices.items() if isinstance(log, Table)}
    channels = dict.fromkeys(tables, len(signals.states) * members)
    channels |= {"inputs": len(signals.group.inputs) * members, "time": 1}
    headed = numbered_matrices(tables, channels, signals.source.header)
    return {**matrices, **{key: (tables[key].under_first_row(), None) for key in headed}}


def _check_length(place: Place, length: int, states: Place, wanted: int) -> None:
    if length != wanted:
        raise InputError(
            f"{place.name} has {length} samples, but {states.name} has {wanted}. "
            "All the matrices need one entry for each instant."
        )


def _variable(log: Archive, variable: int | None) -> int:
    if variable is None and len(log.header) != 1:
        raise InputError(
            f"{log.path} should hold one matrix. {log.names.describe('')} "
            "Name it under `file`, and its variables under `states`, `inputs` and so on."
        )
    return variable or 0


def _value_columns(table: Table) -> range:
    """All the columns but the index 0, 1, 2 that pandas writes first, under an empty header."""
    unnamed = table.width > 1 and table.header[:1] == ("",)
    indexed = unnamed and table.texts(0) == [str(row) for row in range(len(table))]
    return range(indexed, table.width)


def _stamps(matrix: Matrix) -> tuple[Floats | list[str], str, Place]:
    log, variable = matrix
    if isinstance(log, Archive):
        column = _variable(log, variable)
        place = Place(log.label(column))
    elif len(log) == 1 and log.width > 1:
        row = log.numbers(range(log.width))[0]
        return row, "", Place(str(log.path), "column")
    elif len(_value_columns(log)) == 1:
        column, place = log.width - 1, log.place()
    else:
        raise InputError(f"{log.path} has {log.width} columns. Put only the time stamps in it.")
    stamps = log.numbers([column])[:, 0] if log.is_numeric(column) else log.texts(column)
    return stamps, log.title(column), place


def _signals(
    matrix: Matrix, names: Sequence[str], signals: Signals, members: int
) -> tuple[Floats, Place]:
    """A matrix as an array (members, samples, channels)."""
    log, variable = matrix
    orientation = signals.source.orientation
    if isinstance(log, Table) and names is not signals.group.inputs:
        log.check_not_cut_off(range(log.width))
    if isinstance(log, Archive):
        variable = _variable(log, variable)
        values, name = log.array(variable), log.label(variable)
    else:
        if members == 1 and (named := _named_columns(log, names, signals)):
            return log.numbers(named)[None], log.place()
        values, name = log.numbers(_value_columns(log)), str(log.path)

    stacked = values.ndim == 3 and len(values) == members
    wanted = len(names) * (1 if stacked else members)
    if not stacked and wanted == 1 and values.size == max(values.shape):
        in_rows = values.ndim == 1 or values.shape[1] > 1
        values = values.reshape(1, -1) if in_rows else values.reshape(-1, 1)
    else:
        shape = values.shape[1:] if stacked else values.shape
        in_rows = _signals_are_in_rows(name, shape, wanted, orientation, names, members)
    values = values.swapaxes(-1, -2) if in_rows else values
    if not stacked:
        values = values.reshape(len(values), members, len(names)).swapaxes(0, 1)
    if isinstance(log, Archive):
        return values, Place(name)
    return values, Place(name, "column") if in_rows else log.place()


def _signals_are_in_rows(
    name: str,
    shape: tuple[int, ...],
    wanted: int,
    orientation: str | None,
    names: Sequence[str],
    members: int,
) -> bool:
    rows = len(shape) == 2 and shape[0] == wanted and orientation != "signals_in_columns"
    columns = len(shape) == 2 and shape[1] == wanted and orientation != "signals_in_rows"
    size = " by ".join(map(str, shape))
    if rows and columns:
        raise InputError(
            f"{name} is {size}, so its signals may be in rows or in columns. "
            "Add orientation: signals_in_rows or orientation: signals_in_columns."
        )
    if not rows and not columns:
        lines = orientation.removeprefix("signals_in_") if orientation else "rows or columns"
        whose = f" for each of {members} members" if members > 1 else ""
        raise InputError(
            f"{name} is {size}, but needs {wanted} {lines}: {', '.join(names)}{whose}, and "
            "nothing else. Check the file against the spec."
        )
    return rows


def _named_columns(table: Table, names: Sequence[str], signals: Signals) -> list[int]:
    """The signals' columns if the header names them, since their order may not be the spec's."""
    found: list[int | None] = []
    for name in names if table.header else ():
        spellings = signals.spellings(name, 0, False) + [name.rstrip("'+")]
        columns = map(table.find, spellings)
        found.append(next((column for column in columns if column is not None), None))
    known = [column for column in found if column is not None]
    if known and len(set(known)) < len(names):
        raise InputError(
            f"{table.path}: its header names only some of {', '.join(names)}. "
            "Name them all, or remove the header."
        )
    return known
