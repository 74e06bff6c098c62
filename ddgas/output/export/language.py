"""How a programming language spells the parts of a term."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass
class Syntax:
    """A `Language` for code that holds the state in x, its operating point in x0, and d = x - x0.

    `used` collects the functions that were called, so that a file imports only what it needs.
    """

    index: Callable[[int], str]  # what follows an array's name to pick entry k, counted from 0
    number: Callable[[float], str]
    calls: Mapping[str, str]  # formats for the functions that are not `prefix` + their own name
    prefix: str = ""
    used: set[str] = field(default_factory=set)

    def deviation(self, signal: int) -> str:
        return "d" + self.index(signal)

    def logged(self, signal: int) -> str:
        return "x" + self.index(signal)

    def point(self, signal: int) -> str:
        return "x0" + self.index(signal)

    def call(self, function: str, *arguments: str) -> str:
        self.used.add(function)
        return self.calls.get(function, f"{self.prefix}{function}({{}})").format(*arguments)
