"""Finding each signal's column or variable, and saying what to write when there is none."""

import numpy as np

from ddgas.errors import InputError
from ddgas.sources.logs.names import key, split_unit
from ddgas.sources.logs.opening import Log
from ddgas.sources.logs.signals import RUN, TIME, Signals
from ddgas.sources.logs.table import Table
from ddgas.sources.logs.units import is_time_with_unit

_CLOCK_WORDS = {"time", "elapsed", "stamp", "tout", "seconds", "millis", "micros"}


class Finder:
    """Looks up signals, and sees that none takes another's column."""

    def __init__(self, log: Log, signals: Signals, wide: bool) -> None:
        self.log, self.signals, self.wide = log, signals, wide
        self.file = str(log.path)
        self.prefixed = log.names.may_start_with(signals.group.name)
        self.taken: dict[int, tuple[str, int]] = {}

    def require(self, signal: str, index: int) -> int:
        """The column of a signal of the group's member `index`."""
        column = self.find(signal, index)
        if column is None:
            raise self.missing(signal, index)
        return column

    def find(self, signal: str, index: int) -> int | None:
        """Like `require`, but None for a signal that is absent and not under `columns`."""
        mapped = self.signals.mapped.get(signal)
        if isinstance(mapped, int):
            column: int | None = self._by_number(signal, mapped)
        else:
            column = self._by_name(signal, index)
        if column is None and mapped is not None:
            raise self.missing(signal, index)
        if column is not None:
            self._claim(column, signal, index)
        return column

    def clock_with_unit(self) -> int | None:
        """The one free column with a name such as `time_s`."""
        header = self.log.header
        found = [k for k, n in enumerate(header) if is_time_with_unit(n) and k not in self.taken]
        return found[0] if len(found) == 1 else None

    def unusual_clock(self) -> int | None:
        """A rising column with a name such as `sampling_time`, in a table that has no usual one.

        Discrete time needs no stamps, but uneven ones must not pass unseen.
        """
        log = self.log
        if not isinstance(log, Table):
            return None
        named = (k for k, name in enumerate(log.header) if _CLOCK_WORDS & set(key(name)))
        return next(
            (k for k in named if k not in self.taken and _unevenness(log, k) < np.inf), None
        )

    def missing(self, signal: str, index: int, advice: str = "") -> InputError:
        """The error for a signal that was not found."""
        several = self.wide and self.signals.group.count > 1 and signal not in (TIME, RUN)
        if isinstance(self.log, Table) and not self.log.header and signal in self.signals.own:
            return _ask_for_numbers(self.log, self.signals, several)
        names = self.signals.spellings(signal, index, self.wide)
        if self.signals.group.count == 1 and signal in self.signals.own + self.signals.derivatives:
            names = self.signals.spellings(signal, index, wide=False) or names
        names = names or [signal]
        noun = "column" if isinstance(self.log, Table) else "variable"
        example = "its name, with {index}" if several else "its name"
        message = (
            f"{self.log.path} has no {noun} {names[0]!r}. {self.log.names.describe(names[0])} "
            f'{advice}Under `data`, map it with columns: {{{self.signals.key_of(signal)}: "'
            f'{example}"}}.'
        )
        if several and index == 0:
            message += " If members are numbered from 1, add first_index: 1."
        if not all(map(str.isascii, (*self.log.header, names[0]))):
            message += " If letters look wrong, set `encoding`."
        return InputError(message)

    def _by_number(self, signal: str, number: int) -> int:
        width = self.log.width if isinstance(self.log, Table) else 0
        if number > width:
            raise InputError(
                f"{self.log.path} has no column number {number}. "
                f"Correct `{self.signals.key_of(signal)}` under `columns`."
            )
        return number - 1

    def _by_name(self, signal: str, index: int) -> int | None:
        log, guessing = self.log, signal not in self.signals.mapped
        found: dict[int, str] = {}
        for name in self.signals.spellings(signal, index, self.wide, self.prefixed):
            column = log.names.find(name, self.file)
            if column is None:
                continue
            written = split_unit(log.header[column])[0]
            if guessing and signal in (TIME, RUN) and column in self.taken:
                continue
            if name in (written, log.header[column]):
                return column
            # Letter case is forgiven, but not so far that a temperature T reads the time t.
            if not guessing or written not in ("t", *self.signals.own):
                found.setdefault(column, name)
        if len(found) > 1:
            first, second = (log.header[column] for column in list(found)[:2])
            wanted = self.signals.key_of(signal)
            raise InputError(
                f"{log.path}: {first!r} and {second!r} could both be {wanted}. "
                f'Choose with columns: {{{wanted}: "{first}"}}.'
            )
        return next(iter(found), None)

    def _claim(self, column: int, signal: str, index: int) -> None:
        signals = self.signals
        if signal in signals.derivatives and signal in signals.mapped:
            owner = self.taken.get(column, ("", index))
            if owner[0] in signals.own and owner[1] == index and owner[0] != signal[:-1]:
                return  # a velocity is both a state and a derivative
        other, owner_index = self.taken.setdefault(column, (signal, index))
        if other == signal and (owner_index == index or signal in signals.group.inputs):
            return  # members may share an input
        title = self.log.title(column) or f"column {column + 1}"
        who = f"{signals.key_of(other)} and {signals.key_of(signal)}"
        if owner_index != index:
            who += " of different members"
        raise InputError(
            f"{self.log.path}: {title!r} would be read as both {who}. Give each its own under "
            "`columns`, with {index} where a file holds several members."
        )


def _ask_for_numbers(table: Table, signals: Signals, several: bool) -> InputError:
    """The error for a table with no header, with the likeliest map of its columns."""
    problem = f"{table.path} has no header, so its {table.width} columns have no names."
    free = list(range(table.width))
    numbers: dict[str, int] = {}
    if table.width > len(signals.own):
        time = min(free, key=lambda column: _unevenness(table, column))
        if _unevenness(table, time) < np.inf:
            numbers[TIME] = free.pop(time)
    if several or len(free) < len(signals.own):
        return InputError(
            f"{problem} Add a header row that names {', '.join(signals.own)} for each member."
        )
    with_derivatives = len(free) == len(signals.own + signals.derivatives)
    numbers |= zip(signals.own + signals.derivatives * with_derivatives, free, strict=False)
    pairs = ", ".join(f"{signals.key_of(name)}: {column + 1}" for name, column in numbers.items())
    return InputError(
        f"{problem} Under `data`, give each signal's column number, counted from 1. If they stand "
        f"in the spec's order, that is columns: {{{pairs}}}"
    )


def _unevenness(table: Table, column: int) -> float:
    """A column's longest step over its shortest; infinite if it does not rise as a clock does."""
    if not table.is_numeric(column):
        return 1.0 if len(table) and ":" in table.first_row[column] else np.inf
    try:
        steps = np.diff(table.numbers([column])[:, 0])
    except InputError:
        return np.inf
    return float(steps.max() / steps.min()) if len(steps) and steps.min() > 0 else np.inf
