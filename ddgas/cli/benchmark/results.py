"""What a run measures: the object of `ddgas bench --json`. Times are for whole networks."""

import typing
from typing import Annotated

from msgspec import Meta, Struct

FORMAT, VERSION = "ddgas-bench", 1
VERDICTS = (None, "regional", "conditional", "global")  # from the weakest

Positive = Annotated[float, Meta(gt=0)]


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


class Row(Struct):
    """One reference network."""

    name: str
    topology: str
    subsystems: int
    samples: int
    verdict: typing.Literal["regional", "conditional", "global"] | None
    decay_rate: float | None
    seconds: Positive
    cpu_seconds: Positive
    stage_ms_per_subsystem: dict[str, float]
    peak_mib: float | None
    verify_seconds: float | None
    literal: Literal
    floor: Floor | None
    speedup: Positive  # over the literal program, by the clock
    cpu_speedup: Positive  # the same in processor time, which other programs disturb less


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
