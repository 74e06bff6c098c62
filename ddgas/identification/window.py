"""How many steps each equation of the integral form spans."""

import numpy as np

from ddgas.verification.data.continuous import window_steps
from ddgas.verification.data.equations import equations
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.least_squares import least_squares


def choose_window(evidence: Evidence) -> int:
    """Steps per integral: long windows dilute the error in the states, but are fewer.

    The first member decides for all. The result is 0 if there is no integral form.
    """
    if not evidence.is_integral:
        return 0
    group, first, mask = evidence.group, evidence[:1], evidence.mask
    if not mask.any():
        return 1
    best, least, window = 1, np.inf, 1
    while len(window_steps(first.recording.run, window)) >= 4 * mask.shape[1]:
        system = equations(first, np.zeros((1, len(group.states))), window)
        spread = least_squares(system, mask)[1][:, mask]
        if (width := np.exp(np.log(spread + 1e-300).mean())) < 0.8 * least:
            best, least = window, width
        # The declared and the estimated errors of a step's mean do not shrink with the window.
        if group.noise.energy is not None or width < 1e-6:
            break
        window *= 2
    return best
