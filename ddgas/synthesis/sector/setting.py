"""The choices that a linear matrix inequality cannot make, and that are searched for."""

from dataclasses import dataclass

from ddgas.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Setting:
    """Given these, the design is convex. The local decay rate is kappa = `rate` + `spend`."""

    rate: float  # left for the network
    spend: float  # on the neighbours' push
    box: Floats  # (states + inputs,): the region must keep within it; infinite where it is free
    is_global: bool = False  # the slopes are for all states and inputs
    cancels: bool = False
    share: float = 1.0  # of the coupling that is withstood
    bandwidth: float = 4.0  # under a disturbance: the feedback's speed, as a multiple of kappa
    headroom: float = 1.5  # under a disturbance: how much wider than the band the region is

    @property
    def kappa(self) -> float:
        """The local decay rate."""
        return self.rate + self.spend
