"""Edges from a table with the columns from, to and, optionally, weight and coupling."""

from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ddgas import limits
from ddgas.errors import InputError
from ddgas.model.arrays import Ints
from ddgas.model.messages import show
from ddgas.sources.logs.table import Table, read_table
from ddgas.sources.logs.text import check_file
from ddgas.sources.spec.counting import fewest_edges
from ddgas.sources.spec.couplings import Coupling, Couplings
from ddgas.sources.spec.edges import Edges
from ddgas.sources.spec.mistakes import Mistake
from ddgas.sources.spec.schema_network import EdgeFileModel

_COLUMNS = ("from", "to", "weight", "coupling")


def read_edges(model: EdgeFileModel, base: Path, known: Couplings, two_way: bool) -> Edges:
    """The file's edges; an empty or absent `coupling` cell stands for the network's."""
    try:
        _check_length(base / model.file, two_way)
        table = read_table(
            base / model.file, _COLUMNS, encoding=model.encoding, decimal=model.decimal
        )
        if not len(table):
            raise InputError(f"{table.path} lists no edges. Write `edges: []` if there are none.")
        source, target = _members(table, "from"), _members(table, "to")
        _check_spare_columns(table)
        column = table.find("weight")
        weight = np.ones(len(table)) if column is None else table.numbers([column])[:, 0]
        kind, couplings = _couplings(table, known)
    except InputError as error:
        raise _in_file(str(error)) from None

    def blame(edge: int, message: str) -> Mistake:
        return _in_file(f"{table.where(edge)}: {message}")

    edges = Edges(source, target, kind, weight, couplings, blame)
    return edges.both_ways(np.full(len(source), two_way))


def _check_length(path: Path, two_way: bool) -> None:
    """Refuse too many edges before the time is spent on reading them."""
    most_rows = limits.EDGES // (1 + two_way)
    if check_file(path, limits.LOG_BYTES).st_size < len("0,1\n") * most_rows:
        return
    with suppress(OSError), path.open("rb") as stream:  # the reader explains an unreadable file
        if fewest_edges(stream, most_rows) > most_rows:
            raise InputError(
                f"{path}: its edges{', with their reverses,' * two_way} are over the limit of "
                f"{limits.EDGES:,}. Use fewer."
            )


def _in_file(message: str) -> Mistake:
    return Mistake(("network", "edges", "file"), message)


def _members(table: Table, name: str) -> Ints:
    column = table.column(name)
    values = table.numbers([column])[:, 0]
    bad = (values < 0) | (values >= limits.SUBSYSTEMS) | (values != np.floor(values))
    if bad.any():
        row = int(np.argmax(bad))
        raise InputError(
            f"{table.where(row, column)}: {values[row]:g} is not a subsystem. "
            "Give its number, counted from 0."
        )
    return values.astype(np.int64)


def _check_spare_columns(table: Table) -> None:
    """Other columns are ignored, unless one may be a weight or a coupling under another name."""
    found = {name: table.find(name) for name in _COLUMNS}
    absent = [name for name, column in found.items() if column is None]
    for column, header in enumerate(table.header):
        if not header or column in found.values():
            continue
        meant = get_close_matches(header[:80].casefold(), absent, n=1, cutoff=0.7)
        if meant or ("weight" in absent and table.is_numeric(column)):
            raise InputError(
                f"{table.path}: the column {show(header)} would be ignored. Rename it to "
                f"{meant[0] if meant else 'weight'} if it is that, or else remove it."
            )


def _couplings(table: Table, known: Couplings) -> tuple[Ints, list[Coupling]]:
    column = table.find("coupling")
    names = [""] * len(table) if column is None else table.texts(column)
    kinds = {name: kind for kind, name in enumerate(dict.fromkeys(names))}
    couplings = []
    for name in kinds:
        coupling = known.find(name) if name else known.default
        if coupling is None:
            problem = "the edge has no coupling. Give `network` a `coupling`, or name one here."
            if name:
                advice = known.suggest(name, "Define it there, or use `weight`.")
                problem = f"{show(name)} is not a name in `network.couplings`. {advice}"
            raise InputError(f"{table.where(names.index(name), column)}: {problem}")
        couplings.append(coupling)
    return np.array([kinds[name] for name in names], dtype=np.int64), couplings
