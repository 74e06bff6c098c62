"""All that `ddgas check` finds out about a network's data."""

from dataclasses import dataclass, field, replace
from typing import Any

from ddgas.errors import DdgasError
from ddgas.identification.bounds import StateBounds
from ddgas.identification.model_order import OrderFit
from ddgas.identification.model_summary import MemberModel
from ddgas.identification.quality import GroupQuality
from ddgas.model.network import Network


@dataclass(frozen=True)
class Proposal:
    """For a group in discrete time: the fits that were compared, and keys for its spec."""

    orders: list[OrderFit]
    history: int
    every: int
    keys: dict[str, Any]
    excess: float | None  # of the held-out residual over the proposed bounds, as in StateBounds
    is_declared: bool = False  # the spec already has these keys, so there is nothing to paste


@dataclass(frozen=True, eq=False)
class DataFindings:
    """The findings; `bounds` and `proposals` are by the group's position, where they apply."""

    name: str
    network: Network
    groups: list[GroupQuality]
    notes: list[str]
    warnings: list[str]
    bounds: dict[int, list[StateBounds]] = field(default_factory=dict)
    proposals: dict[int, Proposal] = field(default_factory=dict)

    @property
    def problem(self) -> DdgasError | None:
        """The gravest problem of any group: a misfit before poor data."""
        problems = (group.problem for group in self.groups if group.problem)
        return max(problems, key=lambda problem: problem.exit_code, default=None)

    def still_to_paste(self) -> "DataFindings":
        """The findings less the proposals that the spec already follows."""
        new = {position: each for position, each in self.proposals.items() if not each.is_declared}
        return replace(self, proposals=new)

    def models(self, position: int, only: list[int] | None = None) -> list[MemberModel]:
        """The models of a group's members, or of those of them that are in `only`."""
        return self.groups[position].models(self.network, only)
