"""Mistakes in a spec, and how they are told: file, line, key, cause and remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from ddgas.errors import InputError
from ddgas.model.messages import is_tame, show

Key = tuple[str | int, ...]

# Only events and nodes are taken from the loader: it never constructs an object.
Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Mistake(Exception):
    """Something wrong at a key; `Origin.error` adds the file and the line."""

    def __init__(self, key: Key, message: str, line: int | None = None) -> None:
        super().__init__(key, message, line)
        self.key, self.message, self.line = key, message, line


@dataclass(frozen=True)
class Origin:
    """The file that a spec came from, and its text; neither for a spec made in memory."""

    path: Path | None = None
    text: str | None = None

    def error(self, key: Key, message: str, line: int | None = None) -> InputError:
        """The error to raise for a mistake at `key`."""
        if line is None and self.text is not None:
            line = _line_of(self.text, key)
        place = str(self.path or "spec") + (f", line {line}" if line else "")
        return InputError(": ".join(filter(None, (place, format_key(key), message))))


def format_key(key: Key) -> str:
    """A key as messages spell it.

    >>> format_key(("subsystems", 0, "count"))
    'subsystems[0].count'
    """
    parts = (
        f"[{part}]" if isinstance(part, int) else "." + (part if is_tame(part) else show(part))
        for part in key
    )
    return "".join(parts).removeprefix(".")


def _line_of(text: str, key: Key) -> int | None:
    """The line of the key, or of as much of it as is written out in the text."""
    # Lines are looked up only on failure, so that a good spec does not pay for them.
    events: Iterator[Any] = iter(Loader(text).get_event, None)
    event: Any = next((event for event in events if isinstance(event, yaml.NodeEvent)), None)
    if event is None:
        return None
    line = event.start_mark.line
    for part in key:
        if not isinstance(event, yaml.CollectionStartEvent):
            break
        keyed = isinstance(event, yaml.MappingStartEvent)
        for position, entry in enumerate(events):
            if isinstance(entry, yaml.CollectionEndEvent):
                return line + 1
            event = next(events) if keyed else entry
            if part == (entry.value if keyed else position):
                line = entry.start_mark.line
                break
            _skip(event, events)
    return line + 1


def _skip(event: Any, events: Iterator[Any]) -> None:
    depth = int(isinstance(event, yaml.CollectionStartEvent))
    while depth:
        event = next(events)
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
