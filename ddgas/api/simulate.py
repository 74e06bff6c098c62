"""Running a certificate's controllers in closed loop."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddgas.api.arguments import PathLike, as_path, finite_array, in_arguments, naming_arguments
from ddgas.api.certificate import Certificate, load
from ddgas.api.claim import check_member
from ddgas.errors import InputError
from ddgas.model.arrays import Floats, Ints
from ddgas.model.network import Network
from ddgas.simulation import closed_loop
from ddgas.simulation.closed_loop import findings
from ddgas.simulation.closed_loop.trace import Run
from ddgas.sources.spec import Spec, load_spec, parse_spec

_KEPT = 200  # members whose paths are kept unless `members` names others


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """One run.

    Attributes:
        t: The times, (points,); in discrete time, the numbers of the steps.
        x, u: By member, its states (points, states) and inputs (points, inputs), as logged.
        v: V / V(0) of the whole network, (points,).
        end: Why the run ended, as `end` in `ddgas simulate --json`.
    """

    t: Floats
    x: dict[int, Floats]
    u: dict[int, Floats]
    v: Floats
    end: str

    def __repr__(self) -> str:
        return f"<Trajectory: {len(self.t)} points to t = {self.t[-1]:.4g}, {self.end}>"


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What `simulate` found. Printing it gives the report of `ddgas simulate`.

    Attributes:
        ok: Whether the closed loop was followed to its end, and did as certified all along.
        outcome: That, in a few words.
        plant: "simulator", or "fitted model".
        peak_input: The largest |u| that a controller asked for, before any limit.
        notes: Remarks and remedies.
        closed_loop, open_loop: The runs with the controllers, and with constant inputs.
    """

    ok: bool
    outcome: str
    plant: str
    peak_input: float
    notes: tuple[str, ...]
    closed_loop: Trajectory
    open_loop: Trajectory
    _rows: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Simulation on the {self.plant}: {self.outcome}>"

    def __str__(self) -> str:
        return "\n  ".join((self.outcome, *self._rows))


@naming_arguments
def simulate(
    certificate: Certificate | PathLike,
    spec: PathLike | Mapping[str, Any] | None = None,
    *,
    start: float | Sequence[ArrayLike] | Floats | None = None,
    time: float | None = None,
    sample_time: float | None = None,
    seed: int = 0,
    max_steps: int | None = None,
    members: Iterable[int] | None = None,
    allow_code: bool = False,
) -> Simulation:
    """Run the network with and without its controllers, and compare it with the certificate.

    The inputs are held and limited as the certificate states, and a declared disturbance acts at
    its maximum. A path that contradicts the claim gives `ok` False, and raises nothing.

    Args:
        certificate: A certificate, or the path of one, which is not checked.
        spec: A spec whose simulator is the true plant. Without one, the fitted model runs.
        start: A half-width around the operating point, within which each state is drawn; or the
            states themselves, as logged, where start[i] is that of subsystem i.
        time: The horizon, in steps if time is discrete. By default, until the state settles.
        sample_time: Hold every input for this long instead; 0 is continuous feedback.
        seed: Draws the start.
        max_steps: The most steps that the closed loop may take.
        members: The subsystems whose states and inputs are kept; by default the first 200.
        allow_code: Whether to run a Python simulator that the spec names.

    >>> import ddgas
    >>> x, u = np.random.default_rng(0).normal(size=(2, 20, 1))
    >>> certificate = ddgas.synth(ddgas.Group(x, u, dx=x + u, monomials=1))
    >>> simulate(certificate, start=[[2.0]])
    <Simulation on the fitted model: V stays under the certified envelope>
    """
    if not isinstance(certificate, Certificate):
        certificate = load(as_path(certificate, "certificate"), verify=False, data=False)
    proof = certificate._content
    _check_numbers(time=time, sample_time=sample_time)
    _check_count("seed", seed, 0)
    _check_count("max_steps", 1 if max_steps is None else max_steps, 1)
    trial = closed_loop.simulate(
        proof,
        _read(spec),
        start=_start(proof.network, start),
        time=time,
        sample_time=sample_time,
        seed=seed,
        max_steps=max_steps,
        allow_code=allow_code,
        follow=_by_group(proof.network, members),
    )
    fields = findings.fields(trial)
    return Simulation(
        ok=trial.ok,
        outcome=fields["outcome"],
        plant=fields["plant"],
        peak_input=trial.closed.peak_input,
        notes=tuple(map(in_arguments, fields["notes"])),
        closed_loop=_trajectory(trial.closed),
        open_loop=_trajectory(trial.open),
        _rows=tuple(f"{name:11}  {in_arguments(text)}" for name, text in findings.rows(trial)),
    )


def _read(spec: PathLike | Mapping[str, Any] | None) -> Spec | None:
    if isinstance(spec, str | os.PathLike):
        return load_spec(as_path(spec, "spec"))
    if spec is not None and not isinstance(spec, Mapping):
        raise InputError("spec must be a path or a mapping. Leave it out to run the fitted model.")
    return None if spec is None else parse_spec(spec)


def _start(network: Network, start: Any) -> float | Floats | None:
    """A half-width as it is, and states as deviations (members, width)."""
    if start is None or isinstance(start, Real):
        return None if start is None else float(start)
    if (
        isinstance(start, str)
        or not np.iterable(start)
        or len(start := list(start)) != network.size
    ):
        raise InputError(
            f"start must be a half-width, or a state for each of the {network.size:,} subsystems."
        )
    x = np.zeros(network.state_points.shape)
    for member, values in enumerate(start):
        names, state = network.group_of(member).states, finite_array(values, f"start[{member}]")
        if state.size != len(names):
            raise InputError(f"start[{member}] must hold one value for each of {', '.join(names)}.")
        x[member, : len(names)] = state.ravel() - network.state_points[member, : len(names)]
    if not x.any():
        raise InputError("start is the operating point, where V is zero. Start away from it.")
    return x


def _by_group(network: Network, members: Iterable[int] | None) -> list[Ints]:
    if members is None:
        members = range(min(network.size, _KEPT))
    if not isinstance(members, Iterable):
        raise InputError("members must be a list of the subsystems' numbers.")
    kept = np.unique([check_member(network, each, "an entry of members") for each in members])
    parts = np.split(kept, np.searchsorted(kept, [group.first for group in network.groups]))
    return [part for part in parts if len(part)]


@np.errstate(over="ignore")
def _trajectory(run: Run) -> Trajectory:
    x, u = {}, {}
    for track in run.trace.tracks:
        signals = np.dstack([track.states, track.inputs]) + track.group.points(track.members)
        for column, member in enumerate(track.members.tolist()):
            x[member], u[member] = np.hsplit(signals[:, column], [len(track.group.states)])
    return Trajectory(np.array(run.trace.times), x, u, np.exp(run.trace.log_v), run.end)


def _check_numbers(**values: object) -> None:
    for name, value in values.items():
        if value is not None and not isinstance(value, Real):
            raise InputError(f"{name} is {value!r}. Give a number.")


def _check_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")
