"""The headers or variables under which each signal of a group is looked for."""

from difflib import get_close_matches

from ddgas.errors import InputError
from ddgas.model.group import SubsystemGroup
from ddgas.sources.logs.names import key
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.template import fill, varies

# Signals are known by their keys in `columns`; these cannot clash with a state's name.
TIME, RUN = "<t>", "<run>"
_DEFAULTS = {TIME: ("t", "time", "timestamp", "time stamp", "datetime", "date time"), RUN: ("run",)}
_DERIVATIVE = ("d{}", "d_{}", "d{}/dt", "d{}_dt", "{}_dot", "{}dot", "{}'")
_NEXT = ("{}_next", "next_{}", "{}+", "{}_plus", "{}(k+1)")


class Signals:
    """A group's signals, with what `columns` says of them.

    `derivatives` are the left sides of the equations: x' or, in discrete time, the next state x+.
    """

    def __init__(self, source: DataSource, group: SubsystemGroup) -> None:
        self.source, self.group = source, group
        self.states = group.measured
        mark, usual = ("+", "{}_next") if group.discrete else ("'", "d{}")
        self.left_sides = "next states" if group.discrete else "derivatives"
        self.derivatives = tuple(state + mark for state in self.states)
        self.own = self.states + group.inputs
        self._own_keys = set(map(key, self.own))
        keys = {"t": TIME, "time": TIME, "run": RUN}
        keys |= {usual.format(state): state + mark for state in self.states}
        keys |= {name: name for name in self.derivatives + self.own}
        self.mapped: dict[str, str | int] = {}
        for name, column in source.columns.items():
            if name not in keys:
                close = get_close_matches(name, keys, n=1)
                raise InputError(
                    f"group {group.name!r}, data.columns: {name!r} is not a signal"
                    f"{f'; did you mean {close[0]!r}?' if close else '.'} Write signal: header, "
                    f"for {', '.join(self.own)}, {usual.format(self.states[0])} and so on, "
                    f"t or run{_other_domain(name, group)}."
                )
            self.mapped[keys[name]] = column
        self._keys = {signal: name for name, signal in reversed(keys.items())}
        forms = _NEXT if group.discrete else _DERIVATIVE
        spelled = {s: [form.format(s[:-1]) for form in forms] for s in self.derivatives}
        self._left_side_names = {
            signal: [name for name in names if key(name) not in self._own_keys]
            for signal, names in spelled.items()
        }
        self.by_member = any(isinstance(c, str) and varies(c) for c in self.mapped.values())

    def key_of(self, signal: str) -> str:
        """How `columns` spells a signal."""
        return self._keys.get(signal, signal)

    def fill(self, name: str, index: int) -> str:
        """A file or column name for the group's member `index`."""
        index += self.source.first_index
        return fill(name, index, self.group.first + index)

    def spellings(self, signal: str, index: int, wide: bool, prefixed: bool = True) -> list[str]:
        """The names to look for, best first.

        A `wide` file may hold other members too, under names `prefixed` with the group's.
        """
        if signal in self.mapped:
            column = self.mapped[signal]
            return [self.fill(column, index)] if isinstance(column, str) else []
        if signal in _DEFAULTS:
            return list(_DEFAULTS[signal])
        plain = [signal]
        if signal in self.derivatives:
            plain = self._left_side_names[signal]
        if not wide:
            return plain
        group, number = self.group, index + self.source.first_index
        # The bare number is the member's in the network, so two groups never claim one column.
        forms = [(f"{group.name}{number}_", ""), ("", f"_{group.first + number}")]
        if group.count == 1:
            forms = [(f"{group.name}_", ""), forms[0], ("", ""), forms[1]]
        forms = [(before, after) for before, after in forms if prefixed or not before]
        return [before + name + after for before, after in forms for name in plain]

    def expected(self, index: int, wide: bool) -> list[str]:
        """Names by which to recognise the header; none if columns are given by number."""
        if all(isinstance(self.mapped.get(signal), int) for signal in self.own):
            return []
        signals = (*self.own, TIME)
        return [name for signal in signals for name in self.spellings(signal, index, wide)]


def _other_domain(name: str, group: SubsystemGroup) -> str:
    """A remark for a key of `columns` that belongs to the other time domain."""
    if group.discrete and name in [f"d{state}" for state in group.measured]:
        return "; discrete time has no derivatives"
    if not group.discrete and name in [f"{state}_next" for state in group.measured]:
        return "; next states need time: discrete"
    return ""
