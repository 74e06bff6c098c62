"""Trying a certificate on the plant of a spec."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite, sqrt

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.errors import InputError
from ddgas.model.arrays import Ints
from ddgas.model.comparison import difference
from ddgas.model.digits import rounded_down
from ddgas.model.network import Network
from ddgas.simulation.closed_loop import runs
from ddgas.simulation.closed_loop.feedback import Feedback
from ddgas.simulation.closed_loop.field import Field
from ddgas.simulation.closed_loop.lyapunov import Lyapunov
from ddgas.simulation.closed_loop.trace import Trace, Track
from ddgas.simulation.experiments import build_plant
from ddgas.sources.spec import Spec

_STEPS = 20_000
_OPEN_STEPS = 100, 1500  # for the largest networks, and for small ones
_OPEN_WORK = 3_000_000  # steps x members
_STARTS = 1e-100, 1e100


@dataclass(frozen=True, eq=False)
class Trial:
    """Both runs from one start."""

    certificate: NetworkProof
    half_width: float
    seed: int
    outside_radius: bool
    same_network: bool  # the spec's groups and links are the certificate's
    closed: runs.Run
    open: runs.Run

    @property
    def ok(self) -> bool:
        """Whether the closed loop was followed to its end, and V fell as certified all along."""
        return self.closed.end in runs.COMPLETE and not self.closed.violated


@np.errstate(all="ignore")
def simulate(
    certificate: NetworkProof,
    spec: Spec,
    *,
    start: float | None = None,
    time: float | None = None,
    seed: int = 0,
    max_steps: int | None = None,
    allow_code: bool = False,
    follow: Sequence[int] = (),
) -> Trial:
    """Run the spec's plant, open and closed loop, from states drawn within +-`start`.

    The certificate is not checked, so that a false one can be seen to fail. The states of the
    members in `follow`, and of others in their groups, are kept for figures.
    """
    network = certificate.network
    if start is not None and not _STARTS[0] <= start <= _STARTS[1]:
        raise InputError(f"--start is {start:g}. Give a half-width from 1e-100 to 1e100.")
    if time is not None and not (time > 0 and isfinite(time)):
        raise InputError(f"--time is {time:g}. Give a positive, finite time.")
    _require_same_sizes(network, spec.network)
    plant, v = build_plant(spec, allow_code), Lyapunov(certificate)
    half_width = start or _default_half_width(certificate)
    x = np.random.default_rng(seed).uniform(-1, 1, (network.size, network.graph.width)) * half_width
    x[np.arange(x.shape[1]) >= _sizes(network)[:, :1]] = 0.0

    def trace() -> Trace:
        return Trace([Track.around(network.group_of(member), member) for member in follow])

    controlled = Field(plant, certificate, Feedback(certificate))
    closed = runs.closed_loop(
        controlled, v, x, trace(), certificate.decay_rate, time, max_steps or _STEPS
    )
    span = time or closed.trace.times[-1] or 1 / certificate.decay_rate
    steps = int(np.clip(_OPEN_WORK // network.size, *_OPEN_STEPS))
    free = runs.open_loop(Field(plant, certificate, None), v, x, trace(), span, steps)
    radius = certificate.radius if certificate.verdict != "global" else None
    outside = radius is not None and bool(np.linalg.norm(x, axis=1).max() > radius)
    return Trial(
        certificate,
        half_width,
        seed,
        outside,
        difference(network, spec.network) is None,
        closed,
        free,
    )


def _default_half_width(certificate: NetworkProof) -> float:
    """1, or less, so that even the corners of the box are within the radius."""
    if certificate.radius is None or certificate.radius <= 0:
        return 1.0
    return min(1.0, rounded_down(certificate.radius / sqrt(certificate.network.graph.width), 2))


def _sizes(network: Network) -> Ints:
    sizes = [(len(group.states), len(group.inputs)) for group in network.groups]
    return np.repeat(sizes, [group.count for group in network.groups], axis=0)


def _require_same_sizes(ours: Network, theirs: Network) -> None:
    remedy = "Name the spec that the certificate was made from."
    if ours.size != theirs.size:
        raise InputError(
            f"the spec has {theirs.size:,} subsystems, and the certificate {ours.size:,}. {remedy}"
        )
    own, other = _sizes(ours), _sizes(theirs)
    for member in np.flatnonzero((own != other).any(1))[:1].tolist():
        raise InputError(
            f"{ours.label(member)} has (states, inputs) = {tuple(other[member].tolist())} in the "
            f"spec, and {tuple(own[member].tolist())} in the certificate. {remedy}"
        )
