"""A state that the log lacks, which shows as a residual that remembers the past."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.spec_lines import line
from ddgas.identification.diagnosis.whiteness import autocorrelation, fall, serial_correlation
from ddgas.model.arrays import Floats, Ints

_MOST_SAMPLES = 20_000
_GRID = 12
_CORRELATED = 0.3
_LEAST_FALL = 1.8  # past samples also predict sensor noise's share of a step, by up to sqrt(2)


def hidden_state(case: Case, states: Ints) -> Iterator[Finding]:
    """The finding that a first-order lag of the states and inputs acts on the equations."""
    regression, length = case.regression, case.recording.length
    spare = regression.freedom[states].min() - 2 * case.signals.shape[1]
    residual = regression.residual[:, states]
    remembers = serial_correlation(residual, case.memory).any() or (
        case.group.discrete and (autocorrelation(residual, 1) > _CORRELATED).any()
    )
    if spare < 20 or length > _MOST_SAMPLES or not remembers:
        return
    lags = np.geomspace(0.5, length, _GRID)
    for _ in range(4):
        trials = [_with_lag(case, states, lagged) for lagged in _lagged(case, lags)]
        falls = [np.prod([fall(regression, t.regression, k) for k in states]) for t in trials]
        best = int(np.argmax(falls))
        lags = np.geomspace(lags[max(0, best - 1)], lags[min(len(lags) - 1, best + 1)], _GRID // 2)
    if max(fall(regression, trials[best].regression, k) for k in states) < _LEAST_FALL:
        return
    text = "A state seems to be missing: the residual depends on the past of the logged signals."
    price = 4.0 * trials[best].extra[-1][1].sum()
    yield Finding("missing_state", text, missing_state_remedy(case), trials[best], price)


def missing_state_remedy(case: Case) -> str:
    """What to do about a state that was not logged."""
    keys = line("history", case.group.history + 1)
    if not case.group.discrete:
        keys = f"{line('time', 'discrete')} with {keys}"
    return f"Log the missing state, or use {keys}, so that past samples stand in for it."


def _with_lag(case: Case, states: Ints, lagged: Floats) -> Case:
    mask = np.zeros((len(case.group.states), lagged.shape[1]), dtype=bool)
    mask[states] = True
    return replace(case, extra=(*case.extra, (lagged, mask)))


def _lagged(case: Case, lags: Floats) -> Floats:
    """z(k+1) = a z(k) + (1 - a) s(k), a = exp(-1 / lag), as an array (lags, T, signals + 1).

    s are the member's signals; the last column is the free response, from z = 1 in each run.
    """
    signals = np.pad(np.nan_to_num(case.signals), ((0, 0), (0, 1)))
    pole, run = np.exp(-1 / lags)[:, None], case.recording.run
    lagged = np.zeros((len(signals), len(lags), signals.shape[1]))
    lagged[:, :, -1] = 1.0
    for k in np.flatnonzero(np.diff(run) == 0).tolist():
        lagged[k + 1] = pole * lagged[k] + (1 - pole) * signals[k]
    return lagged.swapaxes(0, 1)
