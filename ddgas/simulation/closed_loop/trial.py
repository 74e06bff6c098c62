"""Trying a certificate on the plant of a spec, or on its own fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf, isfinite

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.errors import InputError
from ddgas.model.arrays import Floats, Ints
from ddgas.model.comparison import difference
from ddgas.model.network import Network
from ddgas.simulation.closed_loop import runs
from ddgas.simulation.closed_loop.feedback import Feedback
from ddgas.simulation.closed_loop.field import Field
from ddgas.simulation.closed_loop.lyapunov import require_envelope
from ddgas.simulation.closed_loop.plants import Dynamics, FittedPlant, TruePlant
from ddgas.simulation.closed_loop.starts import draw_start
from ddgas.simulation.closed_loop.trace import COMPLETE, Run, Trace, Track
from ddgas.simulation.experiments import build_plant
from ddgas.sources.spec import Simulation, Spec

_STEPS = 20_000
_SAMPLES = 5000  # of a held or discrete loop, after which it ends unless a time is given
_STEPS_PER_SAMPLE = 20
_OPEN_STEPS = 100, 1500  # for the largest networks, and for small ones
_OPEN_WORK = 3_000_000  # steps x members


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """Both runs from one start."""

    certificate: NetworkProof
    is_fitted: bool  # the plant was the certificate's fitted model, and no simulator
    same_network: bool  # the spec's groups and links are the certificate's
    half_width: float
    seed: int | None  # None: the start was given
    outside_radius: bool
    hold: float  # the longest that an input was held; 0 for continuous feedback
    hold_is_covered: bool
    is_disturbed: bool  # a disturbance was added
    closed: Run
    open: Run

    @property
    def is_covered(self) -> bool:
        """Whether the certificate makes a claim about this start and this hold."""
        return self.hold_is_covered and not self.outside_radius

    @property
    def broke_limits(self) -> bool:
        """Whether an input saturated, or a state left its domain, although the claim applies."""
        return self.is_covered and (self.closed.saturated, self.closed.left_domain) != (None, None)

    @property
    def ok(self) -> bool:
        """Whether the closed loop was followed to its end, and did as certified all along."""
        return self.closed.end in COMPLETE and not (self.closed.violated or self.broke_limits)


@np.errstate(all="ignore")
def simulate(
    certificate: NetworkProof,
    spec: Spec | None,
    *,
    start: float | Floats | None = None,
    time: float | None = None,
    sample_time: float | None = None,
    seed: int = 0,
    max_steps: int | None = None,
    allow_code: bool = False,
    follow: Sequence[int | Ints] = (),
) -> Trial:
    """Run a plant, open and closed loop. The certificate is not checked, so a false one can fail.

    The plant is the spec's simulator if every group has one, and the fitted model otherwise.
    `start` is a half-width to draw within, or the deviations (members, width). Each entry of
    `follow` gives a `Track`: some members of one group, or one member with a spread of others.
    """
    network = certificate.network
    if time is not None and not (time > 0 and isfinite(time)):
        raise InputError(f"--time is {time:g}. Give a positive, finite time.")
    require_envelope(certificate)
    hold, covered = _holds(network, sample_time), _holds(network, None)
    plant, bound = _plant(certificate, spec, allow_code)
    if isinstance(start, np.ndarray):
        x, half_width = start, float(np.abs(start).max())
    else:
        x, half_width = draw_start(certificate, start, seed)

    def trace() -> Trace:
        band = 0.0 if certificate.settling is None else certificate.settling.within.max()
        return Trace([_track(network, each) for each in follow], max(np.abs(x).max(), band))

    controlled = Field(plant, certificate, Feedback(certificate, hold), bound)
    horizon = _horizon(
        1.0 if network.discrete else hold[hold > 0].min(initial=inf), time, max_steps
    )
    closed = runs.closed_loop(certificate, controlled, x, trace(), horizon)
    span = time or closed.trace.times[-1] or 1 / certificate.decay_rate
    horizon = runs.Horizon(span, int(np.clip(_OPEN_WORK // network.size, *_OPEN_STEPS)))
    radius = certificate.radius if certificate.verdict != "global" else None
    return Trial(
        certificate=certificate,
        is_fitted=isinstance(plant, FittedPlant),
        same_network=spec is None or difference(network, spec.network) is None,
        half_width=half_width,
        seed=None if isinstance(start, np.ndarray) else seed,
        outside_radius=radius is not None and bool(np.linalg.norm(x, axis=1).max() > radius),
        hold=float(hold.max()),
        hold_is_covered=bool((hold <= covered).all()),
        is_disturbed=bool(bound.any()),
        closed=closed,
        open=runs.open_loop(
            certificate, Field(plant, certificate, None, bound), x, trace(), horizon
        ),
    )


def _plant(
    certificate: NetworkProof, spec: Spec | None, allow_code: bool
) -> tuple[Dynamics, Floats]:
    """The plant to run, and the size (members, width) of the disturbance to add to it."""
    network = certificate.network
    bound = np.zeros((network.size, network.graph.width))
    for group in network.groups:
        if group.disturbance is not None:
            rows = slice(group.first, group.first + group.count)
            bound[rows, : len(group.states)] = group.disturbance.max
    if spec is None:
        return FittedPlant(certificate), bound
    _require_same_sizes(network, spec.network)
    simulations = [each for each in spec.sources if isinstance(each, Simulation)]
    if len(simulations) < len(spec.sources):
        return FittedPlant(certificate), bound
    # Without `add_noise`, the declared disturbance stands for terms in the simulator's formulas.
    counts = [group.count for group in spec.network.groups]
    added = np.repeat([each.add_noise for each in simulations], counts)
    return TruePlant(build_plant(spec, allow_code), network), bound * added[:, None]


def _holds(network: Network, sample_time: float | None) -> Floats:
    """How long each member's input is held: as certified, or else `sample_time`."""
    if sample_time is not None and network.discrete:
        raise InputError("--sample-time is for continuous time, and this certificate is discrete.")
    if sample_time is not None and not (sample_time >= 0 and isfinite(sample_time)):
        raise InputError(
            f"--sample-time is {sample_time:g}. Give a positive time, or 0 for continuous feedback."
        )
    holds = [
        (group.sample_time or 0.0 if sample_time is None else sample_time) * bool(group.inputs)
        for group in network.groups
    ]
    return np.repeat(holds, [group.count for group in network.groups]) * (not network.discrete)


def _horizon(period: float, time: float | None, max_steps: int | None) -> runs.Horizon:
    """For a loop that is sampled every `period`, which is infinite for continuous feedback."""
    end = time or _SAMPLES * period
    samples = 0 if period == inf else ceil(min(end / period, 1e9))
    return runs.Horizon(end, max_steps or max(_STEPS, _STEPS_PER_SAMPLE * samples), time is None)


def _track(network: Network, members: int | Ints) -> Track:
    if isinstance(members, np.ndarray):
        return Track(network.group_of(members[0]), members)
    return Track.around(network.group_of(members), members)


def _sizes(network: Network) -> Ints:
    sizes = [(len(group.states), len(group.inputs)) for group in network.groups]
    return np.repeat(sizes, [group.count for group in network.groups], axis=0)


def _require_same_sizes(ours: Network, theirs: Network) -> None:
    remedy = "Name the spec that the certificate was made from."
    if ours.discrete != theirs.discrete:
        raise InputError(f"the spec and the certificate differ in `time`. {remedy}")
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
