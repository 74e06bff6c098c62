"""Logs kept as separate matrices of states, inputs and derivatives."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddgas.errors import InputError
from ddgas.sources.logs.archive import Archive
from ddgas.sources.logs.matrix import Matrix, read_signals, read_stamps
from ddgas.sources.logs.numbering import numbered_matrices
from ddgas.sources.logs.opening import Log
from ddgas.sources.logs.sheet import Place, Sheet
from ddgas.sources.logs.signals import RUN, TIME, Signals
from ddgas.sources.logs.table import Table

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
    usual: dict[str, Sequence[str]] = {**(_USUAL_DISCRETE if signals.group.discrete else _USUAL)}
    usual |= {key: signals.spellings(signal, index, wide) for key, signal in clock.items()}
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
    states, place = read_signals(matrices["states"], signals.states, signals, members)
    arrays = {"inputs": np.zeros((*states.shape[:2], 0))}
    left = "next_states" if "next_states" in matrices else "derivatives"
    for key, names in (("inputs", group.inputs), (left, signals.derivatives)):
        if names and key in matrices:
            arrays[key], other = read_signals(matrices[key], names, signals, members)
            # N steps have N + 1 states, so the rest may be one sample shorter, like the inputs.
            length = arrays[key].shape[1]
            if not 0 < length == arrays["inputs"].shape[1] == states.shape[1] - 1:
                _check_length(other, length, place, states.shape[1])
    sheet = Sheet(states, arrays["inputs"], arrays.get(left), place)
    if group.discrete and left == "derivatives" and left in matrices:
        log, variable = matrices[left]
        sheet = sheet._replace(doubtful=log.path.name if variable is None else log.title(variable))
    if "time" in matrices:
        stamps, name, other = read_stamps(matrices["time"])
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
