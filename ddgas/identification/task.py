"""The network's samples, cut into pieces that can be fitted apart."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ddgas.identification.quadrature import choose_window, estimate_quadrature
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.equations import Equations, Evidence, equations, gather


@dataclass(frozen=True, eq=False)
class Task:
    """Some members' evidence, with the settings of their integral form."""

    evidence: Evidence
    quadrature: Floats
    window: int

    def equations(self) -> Equations:
        """The members' equations."""
        return equations(self.evidence, self.quadrature, self.window)

    def member(self, row: int) -> "Task":
        """The task of one member."""
        one = slice(row, row + 1)
        return Task(self.evidence.part(one), self.quadrature[one], self.window)

    def as_for(self, group: SubsystemGroup) -> "Task":
        """The same samples, read with another dictionary or error bound."""
        return replace(self, evidence=replace(self.evidence, group=group))


@np.errstate(all="ignore")
def tasks(network: Network, samples: Samples) -> Iterator[Task]:
    """The whole network's evidence, in pieces."""
    evidence = gather(network, samples)
    windows = [choose_window(each) for each in evidence]
    bounds = estimate_quadrature(network, evidence, windows)
    return (
        Task(part, bound[part.rows.start - whole.rows.start :][: part.recording.count], window)
        for whole, window, bound in zip(evidence, windows, bounds, strict=True)
        for part in whole.split()
    )
