"""What a run measures: the object of `ddgas bench --json`. Times are for whole networks."""

import typing
from typing import Annotated

from msgspec import Meta, Struct, field

FORMAT, VERSION = "ddgas-bench", 1
VERDICTS = (None, "practical", "regional", "conditional", "global")  # from the weakest

Positive = Annotated[float, Meta(gt=0)]
Verdict = typing.Literal["practical", "regional", "conditional", "global"] | None


class Literal(Struct):
    """The paper's program for each subsystem, timed on some members and scaled to all."""

    members: list[int]
    solved: int  # of those members, how many got an answer that meets the conditions
    seconds: Positive
    cpu_seconds: Positive


class Floor(Struct):
    """The time inside Clarabel on ddgas's programs, from a network of `members`, scaled."""

    members: int
    seconds: float


class Timing(Struct):
    """The commands on one network."""

    name: str
    topology: str
    subsystems: int
    samples: int
    verdict: Verdict
    decay_rate: float | None
    seconds: Positive
    cpu_seconds: Positive
    stage_ms_per_subsystem: dict[str, float]
    peak_mib: float | None
    verify_seconds: float | None
    # The literal program's processor time over the command's, which other programs disturb less
    # than the clock. A network with no literal program takes that of all the reference networks.
    cpu_speedup: Positive


class Row(Timing):
    """A reference network, with its baselines."""

    literal: Literal
    floor: Floor | None
    speedup: Positive  # over the literal program, by the clock


class Point(Struct):
    """A time at one size; a `capped` one was stopped after `seconds`."""

    subsystems: int
    seconds: float
    status: typing.Literal["solved", "failed", "capped"]


class Scaling(Struct):
    """One kind of network at growing sizes."""

    network: str
    cap_seconds: float
    monolithic: list[Point]
    ddgas: list[Point]


class Total(Struct):
    """All the networks together."""

    subsystems: int
    seconds: float
    literal_seconds: float
    floor_seconds: float
    speedup: float


class Results(Struct):
    """A whole run."""

    format: str
    version: int
    quick: bool
    machine: dict[str, str]
    notes: list[str]
    networks: list[Row]
    total: Total
    scaling: Scaling
    further: list[Timing] = field(default_factory=list)  # older files have none

    @property
    def rows(self) -> list[Timing]:
        """Every network, the reference ones first."""
        return [*self.networks, *self.further]
