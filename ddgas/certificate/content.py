"""What a certificate holds, as arrays. The symbols are those of docs/theorem.md."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ddgas.certificate.designs import Designs
from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.model.arrays import Floats, Ints
from ddgas.model.goals import Composition
from ddgas.model.network import Network, Verdict

VERSION = 2


@dataclass(frozen=True, eq=False)
class SmallGain:
    """The gain of link e into subsystem i is rho[i] * share[e]; V = sum of weight[i] V_i.

    The links are those of the network's `all_links`.
    """

    method: Composition
    weight: Floats
    rho: Floats
    share: Floats


@dataclass(frozen=True)
class Bounds:
    """lower |x|^2 <= V <= upper |x|^2, so |x(t)| <= overshoot exp(-decay_rate t / 2) |x(0)|."""

    lower: float
    upper: float
    overshoot: float


@dataclass(frozen=True, eq=False)
class Settling:
    """Where a disturbed network ends up: V_i <= level[i], and so |x_ik| <= within[i, k]."""

    level: Floats  # (M,)
    within: Floats  # (M, width), padded with zeros


@dataclass(frozen=True)
class OpenLoop:
    """What the same test certifies with every input left at its operating point."""

    decay_rate: float
    radius: float | None
    settles_within: dict[str, dict[str, float]] | None  # by group and state, the worst member's


@dataclass(frozen=True)
class Robustness:
    """What `synth` found beside a claim under declared bounds. It is not part of the claim."""

    bound_factor: float  # the proof still held with all the declared bounds this many times larger
    fails_at: float | None  # the next factor that was tried; None if the search stopped there
    open_loop: OpenLoop | None  # None: nothing was certified without feedback


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkProof:
    """A claim of stability with all that the checker needs to derive it."""

    network: Network
    verdict: Verdict
    decay_rate: float
    radius: float | None  # None: any start
    bounds: Bounds
    assumptions: tuple[str, ...]
    plants: tuple[Plants, ...]  # one per group
    designs: tuple[Designs, ...]
    small_gain: SmallGain
    solver: str
    link_plants: LinkPlants = field(default_factory=LinkPlants.none)
    # (M, width), with a radius: the half-widths of the box around each set V_i <= level_i.
    region: Floats | None = None
    settling: Settling | None = None  # with the verdict `practical`
    robustness: Robustness | None = None
    version: int = VERSION  # of the format, which fixes the wording of the assumptions

    def locate(self, member: int) -> tuple[Designs, int]:
        """The batch that holds a member's design, and its row there."""
        batch, row = self.places[member]
        return self.designs[batch], int(row)

    def plants_of(self, batch: Designs) -> Plants:
        """The plants of a batch's members."""
        return plants_of(self.network, self.plants, batch)

    @cached_property
    def places(self) -> Ints:
        """For each member, the position of its batch and its row there."""
        places = np.zeros((self.network.size, 2), dtype=np.int64)
        for index, batch in enumerate(self.designs):
            places[batch.members, 0] = index
            places[batch.members, 1] = np.arange(len(batch.members))
        return places


def plants_of(network: Network, plants: tuple[Plants, ...], batch: Designs) -> Plants:
    """The plants of a batch's members, out of those of every group."""
    first = batch.group.first
    return plants[network.position_of(first)][batch.members - first]
