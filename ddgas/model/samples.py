"""Recorded trajectories, with the precision they were recorded at."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddgas.model.arrays import Floats, Ints

# A computed double has been through a few operations, each of which rounds by up to 2^-53.
DOUBLE_ROUNDING = 2.0**-51
# Processors differ in the last bits of sin and exp. Over one simulated step, that stays below this
# share of a signal's size.
BETWEEN_PROCESSORS = 2.0**-40


@dataclass(frozen=True, eq=False)
class Signal:
    """Logged values (members, samples, channels).

    A value v is within relative * |v| + absolute of the one that was rounded to log it; both
    bounds have shape (members, channels).
    """

    values: Floats
    relative: Floats
    absolute: Floats

    @classmethod
    def of_doubles(cls, values: Floats) -> "Signal":
        """Values that were computed in double precision and never shortened."""
        shape = (values.shape[0], values.shape[2])
        return cls(values, np.full(shape, DOUBLE_ROUNDING), np.zeros(shape))

    @classmethod
    def join(cls, parts: Sequence["Signal"]) -> "Signal":
        """The members of all the parts."""
        names = ("values", "relative", "absolute")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def __getitem__(self, members: slice | Ints) -> "Signal":
        return Signal(self.values[members], self.relative[members], self.absolute[members])


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of consecutive members of one group, all taken at the same instants.

    Values are as logged: the operating point has not been subtracted. `run` numbers the
    separate experiments from 0 and never decreases; time increases within each. Time stamps
    may be missing if derivatives are not, and in discrete time, where `derivatives` holds the next
    states. Linked members have equal `run`, and a `time` that is equal to within `time_error`.
    """

    first: int
    states: Signal
    inputs: Signal
    derivatives: Signal | None
    time: Floats | None
    run: Ints
    time_error: float = 0.0  # bound on each stamp's rounding, beyond that of a double

    @staticmethod
    def join(parts: Sequence["Recording"]) -> "Recording":
        """Consecutive recordings as one, on the first one's clock."""
        head, derivatives = parts[0], [part.derivatives for part in parts if part.derivatives]
        return Recording(
            first=head.first,
            states=Signal.join([part.states for part in parts]),
            inputs=Signal.join([part.inputs for part in parts]),
            derivatives=Signal.join(derivatives) if derivatives else None,
            time=head.time,
            run=head.run,
            time_error=head.time_error,
        )

    @property
    def count(self) -> int:
        """The number of members."""
        return self.states.values.shape[0]

    @property
    def length(self) -> int:
        """The number of samples of each member, T."""
        return self.states.values.shape[1]

    @property
    def members(self) -> slice:
        """The members' numbers in the network."""
        return slice(self.first, self.first + self.count)

    def where(self, member: int, sample: int) -> str:
        """A sample, counted from 0, of a member (numbered in the network) as messages name it."""
        return f"sample {sample + 1}"

    def part(self, start: int, stop: int) -> "Recording":
        """The recording of some members, counted from this recording's first."""
        cut = slice(start, stop)
        return replace(
            self,
            first=self.first + start,
            states=self.states[cut],
            inputs=self.inputs[cut],
            derivatives=None if self.derivatives is None else self.derivatives[cut],
        )


# In member order, covering every member once.
Samples = tuple[Recording, ...]


def recording_of(samples: Samples, member: int) -> Recording:
    """The recording that holds a member."""
    return next(each for each in samples if member < each.first + each.count)


def resynchronised(computed: Floats, stored: Floats, size: Floats) -> Floats:
    """The stored states where the computed ones differ only as two processors do.

    A simulation that continues from these cannot amplify such a difference, even if it is chaotic.
    """
    return np.where(np.abs(computed - stored) <= BETWEEN_PROCESSORS * size, stored, computed)
