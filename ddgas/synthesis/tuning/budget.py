"""What the graph asks of each member.

Each group promises Xi <= S, its shape, in the directions that its neighbours read. A member
whose links have total size sigma, and whose design withstands Pi = sigma^2 E / allowance, then has
gains that add up to at most `allowance`. If every allowance is below its kappa, the test passes.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats, diagonal
from ddgas.model.goals import Goals
from ddgas.model.graph import Graph
from ddgas.model.network import Network
from ddgas.synthesis.composition.gains import squared_norms
from ddgas.verification.matrices import whitener

_POWER_STEPS = 200
_MOST_RELIEF = 32.0  # balancing divides the largest row sum by at most this,
_MOST_AMPLITUDE = 100.0  # and multiplies the overshoot by at most this


@dataclass(frozen=True, eq=False)
class Budget:
    """The demands on every member, and the promise of every group."""

    strength: Floats  # sigma, (members,)
    direction: Floats  # E, (members, width, width): the mean of D_ij S_j D_ij', each of size 1
    shapes: list[Floats]  # per group, S
    outputs: list[Floats]  # per group, C: its promise is C Xi C' <= I
    amplitude: Floats | None  # (members,): the sizes of sqrt(V) that a balanced budget expects


def given_pi(goals: Goals) -> list[float | None]:
    """Each group's pi. The paper's test compares members on one scale, so it needs one."""
    given = [pi for pi in goals.pi if pi is not None]
    default = (given[0] if given else 1.0) if goals.composition == "column_sum" else None
    return [default if pi is None else pi for pi in goals.pi]


def make_budget(
    network: Network, goals: Goals, shapes: list[Floats] | None = None, balanced: bool = False
) -> Budget:
    """The budget for these shapes; with none, every S is the identity, as in the paper.

    If `balanced`, each link counts by the amplitudes at its two ends; see `_amplitudes`.
    """
    graph, groups = network.graph, network.groups
    counts, pis = [group.count for group in groups], given_pi(goals)
    group_of = np.repeat(np.arange(len(groups)), counts)
    S = np.tile(np.eye(graph.width), (len(groups), 1, 1))
    shapes = shapes or [np.eye(len(group.states)) for group in groups]
    for index, shape in enumerate(shapes):
        S[index, : len(shape), : len(shape)] = shape

    into = whitener(S)[group_of[graph.target]]
    spread = _spread(graph, S[group_of[graph.source]], into)
    size = np.sqrt(np.linalg.eigvalsh(into.mT @ spread @ into)[:, -1].clip(1e-200))
    amplitude = _amplitudes(graph, size) if balanced else None
    ratio = 1.0 if amplitude is None else amplitude[graph.source] / amplitude[graph.target]
    strength = graph.into_targets(size * ratio)
    direction = graph.into_targets(spread / (size / ratio)[:, None, None])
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
    return Budget(strength, direction, shapes, _outputs(network, goals, shapes), amplitude)


def _spread(graph: Graph, S: Floats, into: Floats) -> Floats:
    """For each link, a bound on D S D' for every D within the graph's `radius` of its own.

    With r = radius sqrt(diag S), an error E has E S E' <= diag(r) sum(r), and for any e > 0
    (D + E) S (D + E)' <= (1 + e) D S D' + (1 + 1/e) E S E'. The best e is their ratio in size,
    measured in the driven member's norm, whose whitener is `into`.
    """
    D = graph.couplings[graph.kind]
    nominal = D @ S @ D.mT
    if graph.radius is None:
        return nominal
    r = graph.radius[graph.kind] @ np.sqrt(diagonal(S))[..., None]
    error = r * r.sum(1, keepdims=True) * np.eye(graph.width)
    a, b = (np.linalg.norm(into.mT @ each @ into, axis=(1, 2)) for each in (nominal, error))
    e = np.sqrt((b + 1e-200) / (a + 1e-200)).clip(1e-12, 1e12)[:, None, None]
    return (1 + e) * nominal + (1 + 1 / e) * error


def _amplitudes(graph: Graph, size: Floats) -> Floats:
    """Nearly the least a >= 1 with G a <= rho a, with an entry for each member.

    G holds the links' sizes and rho is a little over its spectral radius. Members then need to
    withstand only rho, and not their row sum of G, which is larger at the best linked ones.
    """

    def pushed(amplitude: Floats) -> Floats:
        return graph.into_targets(size * amplitude[graph.source])

    perron: Floats = np.ones(graph.size)
    amplitude: Floats = np.ones(graph.size)
    for _ in range(_POWER_STEPS):  # averaging keeps a periodic graph from cycling
        image = pushed(perron)
        perron = (perron + image / (image.max() + 1e-300)) / 2
    rho = max(1.001 * pushed(perron).max() / perron.max(), pushed(amplitude).max() / _MOST_RELIEF)
    for _ in range(_POWER_STEPS):
        amplitude = np.clip((amplitude + pushed(amplitude) / rho) / 2, 1.0, _MOST_AMPLITUDE)
    return amplitude


def _outputs(network: Network, goals: Goals, shapes: list[Floats]) -> list[Floats]:
    """Per group, C: a basis of the directions that its neighbours read, with C S C' = I."""
    graph = network.graph
    D = graph.couplings[graph.kind]
    read, negligible = D.mT @ D, 1e-12
    if graph.radius is not None:
        # A learned link reads a little of every state, which the margins cover if it is faint.
        read = read + (graph.radius[graph.kind] ** 2).sum(1)[..., None] * np.eye(graph.width)
        negligible = 1e-6
    by_source = graph.into_sources(read / diagonal(read).sum(1).clip(1e-300)[:, None, None])
    outputs = []
    for group, S in zip(network.groups, shapes, strict=True):
        n = len(group.states)
        seen = by_source[group.first : group.first + group.count, :n, :n].sum(0)
        values, vectors = np.linalg.eigh(seen)
        basis = vectors[:, values > negligible * values[-1]]
        if basis.shape[1] in (0, n) or goals.composition == "column_sum":
            basis = np.eye(n)
        outputs.append((basis @ whitener((basis.T @ S @ basis)[None])[0]).T)
    return outputs
