"""Discrete time, past values, offsets and the ellipsoid of plants, against plain least squares."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from ddgas.errors import Misfit
from ddgas.identification.identify import identify
from ddgas.model.group import OperatingPoint
from tests.identification.records import inside, network_of, objections, recorded, unit

# y+ = 1.5 y - 0.6 y_lag1 + 0.2 u_lag1 + 0.4 u + 0.3, in the order of the group's terms.
ARX = np.array([1.5, -0.6, 0.2, 0.4, 0.3])


def arx_log(w, seed=0, drift=0.0):
    """y and u (1, samples, 1) under the disturbances w, and the regression written out by hand."""
    draw = np.random.default_rng(seed)
    u, y = draw.uniform(-1, 1, len(w) + 2), list(draw.uniform(-1, 1, 2))
    u += drift * np.sin(np.arange(len(u)) / 20)
    for k, push in enumerate(w, 1):
        y.append(ARX @ [y[k], y[k - 1], u[k - 1], u[k], 1] + push)
    y = np.array(y)
    Z = np.column_stack([y[1:-1], y[:-2], u[:-2], u[1:-1], np.ones(len(w))])
    return y[None, :, None], u[None, :, None], Z, y[2:]


def arx_network(**keys):
    return network_of(unit(["y"], history=2, offset="unknown", **keys), time="discrete")


def test_past_values_are_not_taken_from_another_run():
    (y, u, *_), (later_y, later_u, *_) = arx_log(np.zeros(6)), arx_log(np.zeros(6), 1)
    run = np.repeat([0, 1], 8)
    samples = (recorded(np.hstack([y, later_y]), np.hstack([u, later_u]), run=run),)
    network = arx_network()
    (plants,), links = identify(network, samples)
    assert inside(plants, [ARX, [1, 0, 0, 0, 0], [0, 0, 0, 1, 0]]) and plants.radius.max() < 1e-11
    assert objections(network, samples, (plants,), links) == ""
    faster = plants.centre.copy()
    faster[0, 1, 0] = 0.5
    assert "known" in objections(network, samples, (replace(plants, centre=faster),), links)
    with pytest.raises(Misfit):
        identify(network, (replace(samples[0], run=0 * run),))


def test_an_earlier_value_must_count_from_the_point_of_its_signal():
    network, samples = arx_network(), (recorded(*arx_log(np.zeros(20))[:2]),)
    apart = replace(network.groups[0], operating_point=OperatingPoint(np.array([[0, 0, 1.0, 0]])))
    network = replace(network, groups=(apart,))
    assert "plain delays" in objections(network, samples, *identify(network, samples))


def test_logged_next_states_count_from_each_members_own_point():
    draw = np.random.default_rng(0)
    points = np.array([[0.3, 1.0], [-2.0, 0.5]])
    x, u = draw.uniform(-3, 3, (2, 2, 12, 1))
    x0, u0 = points.T[..., None, None]
    following = x0 + 0.9 * (x - x0) + 2 * (u - u0) - 0.4 * (np.sin(x) * u - np.sin(x0) * u0)
    point = {"states": points[:, :1].tolist(), "inputs": points[:, 1:].tolist()}
    group = unit(["x"], count=2, functions=["sin(x)*u"], operating_point=point)
    network = network_of(
        group | {"noise": {"derivative": 1e-14}}, time="discrete", network={"edges": []}
    )
    samples = (recorded(x, u, following),)
    plants, links = identify(network, samples)
    assert inside(plants[0], [0.9, 2, -0.4]) and plants[0].radius.max() < 1e-12
    assert objections(network, samples, plants, links) == ""


@pytest.fixture(scope="module")
def disturbed():
    y, u, Z, target = arx_log(np.random.default_rng(2).uniform(-0.1, 0.1, 150))
    network, samples = arx_network(disturbance={"max": 0.3, "rms": 0.07}), (recorded(y, u),)
    return network, samples, *identify(network, samples), Z, target


def test_the_ellipsoid_is_the_exact_one(disturbed):
    network, samples, (plants,), links, Z, target = disturbed
    centre, (least,), *_ = np.linalg.lstsq(Z, target)
    exact = (151 * 0.07**2 - least) * np.linalg.inv(Z.T @ Z)
    ratios = np.linalg.eigvals(np.linalg.solve(exact, plants.ellipsoid[0, 0])).real
    assert np.allclose(plants.centre[0, 0], centre) and (ratios > 1).all() and (ratios < 1.01).all()
    assert np.allclose(plants.radius[0, 0], np.sqrt(np.diag(exact)), rtol=0.005)
    assert objections(network, samples, (plants,), links) == ""


@pytest.mark.parametrize(
    ("field", "change", "words"),
    [
        ("ellipsoid", lambda S: 0.99 * S, "outside the stored ellipsoid"),
        ("ellipsoid", lambda S: S * np.eye(5), "outside the stored ellipsoid"),
        ("ellipsoid", lambda S: S + np.triu(S), "malformed"),
        ("radius", lambda r: 0.99 * r, "outside the stored box"),
        ("centre", lambda c: c + 1e-3 * (c == c[0, 0, 0]), "outside the stored ellipsoid"),
        ("witness", lambda c: c + 0.06 * (c == c[0, 0, 4]), "witness"),
        ("step", lambda step: step + 1, "`step`"),
    ],
)
def test_an_edited_set_is_rejected(disturbed, field, change, words):
    network, samples, (plants,), links, *_ = disturbed
    edited = replace(plants, **{field: change(getattr(plants, field))})
    assert words in objections(network, samples, (edited,), links)


def test_an_ellipsoid_does_not_outlive_its_rms_bound(disturbed):
    _, samples, (plants,), links, *_ = disturbed
    wide = (replace(plants, radius=plants.radius * 1e3),)
    assert "ellipsoid" in objections(arx_network(disturbance={"max": 0.3}), samples, wide, links)


def test_the_witness_obeys_both_bounds(disturbed):
    _, samples, _, _, Z, target = disturbed
    plain = target - Z @ np.linalg.lstsq(Z, target)[0]
    assert np.abs(plain).max() > 0.1  # so least squares is no witness
    network = arx_network(disturbance={"max": 0.1, "rms": 0.06})
    left = target - Z @ identify(network, samples)[0][0].witness[0, 0]
    assert np.abs(left).max() <= 0.1 and left @ left <= 151 * 0.06**2
    for bounds in ({"max": 0.09, "rms": 0.06}, {"max": 0.3, "rms": 0.98 * plain.std()}):
        with pytest.raises(Misfit):
            identify(arx_network(disturbance=bounds), samples)


def test_with_max_alone_the_sets_hold_the_vertices_of_the_linear_programs():
    y, u, Z, target = arx_log(np.random.default_rng(2).uniform(-0.1, 0.1, 150), drift=10)
    samples = (recorded(y, u),)
    network = arx_network(disturbance={"max": 0.12})
    (plants,), links = identify(network, samples)
    limits = np.vstack([Z, -Z]), np.concatenate([target, -target]) + 0.12
    directions = [*np.eye(5), *-np.eye(5), *np.random.default_rng(0).normal(size=(10, 5))]
    vertices = np.array([linprog(each, *limits, bounds=(None, None)).x for each in directions])
    errors, radius, S = vertices - plants.centre[0, 0], plants.radius[0, 0], plants.ellipsoid[0, 0]
    used = np.abs(errors).max(0) / radius
    assert (used <= 1).all() and (used > 0.9).all()
    assert (errors * np.linalg.solve(S, errors.T).T).sum(1).max() <= 1
    assert np.sqrt(np.linalg.det(S)) < np.prod(np.sqrt(5) * radius) / 10  # the box's own ellipsoid
    assert objections(network, samples, (plants,), links) == ""


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_disturbance_and_state_noise_leave_the_plant_inside(seed):
    draw = np.random.default_rng(seed)
    x, u = draw.uniform(-1, 1, (2, 1, 40, 1))
    push = np.linalg.pinv(np.hstack([x[0], u[0]]))[0][None, :, None]
    w, noise = 0.0999 * push / np.sqrt((push**2).mean()), 0.00999 * np.sign(push)
    network = network_of(
        unit(["x"], disturbance={"max": 1, "rms": 0.1}, noise={"state": 0.01}), time="discrete"
    )
    samples = (recorded(x - noise, u, 0.8 * x + 0.5 * u + w + noise),)
    (plants,), links = identify(network, samples)
    error = np.array([0.8, 0.5]) - plants.centre[0, 0]
    assert 0.8 < error @ np.linalg.solve(plants.ellipsoid[0, 0], error) <= 1
    assert inside(plants, [0.8, 0.5]) and objections(network, samples, (plants,), links) == ""
