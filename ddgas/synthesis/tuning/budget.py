"""What the graph asks of each member.

Each group promises Xi <= S, its shape, in the directions that its neighbours read. A member
whose links have total size sigma, and whose design withstands Pi = sigma^2 E / allowance, then has
gains that add up to at most `allowance`. If every allowance is below its kappa, the test passes.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.synthesis.composition.gains import squared_norms
from ddgas.verification.matrices import whitener


@dataclass(frozen=True, eq=False)
class Budget:
    """The demands on every member, and the promise of every group."""

    strength: Floats  # sigma, (members,)
    direction: Floats  # E, (members, width, width): the mean of D_ij S_j D_ij', each of size 1
    shapes: list[Floats]  # per group, S
    outputs: list[Floats]  # per group, C: its promise is C Xi C' <= I


def given_pi(goals: Goals) -> list[float | None]:
    """Each group's pi. The paper's test compares members on one scale, so it needs one."""
    given = [pi for pi in goals.pi if pi is not None]
    default = (given[0] if given else 1.0) if goals.composition == "column_sum" else None
    return [default if pi is None else pi for pi in goals.pi]


def make_budget(network: Network, goals: Goals, shapes: list[Floats] | None = None) -> Budget:
    """The budget for these shapes; with none, every S is the identity, as in the paper."""
    graph, groups = network.graph, network.groups
    counts, pis = [group.count for group in groups], given_pi(goals)
    group_of = np.repeat(np.arange(len(groups)), counts)
    S = np.tile(np.eye(graph.width), (len(groups), 1, 1))
    shapes = shapes or [np.eye(len(group.states)) for group in groups]
    for index, shape in enumerate(shapes):
        S[index, : len(shape), : len(shape)] = shape

    D = graph.couplings[graph.kind]
    spread = D @ S[group_of[graph.source]] @ D.mT
    into = whitener(S)[group_of[graph.target]]
    size = np.sqrt(np.linalg.eigvalsh(into.mT @ spread @ into)[:, -1].clip(1e-200))
    strength = graph.into_targets(size)
    direction = graph.into_targets(spread / size[:, None, None])
    direction /= np.where(strength > 0, strength, 1.0)[:, None, None]

    # A given pi means Pi = pi I, whatever the direction, and with no link too.
    scalar = np.repeat([pi is not None for pi in pis], counts)
    direction[scalar] = np.eye(graph.width)
    if goals.composition == "column_sum":
        pi = np.repeat(np.array(pis, dtype=float), counts)
        felt = graph.into_sources(graph.at_targets(squared_norms(graph) / pi))
        strength = np.maximum(strength, np.sqrt(pi * felt))
    if (strength > 0).any():
        strength[scalar & (strength == 0)] = strength[strength > 0].min()

    read = graph.into_sources(D.mT @ D / (D**2).sum((1, 2), keepdims=True))
    outputs = []
    for index, group in enumerate(groups):
        n = len(group.states)
        seen = read[group.first : group.first + group.count, :n, :n].sum(0)
        values, vectors = np.linalg.eigh(seen)
        basis = vectors[:, values > 1e-12 * values[-1]]
        if basis.shape[1] in (0, n) or goals.composition == "column_sum":
            basis = np.eye(n)
        outputs.append((basis @ whitener((basis.T @ S[index, :n, :n] @ basis)[None])[0]).T)
    return Budget(strength, direction, shapes, outputs)
