"""What one file gives, whatever its format and layout, before time is checked."""

from collections.abc import Sequence
from typing import NamedTuple

from ddgas.model.arrays import Floats


class Place(NamedTuple):
    """Where samples are: in some rows of a table, or along a matrix or variable."""

    name: str
    noun: str = "sample"
    numbers: Sequence[int] | None = None  # each sample's row, unless they count from 1

    def at(self, sample: int) -> str:
        """A sample, counted from 0, as messages name it."""
        number = sample + 1 if self.numbers is None else self.numbers[sample]
        return f"{self.name}, {self.noun} {number}"


class Sheet(NamedTuple):
    """The signals of one or more members, as arrays (members, samples, channels)."""

    states: Floats
    inputs: Floats
    derivatives: Floats | None
    place: Place
    stamps: Floats | list[str] | None = None
    time_name: str = ""  # the stamps' header, which may tell their unit
    runs: list[str] | None = None  # each sample's label in the run column
