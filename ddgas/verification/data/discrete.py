"""The regression in discrete time: the next state against the terms at the present one."""

import numpy as np

from ddgas.model.ball import Ball
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.signals import deviation, samples_with_past, true_values
from ddgas.verification.data.system import Equations, even_weights, with_declared_bounds


def step_equations(evidence: Evidence) -> Equations:
    """x(k+1) - known links = Theta psi(k) + w(k), at each step whose past was logged.

    The rows of earlier values hold by construction, so their known part is left out of both sides.
    """
    group, recording = evidence.group, evidence.recording
    outputs = len(group.measured)
    now = samples_with_past(recording.run, evidence.history)
    if recording.derivatives is None:
        has_next = np.append(np.diff(recording.run) == 0, False)
        now, steps = now[has_next[now]], int(has_next.sum())
        following = evidence.signals[:, now + 1, :outputs]
    else:
        logged = true_values(group, recording.derivatives, group.noise.state)
        following = deviation(logged[:, now], evidence.points[:, 0, :outputs])
        steps = recording.length
    targets = Ball(np.zeros((recording.count, len(now), len(group.states))))
    targets[..., :outputs] = following.widened(
        np.array((group.noise.derivative or (0.0,))[:outputs])
    )
    system = Equations(
        evidence.regressors()[:, now], targets - evidence.drive[:, now], evidence.mask
    )
    return with_declared_bounds(group, system, even_weights(len(now), steps))
