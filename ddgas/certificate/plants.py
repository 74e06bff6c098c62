"""The sets of plants that fit the samples."""

from dataclasses import dataclass, field

import numpy as np

from ddgas.model.arrays import Floats, Ints, Rows
from ddgas.model.group import SubsystemGroup

CLOCK_FACTS = ("step", "time_error", "skew")


def _unstated() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True, eq=False)
class Plants(Rows):
    """For each member of a group, the box centre +- radius around every Theta that fits.

    `centre`, `radius` and `witness` have shape (members, states, terms). Entries that are not
    unknown hold the group's `known_entries`, with radius zero.

    `ellipsoid` has shape (members, states, terms, terms), or (members, 0, terms, terms) if there is
    none. With S its matrix for row k, ((Theta_k - centre_k) . v)^2 <= v' S v for every vector v.
    The box and the ellipsoid each hold every plant that fits; neither need hold the other.
    """

    centre: Floats
    radius: Floats
    witness: Floats  # one Theta that fits, so that the claim is not about an empty set
    quadrature: Floats  # estimated error of the trapezoid rule; zero with measured derivatives
    window: Ints  # steps per integral; 0 with measured derivatives, and in discrete time
    binding: Ints  # the equations that bind each coefficient; no columns if none are named
    ellipsoid: Floats
    # What the assumptions say of the clock, each (members,). Format version 1 has none of them.
    step: Floats = field(default_factory=_unstated)  # between samples; 0 if it plays no part
    time_error: Floats = field(default_factory=_unstated)  # of each stamp; in discrete time, step
    skew: Floats = field(default_factory=_unstated)  # from its samples to those that it drives

    def __post_init__(self) -> None:
        for name in CLOCK_FACTS:
            if getattr(self, name) is None or not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(len(self.centre)))


@dataclass(frozen=True, eq=False)
class LinkPlants(Rows):
    """For each learned link, the box around every C that fits: (links, width, most terms)."""

    centre: Floats
    radius: Floats
    witness: Floats

    @classmethod
    def none(cls) -> "LinkPlants":
        """For a network with no learned link."""
        return cls(*np.zeros((3, 0, 0, 0)))


def no_ellipsoid(group: SubsystemGroup, members: int) -> Floats:
    """The `ellipsoid` of members that have only a box."""
    return np.zeros((members, 0, len(group.terms), len(group.terms)))


def takes_logs_as_exact(group: SubsystemGroup) -> bool:
    """Whether the disturbance stands for the rounding of the logged values too.

    That is so in discrete time, if every measured state has a positive `disturbance.rms`.
    """
    rms = group.disturbance.rms if group.disturbance else None
    return group.discrete and rms is not None and all(rms[: len(group.measured)])
