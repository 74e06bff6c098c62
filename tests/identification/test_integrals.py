"""Logs with no derivatives: the hold, the quadrature estimate, single steps and clocks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from ddgas.errors import Misfit, PoorData
from ddgas.identification.identify import identify
from tests.identification.records import (
    edges,
    inside,
    integrate,
    network_of,
    objections,
    recorded,
    unit,
)

TIME = 0.01 * np.arange(200)


def inputs(members=1):
    steps = np.random.default_rng(0).uniform(-3, 3, (members, 50, 1))
    return steps.repeat(4, 1)


@pytest.fixture(scope="module")
def bilinear():
    u = inputs()
    x = integrate(lambda x, u, t: -3 * np.sin(x) + (1 + 0.5 * x) * u, np.array([[2.0]]), u, TIME, 4)
    network = network_of(unit(["x"], functions=["sin(x)", "x*u"]))
    samples = (recorded(x, u, time=TIME),)
    return network, samples, *identify(network, samples)


def test_a_function_of_a_held_input_is_integrated_with_the_hold(bilinear):
    plants = bilinear[2][0]
    assert inside(plants, [0, 1, -3, 0.5]) and plants.radius.max() < 0.02
    assert objections(*bilinear) == ""


@pytest.mark.parametrize("version", [1, 2])
def test_an_edited_quadrature_bound_is_rejected(bilinear, version):
    network, samples, (plants,), links = bilinear
    edited = replace(plants, quadrature=0.9 * plants.quadrature)
    assert objections(network, samples, (edited,), links, version) == (
        "its quadrature bound is below the one that its samples give"
    )


@pytest.mark.parametrize("window", [1, 66, 99])
def test_a_declared_quadrature_bound_cannot_be_passed_off_as_estimated(window):
    u, x = inputs(), [1.0]
    decay = expm(np.array([[-300 * 0.01]]))[0, 0]
    for push in u[0, :-1, 0]:
        x.append(decay * x[-1] + (1 - decay) / 300 * push)
    samples = (recorded(np.array(x)[None, :, None], u, time=TIME),)
    (plants,), links = identify(network_of(unit(["x"], noise={"quadrature": 1e-9})), samples)
    assert not inside(plants, [-300, 1])  # the false declaration gives a false box
    edited = replace(plants, window=np.array([window]), radius=plants.radius + 1e-3)
    assert objections(network_of(unit(["x"])), samples, (edited,), links)
    with pytest.raises(PoorData):
        identify(network_of(unit(["x"])), samples)


@pytest.mark.parametrize("version", [1, 2])
def test_one_bad_sample_inside_a_window_is_a_misfit(version):
    u = inputs()
    x = integrate(lambda x, u, t: u - x, np.array([[1.0]]), u, TIME, 1)
    network = network_of(unit(["x"], noise={"state": 1e-3}))
    plants, links = identify(network, (recorded(x, u, time=TIME),))
    assert plants[0].window[0] >= 4
    x[0, 101] += 0.01
    spiked = (recorded(x, u, time=TIME),)
    assert "single step" in objections(network, spiked, plants, links, version)
    with pytest.raises(Misfit):
        identify(network, spiked)


@pytest.mark.parametrize("rms", [{}, {"rms": [0, 0.5]}], ids=["max", "rms"])
def test_a_disturbance_that_switches_within_each_step_is_covered(rms):
    # Its mean over a step is zero, so only the quadrature error of the first equation shows it.
    time = np.cumsum(np.random.default_rng(1).uniform(0.005, 0.015, 200))

    def slope(x, u, t):
        k = np.searchsorted(time, t, "right") - 1
        w = 0.5 if t - time[k] < 0.49 * (time[k + 1] - time[k]) else -0.5
        return np.column_stack([x[:, 1], u[:, 0] + w])

    u = inputs()
    samples = (recorded(integrate(slope, np.ones((1, 2)), u, time, 2), u, time=time),)
    network = network_of(unit(["a", "b"], disturbance={"max": [0, 0.5]} | rms))
    plants, links = identify(network, samples)
    assert inside(plants[0], [[0, 1, 0], [0, 0, 1]]) and plants[0].radius[0, 1, 2] < 0.5
    assert objections(network, samples, plants, links) == ""


def test_a_neighbour_that_was_sampled_later_is_covered():
    late, u = 0.002, np.zeros((1, 200, 0))
    driver, driven = np.exp(-2 * (TIME + late)), np.exp(-TIME) - np.exp(-2 * TIME)
    samples = tuple(
        recorded(x[None, :, None], u, dx[None, :, None], time, first=first, time_error=late / 2)
        for first, (x, dx, time) in enumerate(
            [(driver, -2 * driver, TIME + late), (driven, np.exp(-2 * TIME) - driven, TIME)]
        )
    )
    link = {"edges": edges((0, 1)), "coupling": "unknown"}
    network = network_of(unit(["x"], [], count=2), network=link)
    (plants,), links = identify(network, samples)
    assert inside(plants, [[[-2]], [[-1]]]) and inside(links, 1) and plants.skew[0] >= late
    assert objections(network, samples, (plants,), links) == ""
    assert "`skew`" in objections(network, samples, (replace(plants, skew=0 * plants.skew),), links)
