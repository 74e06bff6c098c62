"""The network's samples, cut into pieces that can be fitted apart."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.identification.window import choose_window
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.verification.data.equations import equations
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.gather import gather
from ddgas.verification.data.quadrature import estimate_quadrature
from ddgas.verification.data.signals import true_signals
from ddgas.verification.data.system import Equations


@dataclass(frozen=True, eq=False)
class Task:
    """Some members' evidence, with the settings of their integral form."""

    evidence: Evidence
    quadrature: Floats  # (members, states)
    window: int
    speed: Floats  # (members,): the sampling step over the model's shortest time constant

    def equations(self) -> Equations:
        """The members' equations."""
        return equations(self.evidence, self.quadrature, self.window)

    def single_steps(self) -> Equations:
        """The members' equations, with one step in each integral."""
        return equations(self.evidence, self.quadrature, min(self.window, 1))

    def member(self, row: int) -> "Task":
        """The task of one member."""
        one = slice(row, row + 1)
        return Task(self.evidence[one], self.quadrature[one], self.window, self.speed[one])

    def as_for(self, group: SubsystemGroup) -> "Task":
        """The same samples, read with other terms, error bounds or operating points."""
        signals = true_signals(group, self.evidence.recording, self.evidence.members)
        return replace(self, evidence=replace(self.evidence, group=group, signals=signals))


@np.errstate(all="ignore")
def tasks(network: Network, samples: Samples) -> list[Task]:
    """The whole network's evidence, in pieces. Each piece is within one group."""
    windows, parts = np.zeros(network.size, dtype=np.int64), []
    for batch in gather(network, samples):
        windows[batch.members] = choose_window(batch)
        parts += batch.split()
    estimate = estimate_quadrature(network, parts, windows)
    return [
        Task(
            part,
            estimate.bound[part.members, : len(part.group.states)],
            int(windows[part.members[0]]),
            estimate.speed[part.members],
        )
        for part in parts
    ]
