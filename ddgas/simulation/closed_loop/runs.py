"""The closed-loop run, which is judged, and the open-loop run, which is for comparison."""

from dataclasses import dataclass
from math import inf, isfinite, log
from typing import NamedTuple

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.simulation.closed_loop.claims import Claims
from ddgas.simulation.closed_loop.field import Field
from ddgas.simulation.closed_loop.lyapunov import Lyapunov
from ddgas.simulation.closed_loop.stepper import stepper_for
from ddgas.simulation.closed_loop.trace import End, Run, Trace

_SETTLED = 1e-6  # of the states; V falls by its square
_AT_REST = 1e-30
_FALLEN = log(1e-6)  # V must get this far before the operating point's rounding may end a run
_SWAMPED = 0.1  # the share of V' that may be rounding error
_AFTERMATH = 300  # steps shown after a violation
_STAY = 10.0  # time constants of V for which a disturbed run must stay in its band


@dataclass(frozen=True)
class Horizon:
    """When a run ends: at `time` or after `steps`, or earlier if it may settle first."""

    time: float
    steps: int
    may_settle: bool = False


class _Slope(NamedTuple):
    rate: float  # -V'/V
    doubt: float  # how far rounding could move it,
    floor: float  # and the part of that which comes from the operating point
    noise: Floats  # the rounding in x'


class _Path:
    """A run in progress."""

    def __init__(self, field: Field, v: Lyapunov, start: Floats, trace: Trace, end: float) -> None:
        self.field, self.v, self.trace, self.run = field, v, trace, Run(trace)
        self.stepper, trace.log_start = stepper_for(field, start, end), v.log(start)
        self.highest = 0.0  # of the largest state
        self._record(0.0, start, self._inputs())

    def advance(self, noise: Floats) -> list[tuple[float, Floats, float]]:
        """Take a step; give (t, x, log V/V(0)) at its recorded points, or none if it failed."""
        stepper, before = self.stepper, self._inputs()
        # Resolve each state as finely as V needs, and as its own plot needs.
        scale = np.minimum(self.v.fair_share(stepper.x), np.abs(stepper.x).mean())
        if not stepper.advance(np.maximum(scale, np.finfo(float).tiny ** 0.9), noise):
            return []
        points = [self._record(t, x, self._inputs(x, before)) for t, x in stepper.inside()]
        return [*points, self._record(stepper.t, stepper.x, self._inputs())]

    def finished(self, end: End) -> Run:
        """The run, which ended for this reason."""
        run = self.run
        run.steps, run.implicit_steps = self.stepper.steps, self.stepper.implicit_steps
        run.end = "diverged" if end == "failed" and self.trace.has_diverged else end
        return run

    def _inputs(self, x: Floats | None = None, held: Floats | None = None) -> Floats | None:
        """The inputs now; or at an x within the last step, during which `held` ones applied."""
        if not self.trace.tracks:
            return None
        now, feedback = self.field.inputs(self.stepper.x if x is None else x), self.field.feedback
        if held is None or feedback is None:
            return now
        return np.where(feedback.hold[:, None] > 0, held, now)

    def _record(self, t: float, x: Floats, u: Floats | None) -> tuple[float, Floats, float]:
        self.trace.add(t, x, self.v.log(x) - self.trace.log_start, u)
        self.highest = max(self.highest, self.trace.peak[-1])
        return t, x, self.trace.log_v[-1]


@np.errstate(all="ignore")
def closed_loop(
    certificate: NetworkProof, field: Field, start: Floats, trace: Trace, horizon: Horizon
) -> Run:
    """Follow the loop, and compare it with the certificate at every step."""
    assert field.feedback is not None
    path = _Path(field, Lyapunov(certificate), start, trace, horizon.time)
    claims, stepper = Claims(certificate, path.v, start, path.run), path.stepper
    disturbed, most_steps = certificate.settling is not None, horizon.steps
    # With a hold or a disturbance V may rise for a while, and only its envelope is claimed.
    smooth = not (disturbed or field.discrete or field.is_sampled)
    claims.at_point(0.0, start, 0.0)
    while True:
        claims.on_inputs(stepper.t, stepper.x, field.feedback)
        if not (disturbed or stepper.x.any()):  # a map can reach the operating point exactly
            return path.finished("at_rest")
        slope = _slope(path) if smooth else _mean_slope(path)
        if not isfinite(slope.rate + slope.doubt):
            return path.finished("failed")
        if smooth:
            claims.on_rate(stepper.t, slope.rate, slope.doubt)
        elif field.discrete and stepper.steps and not disturbed:
            claims.on_step(slope.doubt)
        if path.run.violated:
            most_steps = min(most_steps, stepper.steps + _AFTERMATH)
        if end := _end(path, slope, claims.exponent, horizon, disturbed):
            return path.finished(end)
        if stepper.steps >= most_steps:
            return path.finished("step_limit")
        if not (points := path.advance(slope.noise)):
            return path.finished("failed")
        for point in points:
            claims.at_point(*point)


@np.errstate(all="ignore")
def open_loop(
    certificate: NetworkProof, field: Field, start: Floats, trace: Trace, horizon: Horizon
) -> Run:
    """Follow the plant to the horizon, unless it blows up or spins too fast to follow."""
    path = _Path(field, Lyapunov(certificate), start, trace, horizon.time)
    while path.stepper.steps < horizon.steps:
        if not (np.isfinite(field(path.stepper.x)).all() and path.advance(field.rest_error)):
            return path.finished("failed")
        if trace.has_diverged:
            return path.finished("diverged")
        if path.stepper.t >= horizon.time:
            return path.finished("horizon")
        if trace.peak[-1] < _AT_REST * trace.peak[0]:
            return path.finished("at_rest")
    return path.finished("step_limit")


def _slope(path: _Path) -> _Slope:
    field, x = path.field, path.stepper.x
    velocity = field(x)
    noise = field.rounding(x, velocity) + field.rest_error
    rate, (doubt, floor) = path.v.slope(x, velocity, noise, field.rest_error)
    return _Slope(rate, doubt, floor, noise)


def _mean_slope(path: _Path) -> _Slope:
    """The rate since the start, for paths whose slope at an instant says nothing."""
    x, noise = path.stepper.x, path.field.rest_error
    if not x.any():
        return _Slope(0.0, 0.0, 0.0, noise)
    (floor,) = path.v.slope(x, 0 * x, noise).doubts if noise.any() else (0.0,)
    return _Slope(-path.trace.log_v[-1] / (path.stepper.t or inf), floor, floor, noise)


def _end(
    path: _Path, slope: _Slope, exponent: float, horizon: Horizon, disturbed: bool
) -> End | None:
    run, trace, t = path.run, path.trace, path.stepper.t
    # With very unequal weights V does not see the light members, and a chain may swell by
    # many orders: so the states must fall too, from their height and to within their start.
    size = trace.peak[-1] / min(path.highest, trace.peak[0] / _SETTLED)
    left = max(size, np.exp(trace.log_v[-1] / 2))
    settled = left < _SETTLED
    if disturbed:
        since = run.in_band_since
        settled = since is not None and t >= max(2 * since, since + _STAY / exponent)
    visible = _SWAMPED * (abs(slope.rate) + exponent)
    if t >= horizon.time:
        return "horizon"
    if horizon.may_settle and settled:
        return "settled"
    if left < _AT_REST or (slope.floor > visible / 100 and trace.log_v[-1] < _FALLEN):
        return "at_rest"
    if run.violated and trace.has_diverged:
        return "diverged"
    return "rounding" if slope.doubt > visible and not disturbed else None
