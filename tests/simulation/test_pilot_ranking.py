"""The short cuts in choosing an input amplitude give what the plain computation gives."""

import numpy as np

from ddgas.simulation.experiments.pilot_ranking import GOOD_ENOUGH, _scored_as_needed
from ddgas.simulation.experiments.pseudoinverse import pseudoinverses


def winner(worst):
    return np.argmax(worst <= GOOD_ENOUGH * worst.min())


def test_skipping_trials_never_changes_the_winner():
    rng, rows, skipped = np.random.default_rng(0), np.arange(40).reshape(10, 4), 0
    for _ in range(200):
        scores = np.exp(rng.normal(size=(10, 1)) + 0.3 * rng.normal(size=(10, 4)))
        scores[rng.random((10, 4)) < 0.05] = np.inf
        bounds = _scored_as_needed(scores.ravel().take, rows)
        assert (winner(bounds), bounds.min()) == (winner(scores.max(1)), scores.max(1).min())
        skipped += (bounds < scores.max(1)).sum()
    assert skipped > 200


def test_wide_matrices_get_numpys_pseudoinverse():
    z = np.random.default_rng(0).normal(size=(110, 150, 2))
    assert np.allclose(pseudoinverses(z).transpose(2, 0, 1), np.linalg.pinv(z.T))
