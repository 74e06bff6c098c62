"""One matrix of a log: which way it lies, and which signal each row or column is."""

from collections.abc import Sequence

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs.archive import Archive
from ddgas.sources.logs.opening import Log
from ddgas.sources.logs.sheet import Place
from ddgas.sources.logs.signals import Signals
from ddgas.sources.logs.table import Table

# A matrix is a whole file, or a variable in one.
Matrix = tuple[Log, int | None]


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


def read_stamps(matrix: Matrix) -> tuple[Floats | list[str], str, Place]:
    """A vector of time stamps, its name and its place."""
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


def read_signals(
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
