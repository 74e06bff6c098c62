"""The closed-loop run, which is judged, and the open-loop run, which is for comparison."""

from dataclasses import dataclass
from math import inf, isfinite, log
from typing import Literal

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.simulation.closed_loop.field import Field
from ddgas.simulation.closed_loop.lyapunov import Lyapunov
from ddgas.simulation.closed_loop.stepper import Stepper
from ddgas.simulation.closed_loop.trace import Trace

End = Literal["settled", "horizon", "at_rest", "diverged", "step_limit", "rounding", "failed"]
COMPLETE: tuple[End, ...] = ("settled", "horizon", "at_rest")

_SETTLED = 1e-6  # of the states; V falls by its square
_AT_REST = 1e-30
_FALLEN = log(1e-6)  # V must get this far before the operating point's rounding may end a run
_DIVERGED = 1e6
_SLACK = 1e-5  # on log V, per unit that it has moved: a hundred times the integrator's tolerance
_SWAMPED = 0.1  # the share of V' that may be rounding error
_AFTERMATH = 300  # steps shown after a violation


@dataclass(eq=False)
class Run:
    """A path, why it ended, and for a closed loop how it compares with the certificate."""

    trace: Trace
    end: End = "step_limit"
    steps: int = 0
    implicit_steps: int = 0
    least_rate: float = inf  # of -V'/V
    left_envelope: float | None = None  # the first time at which V was above it
    too_slow: float | None = None  # the first time at which V' > -decay_rate V

    @property
    def violated(self) -> bool:
        """Whether the path contradicts the claimed decay."""
        return self.left_envelope is not None or self.too_slow is not None


@np.errstate(all="ignore")
def closed_loop(
    field: Field,
    v: Lyapunov,
    start: Floats,
    trace: Trace,
    rate: float,
    time: float | None,
    steps: int,
) -> Run:
    """Integrate to `time`, or without one until V and every state have all but vanished."""
    run, stepper = Run(trace), Stepper(field, start, time or inf)
    origin, checked, highest = v.log(start), 0, 0.0
    trace.add(0.0, start, 0.0)
    while True:
        t, x = stepper.t, stepper.x
        velocity = field(x)
        noise = field.rounding(x, velocity) + field.rest_error
        slope, (doubt, floor) = v.slope(x, velocity, noise, field.rest_error)
        if not isfinite(slope + doubt):
            run.end = "failed"
            break
        run.least_rate = min(run.least_rate, slope)
        if run.too_slow is None and slope + doubt < rate:
            run.too_slow = t
        for when, level in zip(trace.times[checked:], trace.log_v[checked:], strict=True):
            if run.left_envelope is None and level + rate * when > _SLACK * (1 + abs(level)):
                run.left_envelope = when
        highest, checked = max(highest, *trace.peak[checked:]), len(trace.times)

        # With very unequal weights V does not see the light members, and a chain may swell by
        # many orders: so the states must fall too, from their height and to within their start.
        size = trace.peak[-1] / min(highest, trace.peak[0] / _SETTLED)
        left = max(size, np.exp(trace.log_v[-1] / 2))
        visible = _SWAMPED * (abs(slope) + rate)
        if run.violated:
            steps = min(steps, stepper.steps + _AFTERMATH)
        if t == time:
            run.end = "horizon"
        elif time is None and left < _SETTLED:
            run.end = "settled"
        elif left < _AT_REST or (floor > visible / 100 and trace.log_v[-1] < _FALLEN):
            run.end = "at_rest"
        elif run.violated and _has_diverged(trace):
            run.end = "diverged"
        elif doubt > visible:
            run.end = "rounding"
        elif stepper.steps < steps:
            if _advance(stepper, v, noise, trace, origin):
                continue
            run.end = "failed"
        break
    return _finished(run, stepper)


@np.errstate(all="ignore")
def open_loop(
    field: Field, v: Lyapunov, start: Floats, trace: Trace, time: float, steps: int
) -> Run:
    """Integrate to `time`, unless the path blows up or spins too fast to follow."""
    run, stepper, origin = Run(trace), Stepper(field, start, time), v.log(start)
    trace.add(0.0, start, 0.0)
    while run.end == "step_limit" and stepper.steps < steps:
        if not (
            np.isfinite(field(stepper.x)).all()
            and _advance(stepper, v, field.rest_error, trace, origin)
        ):
            run.end = "failed"
        elif _has_diverged(trace):
            run.end = "diverged"
        elif stepper.t == time:
            run.end = "horizon"
        elif trace.peak[-1] < _AT_REST * trace.peak[0]:
            run.end = "at_rest"
    return _finished(run, stepper)


def _advance(stepper: Stepper, v: Lyapunov, noise: Floats, trace: Trace, origin: float) -> bool:
    # Resolve each state as finely as V needs, and as its own plot needs.
    scale = np.minimum(v.fair_share(stepper.x), np.abs(stepper.x).mean())
    if not stepper.advance(np.maximum(scale, np.finfo(float).tiny ** 0.9), noise):
        return False
    for t, x in (*stepper.inside(), (stepper.t, stepper.x)):
        trace.add(t, x, v.log(x) - origin)
    return True


def _has_diverged(trace: Trace) -> bool:
    return trace.peak[-1] > _DIVERGED * trace.peak[0]


def _finished(run: Run, stepper: Stepper) -> Run:
    run.steps, run.implicit_steps = stepper.steps, stepper.implicit_steps
    if run.end == "failed" and _has_diverged(run.trace):
        run.end = "diverged"
    return run
