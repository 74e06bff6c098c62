"""What one file gives, whatever its format and layout, before time is checked."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup


class Place(NamedTuple):
    """Where samples are: in some rows of a table, or along a matrix or variable."""

    name: str
    noun: str = "sample"
    numbers: Sequence[int] | None = None  # each sample's row, unless they count from 1

    def at(self, sample: int) -> str:
        """A sample, counted from 0, as messages name it."""
        number = sample + 1 if self.numbers is None else self.numbers[sample]
        return f"{self.name}, {self.noun} {number}"

    def only(self, samples: Ints) -> "Place":
        """The place of some of the samples."""
        numbers = samples + 1 if self.numbers is None else np.asarray(self.numbers)[samples]
        return self._replace(numbers=numbers.tolist())


class Sheet(NamedTuple):
    """The signals of one or more members, as arrays (members, samples, channels)."""

    states: Floats
    inputs: Floats
    derivatives: Floats | None
    place: Place
    stamps: Floats | list[str] | None = None
    time_name: str = ""  # the stamps' header, which may tell their unit
    runs: list[str] | None = None  # each sample's label in the run column
    doubtful: str = ""  # the name of next states that were given as `derivatives`

    def only(self, samples: Ints) -> "Sheet":
        """Some of the samples."""
        stamps = self.stamps
        if stamps is not None:
            stamps = [stamps[k] for k in samples] if isinstance(stamps, list) else stamps[samples]
        return Sheet(
            self.states[:, samples],
            self.inputs[:, samples],
            None if self.derivatives is None else self.derivatives[:, samples],
            self.place.only(samples),
            stamps,
            self.time_name,
            None if self.runs is None else [self.runs[k] for k in samples],
            self.doubtful,
        )


def with_every_input(sheet: Sheet, group: SubsystemGroup) -> Sheet:
    """A sheet whose inputs may stop one sample before its states, with an input for each sample.

    An input that is held acts after its sample, so no equation reads the last one and any value
    will do. Where an equation would read it, the last sample is left out.
    """
    length = sheet.inputs.shape[1]
    if length == sheet.states.shape[1]:
        return sheet
    if needs_last_input(group, sheet.derivatives is not None):
        return sheet.only(np.arange(length))
    return sheet._replace(inputs=np.concatenate([sheet.inputs, sheet.inputs[:, -1:]], axis=1))


def needs_last_input(group: SubsystemGroup, has_derivatives: bool) -> bool:
    """Whether an equation reads the input at a log's last sample."""
    return has_derivatives or (group.hold == "linear" and not group.discrete)
