"""Logs with one column, or one variable, for each signal."""

from typing import NamedTuple

from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.sources.logs.names import split_unit
from ddgas.sources.logs.opening import Log
from ddgas.sources.logs.sheet import Sheet
from ddgas.sources.logs.signals import RUN, TIME, Signals
from ddgas.sources.logs.table import Table


class Plan(NamedTuple):
    """The columns to read: states, inputs and any derivatives for each member in turn."""

    signals: list[int]
    time: int | None
    run: int | None


def plan_columns(log: Log, signals: Signals, members: range, wide: bool) -> Plan:
    """Find every signal of some members, each in a column of its own."""
    group = signals.group
    finder = _Finder(log, signals, wide)
    own = [[finder.require(signal, index) for signal in signals.own] for index in members]
    rates = [[finder.find(signal, index) for signal in signals.derivatives] for index in members]
    if any(column is not None for row in rates for column in row):
        for index, columns, row in zip(members, own, rates, strict=True):
            for signal, column in zip(signals.derivatives, row, strict=True):
                if column is None:
                    raise finder.missing(signal, index, "Log all the derivatives or none. ")
                columns.append(column)
    time, run = finder.find(TIME, members[0]), finder.find(RUN, members[0])
    if time is None and signals.source.step is None and len(own[0]) == len(signals.own):
        advice = f"With no d{group.states[0]} logged, time stamps or a `step` are needed. "
        raise finder.missing(TIME, members[0], advice)
    return Plan([column for columns in own for column in columns], time, run)


def read_columns(log: Log, plan: Plan, signals: Signals, members: int) -> Sheet:
    """The planned columns of a log."""
    if isinstance(log, Table):
        log.check_no_totals()
    stamps: Floats | list[str] | None = None
    if plan.time is not None and log.is_numeric(plan.time):
        values = log.numbers([*plan.signals, plan.time])
        values, stamps = values[:, :-1], values[:, -1].copy()
    else:
        values = log.numbers(plan.signals)
        stamps = None if plan.time is None else _dated(log, plan.time)
    values = values.reshape(len(values), members, len(plan.signals) // members).swapaxes(0, 1)
    n, own = len(signals.group.states), len(signals.own)
    return Sheet(
        values[..., :n],
        values[..., n:own],
        values[..., own:] if values.shape[2] > own else None,
        log.place(),
        stamps,
        "" if plan.time is None else log.title(plan.time),
        None if plan.run is None else log.texts(plan.run),
    )


def _dated(log: Log, time: int) -> list[str]:
    """Text stamps; times of day get the date from a column of that name."""
    stamps = log.texts(time)
    date = log.names.find("date", str(log.path))
    if date is None or not stamps or ":" not in stamps[0][:3]:
        return stamps
    return [f"{day} {stamp}" for day, stamp in zip(log.texts(date), stamps, strict=False)]


class _Finder:
    """Looks up signals, and sees that none takes another's column."""

    def __init__(self, log: Log, signals: Signals, wide: bool) -> None:
        self.log, self.signals, self.wide = log, signals, wide
        self.taken: dict[int, tuple[str, int]] = {}

    def require(self, signal: str, index: int) -> int:
        column = self.find(signal, index)
        if column is None:
            raise self.missing(signal, index)
        return column

    def find(self, signal: str, index: int) -> int | None:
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

    def missing(self, signal: str, index: int, advice: str = "") -> InputError:
        names = self.signals.spellings(signal, index, self.wide)
        if self.signals.group.count == 1 and signal in self.signals.own + self.signals.derivatives:
            names = self.signals.spellings(signal, index, wide=False) or names
        names = names or [signal]
        noun = "column" if isinstance(self.log, Table) else "variable"
        several = self.wide and self.signals.group.count > 1 and signal not in (TIME, RUN)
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
        for name in self.signals.spellings(signal, index, self.wide):
            column = log.names.find(name, str(log.path))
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
            key = self.signals.key_of(signal)
            raise InputError(
                f"{log.path}: {first!r} and {second!r} could both be {key}. "
                f'Choose with columns: {{{key}: "{first}"}}.'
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
