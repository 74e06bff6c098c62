"""The bottlenecks: which subsystems set the network's decay rate. All reports share this list."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.model.arrays import Floats, Ints
from ddgas.model.network import Network
from ddgas.synthesis.composition.gains import Gains

_TIED = 1.01  # values within this factor of each other count as equal
_GROUPS = 4
_NAMED = 3


class Ranking:
    """The members, tightest first.

    Member j keeps the rate kappa_j - sum_i weight_i rho_ij / weight_j, and its margin is that
    as a share of kappa_j. The weights level many rates, so the margin breaks ties.
    """

    def __init__(self, certificate: NetworkProof) -> None:
        designs, gain = certificate.designs, certificate.small_gain
        self.network: Network = certificate.network
        self.kappa: Floats = by_member(designs, [batch.kappa for batch in designs])
        gains = Gains(self.network.all_links, self.kappa, gain.rho, gain.share)
        self.rate: Floats = self.kappa - gains.outflow(gain.weight) / gain.weight
        self.margin: Floats = self.rate / self.kappa
        levelled = np.maximum(self.rate, _TIED * self.rate.min())
        self.order: Ints = np.lexsort((self.margin.round(6), levelled))

    @property
    def tied(self) -> int:
        """How many members are within 1% of the least rate."""
        return int((self.rate <= _TIED * self.rate.min()).sum())

    @property
    def worst(self) -> list[int]:
        """The few tightest members."""
        return self.order[:_NAMED].tolist()

    def standing_out(self) -> list[int]:
        """The `worst` members, unless a quarter of the network is as tight."""
        tight = _TIED * self.rate < np.quantile(self.rate, 0.25)
        tight |= _TIED * self.margin < np.quantile(self.margin, 0.25)
        return [member for member in self.worst if tight[member]]

    def featured(self) -> list[int]:
        """The tightest member of each of the tightest groups."""
        groups = self.network.groups
        group_of = np.repeat(np.arange(len(groups)), [group.count for group in groups])
        places = np.sort(np.unique(group_of[self.order], return_index=True)[1])
        return sorted(self.order[places[:_GROUPS]].tolist())

    def name(self, member: int) -> str:
        """A member's name."""
        return self.network.group_of(member).member_name(member)

    def in_a_line(self) -> str:
        """The tightest members, with ties summed up."""
        first, tied, size = self.worst[0], self.tied, self.network.size
        if tied <= _NAMED and tied < size:
            return ", ".join(f"{self.name(m)} (rate {self.rate[m]:.3g})" for m in self.worst)
        who = f"all {size:,}" if tied == size else f"{tied:,} of the {size:,}"
        line = f"{who} subsystems tie at rate {self.rate.min():.3g}"
        if _TIED * self.margin[first] < self.margin[self.order[tied - 1]]:
            return f"{line}; {self.name(first)} has the least margin"
        return line if tied == size else f"{line}, {self.name(first)} among them"
