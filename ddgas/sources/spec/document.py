"""YAML text, or Python objects, to plain data of bounded size.

Scalars follow YAML 1.2, so `1e-4` is a number and `no` is text. Keys are always text.
"""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from ddgas import limits
from ddgas.model.messages import show
from ddgas.sources.spec.counting import fewest_values
from ddgas.sources.spec.mistakes import Key, Loader, Mistake

# A leading zero means octal in YAML 1.1 and decimal in 1.2, so `010` stays text and is refused.
_WHOLE = r"(?:0|[1-9][0-9]*(?:_[0-9]+)*)"
_INTEGER = re.compile(rf"[-+]?{_WHOLE}")
_REAL = re.compile(rf"[-+]?(?:{_WHOLE}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_LONGEST_INTEGER = 40
_LONG_TEXT = 200
_WORDS = {
    spelling: value
    for word, value in {
        "": None,
        "~": None,
        "null": None,
        "true": True,
        "false": False,
        ".nan": np.nan,
        ".inf": np.inf,
        "+.inf": np.inf,
        "-.inf": -np.inf,
    }.items()
    for spelling in (word, word.title(), word.upper())
} | {".NaN": np.nan}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f\ud800-\udfff\ufffe\uffff]")
_TOO_DEEP = f"nested more than {limits.YAML_DEPTH} levels deep, which is the limit. Flatten it."
_TOO_MANY = (
    f"the spec has more than {limits.YAML_NODES:,} values with its aliases expanded, which is "
    "the limit. Use groups with a `count`, and put long edge lists in a file."
)


def read_yaml(text: str) -> Any:
    """The one document in `text`, as dicts, lists and scalars; raises Mistake.

    >>> read_yaml("{step: 1e-4, name: no}")
    {'step': 0.0001, 'name': 'no'}
    """
    if found := _UNPRINTABLE.search(text):
        raise Mistake(
            (),
            f"the control character {show(found[0])} is not allowed. Save the spec as plain text.",
            text.count("\n", 0, found.start()) + 1,
        )
    if len(text) > limits.YAML_NODES and fewest_values(text) > limits.YAML_NODES:
        raise Mistake((), _TOO_MANY, 1)
    try:
        return _Reader(text).document()
    except yaml.MarkedYAMLError as error:
        raise _syntax_mistake(error, text) from None


def plain_data(document: object) -> Any:
    """A copy of `document` in which tuples, arrays and paths are lists, numbers and text."""
    nodes = 0

    def convert(value: Any, key: Key) -> Any:
        nonlocal nodes
        nodes += 1
        if len(key) > limits.YAML_DEPTH:
            raise Mistake(key[:4], _TOO_DEEP)
        if nodes > limits.YAML_NODES:
            raise Mistake(key[:4], _TOO_MANY)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(name): convert(item, (*key, str(name))) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [convert(item, (*key, index)) for index, item in enumerate(value)]
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    return convert(document, ())


def scalar(text: str) -> Any:
    """What an unquoted YAML scalar stands for."""
    if text in _WORDS:
        return _WORDS[text]
    if len(text) <= _LONGEST_INTEGER and _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text


class _Reader:
    """Builds values straight from parser events, so that limits apply before anything grows."""

    def __init__(self, text: str) -> None:
        self.next_event = Loader(text).get_event
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.nodes = 0

    def document(self) -> Any:
        content = None
        self.next_event()
        while isinstance(start := self.next_event(), yaml.DocumentStartEvent):
            first = content is None
            value = self.value(self.next_event(), ())
            if first:
                content = value
            elif value is not None:
                raise _at(start, (), "a second document starts here. Keep one spec in each file.")
            self.next_event()
        return content

    def value(self, event: Any, key: Key) -> Any:
        before = self.nodes
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                problem = f"*{event.anchor} is not defined above. Define &{event.anchor} first."
                raise _at(event, key, problem)
            value, size = self.anchors[event.anchor]
            self.count(size, event, key)
            return value
        self.count(1, event, key)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise _at(event, key, f"the tag {show(event.tag)} is not allowed. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else scalar(event.value)
            if len(event.value) > _LONG_TEXT:  # or aliases could multiply a long formula for free
                self.count(len(event.value), event, key)
        elif len(key) >= limits.YAML_DEPTH:
            raise _at(event, key[:4], _TOO_DEEP)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := self.next_event(), yaml.SequenceEndEvent):
                value.append(self.value(item, (*key, len(value))))
        else:
            value = self.mapping(key)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.nodes - before)
        return value

    def mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        lines: dict[str, int] = {}
        while not isinstance(event := self.next_event(), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise _at(event, key, "a key must be a plain name. Write `name: value`.")
            name = event.value
            if name in own:
                problem = f"duplicate key, first given on line {lines[name]}. Keep one of them."
                raise _at(event, (*key, name), problem)
            lines[name] = _line(event)
            own[name] = self.value(self.next_event(), (*key, name))
        if "<<" in own:
            merged = own.pop("<<")
            parents = merged if isinstance(merged, list) else [merged]
            if not all(isinstance(parent, dict) for parent in parents):
                raise Mistake(key, "`<<` merges mappings. Give it an alias of one.", lines["<<"])
            inherited = {name: item for p in reversed(parents) for name, item in p.items()}
            return inherited | own
        return own

    def count(self, nodes: int, event: Any, key: Key) -> None:
        self.nodes += nodes
        if self.nodes > limits.YAML_NODES:
            raise _at(event, key[:4], _TOO_MANY)


def _at(event: Any, key: Key, message: str) -> Mistake:
    return Mistake(key, message, _line(event))


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _syntax_mistake(error: yaml.MarkedYAMLError, text: str) -> Mistake:
    lines = text.split("\n")
    line = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    problem = error.problem or "it cannot be parsed"
    if "nesting depth" in problem:  # some libyaml builds look ahead and notice it first
        return Mistake((), _TOO_DEEP, line + 1)
    if error.context_mark and error.context_mark.line != line:
        problem += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    if lines[line].lstrip(" ").startswith("\t"):
        remedy = "Indent with spaces, not tabs."
    elif "\xa0" in "".join(lines[max(line - 1, 0) : line + 1]):
        remedy = "Replace the no-break spaces here, which come with pasted text, by ordinary ones."
    elif lines[line].startswith("```"):
        remedy = "Remove the Markdown fence."
    elif "escape" in problem or "hex" in problem:
        remedy = "Write paths with / or in single quotes."
    elif "{index" in lines[line] or "{member" in lines[line]:
        remedy = "Put quotes around a path that contains braces."
    else:
        remedy = "Check the indentation, the brackets, and the space after each colon."
    return Mistake((), f"not valid YAML: {problem}. {remedy}", line + 1)
