"""What a certificate says, as read-only values."""

from functools import cached_property

import numpy as np

from ddgas.certificate import content
from ddgas.errors import InputError
from ddgas.identification.model_summary import MemberModel, member_model
from ddgas.model.arrays import Floats
from ddgas.model.network import Network, Verdict
from ddgas.model.samples import Samples
from ddgas.output.report.deployment import region
from ddgas.output.report.summary import Summary, doubtful_links, summarise


class Claim:
    """The part of a `Certificate` that only describes: the claim, the model, and warnings."""

    def __init__(self, proof: content.NetworkProof, samples: Samples | None) -> None:
        self._content, self._samples = proof, samples

    @property
    def name(self) -> str:
        """The network's name."""
        return self._content.network.name

    @property
    def verdict(self) -> Verdict:
        """What is proved: "global", "conditional", "regional" or "practical"."""
        return self._content.verdict

    @property
    def decay_rate(self) -> float:
        """V(t) <= V(0) exp(-decay_rate t); in discrete time, V(k+1) <= (1 - decay_rate) V(k)."""
        return self._content.decay_rate

    @property
    def radius(self) -> float | None:
        """Every start with all |x_i - x0_i| <= radius is certified; None if any start is."""
        return self._content.radius

    @cached_property
    def region(self) -> tuple[Floats, ...] | None:
        """For each subsystem, how far its certified set reaches from x0 along each state.

        The set is an ellipsoid, so the corners of this box are outside it. None for any start.
        """
        reach = region(self._content)
        return None if reach is None else self._per_member(reach)

    @cached_property
    def settles_within(self) -> tuple[Floats, ...] | None:
        """For each subsystem, the half-width per state that it ends up in, if disturbed."""
        settling = self._content.settling
        return None if settling is None else self._per_member(settling.within)

    @property
    def overshoot(self) -> float:
        """|x(t) - x0| <= overshoot * exp(-decay_rate t / 2) * |x(0) - x0|, over the network."""
        return self._content.bounds.overshoot

    @property
    def assumptions(self) -> tuple[str, ...]:
        """All that the claim rests on, in plain words."""
        return self._content.assumptions

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the samples say against deploying the controllers, as `ddgas verify` prints it."""
        return tuple(self._summary["warnings"])

    @property
    def peak_input(self) -> float | None:
        """The largest |u| that a controller asks for at a logged state; None without samples."""
        peak: float | None = self._summary["peak_input"]
        return peak

    @property
    def robustness(self) -> content.Robustness | None:
        """How much larger the declared bounds could be, and what is certified with no feedback.

        `synth` finds this where a bound is declared. It is no part of the claim that is verified.
        """
        return self._content.robustness

    def model(self, member: int = 0) -> MemberModel:
        """A subsystem's identified equations and learned links, with an interval per coefficient.

        Print it, or read its `equations` and `links`.
        """
        proof = self._content
        member = check_member(proof.network, member, "member")
        return member_model(proof.network, proof.plants, proof.link_plants, member)

    @property
    def doubtful_links(self) -> tuple[tuple[int, int], ...]:
        """The learned links (from, to) that the data cannot tell from zero."""
        return tuple(doubtful_links(self._content))

    @cached_property
    def _summary(self) -> Summary:
        return summarise(self._content, self.verdict, self._samples)

    def _per_member(self, padded: Floats) -> tuple[Floats, ...]:
        groups = self._content.network.groups
        blocks = (padded[g.first : g.first + g.count, : len(g.states)].copy() for g in groups)
        return tuple(row for block in blocks for row in block)


def check_member(network: Network, member: object, name: str) -> int:
    """An argument that is the number of a subsystem."""
    if not isinstance(member, int | np.integer) or not 0 <= member < network.size:
        raise InputError(
            f"{name} is {member!r}. Give the number of a subsystem, from 0 to {network.size - 1}."
        )
    return int(member)
