"""The box of plants holds every plant that the samples allow, the extreme ones included."""

from dataclasses import replace

import numpy as np
import pytest

from ddgas.model.ball import Ball
from ddgas.model.group import Noise, OperatingPoint, SubsystemGroup
from ddgas.model.monomials import monomials
from ddgas.verification.data.box import enclose
from ddgas.verification.data.continuous import window_steps
from ddgas.verification.data.system import Equations
from ddgas.verification.data.witness import fits
from tests.model.test_ball import exact, holds

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

ALL = ((True,) * 3,) * 2
GROUP = SubsystemGroup(
    "unit", 0, 1, ("x", "y"), ("u",), monomials(2, 1, 1), ALL, OperatingPoint(np.zeros((1, 3)))
)
PLANT = np.array([[[1.5, -2.0, 0.0], [0.25, 3.0, 1.0]]])


def box_of(regressors, targets, group=GROUP, guess=PLANT + 0.01):
    system = Equations(regressors, targets, group.mask)
    return enclose(group, system, guess, system.residual(guess))


def regressors(seed, samples=9):
    return np.random.default_rng(seed).integers(-999, 999, (1, samples, 3)) / 256


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("column", range(3))
def test_the_worst_errors_in_both_sides_stay_inside(seed, column):
    Z, error = regressors(seed), 2.0**-7
    push = np.sign(np.linalg.pinv(Z)[:, column])[..., None]
    logged = Z - error * push * np.sign(PLANT[:, :1])
    box = box_of(
        Ball(logged, np.full(Z.shape, error)),
        Ball(Z @ PLANT.mT + error * push, np.full((1, 9, 2), error)),
    )
    assert holds(box, exact(PLANT))
    assert abs(box.mid - PLANT)[0, 0, column] > 0.8 * box.rad[0, 0, column]  # and it is tight


@pytest.mark.parametrize("column", range(3))
def test_the_worst_error_of_bounded_energy_stays_inside(column):
    Z, group = regressors(0), replace(GROUP, noise=Noise(energy=((0.3, 0.4), (0.0, 0.1))))
    worst = np.linalg.pinv(Z)[0, column]
    error = np.outer(worst / np.linalg.norm(worst), [0.4999, 0.0])
    box = box_of(Ball(Z), Ball(Z @ PLANT.mT + error).widened(1e-9), group)
    assert holds(box, exact(PLANT))
    assert abs(box.mid - PLANT)[0, 0, column] > 0.9 * box.rad[0, 0, column]


@pytest.mark.parametrize("fault", ["short", "dependent", "blurred", "overflowing"])
def test_data_that_does_not_confine_the_plant_gives_no_box(fault):
    Z = regressors(0, 2 if fault == "short" else 9) * (1e307 if fault == "overflowing" else 1)
    if fault == "dependent":
        Z[..., 2] = Z[..., 0] - Z[..., 1]
    box = box_of(Ball(Z).widened(4.0 * (fault == "blurred")), Ball(Z @ PLANT.mT * 9).widened(1e-9))
    assert not np.isfinite(box.rad).any()


@pytest.mark.parametrize(
    ("factor", "residual", "expected"),
    [
        ([[5, 0], [0, 1]], [[3, 0], [4, 0]], [True, True]),  # on the bound
        ([[5, 0], [0, 1]], [[3, 0], [4 + 1e-13, 0]], [False, True]),
        ([[1, 0], [1, 0]], [[0.6, 0.6], [0.7, 0.7]], [True, True]),  # a singular bound
        ([[1, 0], [1, 0]], [[0.5, 0.5], [1e-7, -1e-7]], [False, False]),
        ([[1e200, 1e200], [1e200, -1e200], [1e200, 0]], [[0, 0, 0]], [False] * 3),
        ([[1, 0], [0, 1]], [[np.nan, 0], [0, 0]], [False, False]),
    ],
)
def test_the_energy_bound_is_tested_with_no_tolerance(factor, residual, expected):
    group = replace(GROUP, noise=Noise(energy=np.array(factor, dtype=float)))
    assert fits(group, Ball([residual]))[0].tolist() == expected


def test_no_window_crosses_between_runs():
    run = np.array([0, 0, 0, 0, 0, 1, 2, 2, 2, 2])
    assert window_steps(run, 2).tolist() == [[0, 1], [2, 3], [6, 7]]
