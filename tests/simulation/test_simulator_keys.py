"""Simulating maps, learned links, limits and disturbances, against hand-written plants."""

import numpy as np
import pytest

from ddgas.errors import InputError
from ddgas.simulation.experiments import build_plant, collect
from ddgas.sources.spec import parse_spec
from ddgas.workflow.acquire import acquire
from tests.spec_builders import document, group, spec_of

SWING = {"link_terms": {"w": ["sin(a - from.a)"]}}


def signals(spec, **options):
    """x, u and x' of the first group, each (channels, members, samples), and the runs."""
    first = acquire(spec, **options).samples[0]
    arrays = (
        s and s.values.transpose(2, 0, 1) for s in (first.states, first.inputs, first.derivatives)
    )
    return *arrays, first.run


@pytest.mark.parametrize("derivatives", [True, False])
@pytest.mark.parametrize("formula", ["3*x + u", "3*x + x^2 + u"])
def test_an_unstable_map_is_collected_in_short_runs(formula, derivatives):
    keys = {"samples": 60, "derivatives": derivatives, "step": None}
    (x,), (u,), ahead, run = signals(spec_of(group({"x": formula}, keys, count=2), time="discrete"))
    expected = 3 * x + ("^" in formula) * x * x + u + 0.25 * x[::-1]
    is_step = np.diff(run) == 0
    assert np.allclose(x[:, 1:][:, is_step], expected[:, :-1][:, is_step], rtol=1e-13)
    assert np.allclose(ahead[0], expected, rtol=1e-13) if derivatives else ahead is None
    assert run[-1] > 3 and is_step.sum() >= 30 and 0.5 < abs(x).max() < 1e4 * max(1, abs(u).max())


@pytest.mark.parametrize("as_code", [False, True])
def test_a_history_logs_only_the_outputs(tmp_path, as_code):
    unit = group({"y": "y - 0.5*y_lag1 + u + 0.3*u_lag1"}, history=2, monomials={"degree": 1})
    if as_code:
        (tmp_path / "p.py").write_text("def f(x, u):\n return [x[0] - x[1]/2 + u[0] + 0.3*x[2]]")
        unit["simulator"] |= {"dynamics": None, "callable": "p.py:f"}
    spec = parse_spec(document(unit, time="discrete"), tmp_path)
    ((y,),), ((u,),), ahead, _ = signals(spec, allow_code=True)
    assert ahead is None and np.allclose(y[2:], y[1:-1] - y[:-2] / 2 + u[1:-1] + 0.3 * u[:-2])
    following = build_plant(spec, True).rhs(np.array([[1.0, 4.0, 10.0]]), np.array([[7.0]]))
    assert following.tolist() == [[9, 1, 7]]


def test_link_formulas_count_less_their_value_at_the_operating_point(tmp_path):
    (tmp_path / "buses.csv").write_text("a,mass\n0.1,1\n0.5,2\n-0.3,4\n")
    keys = {"parameters": {"m": {"file": "buses.csv", "column": "mass"}}}
    angles = np.array([0.1, 0.5, -0.3])
    bus = group({"a": "w", "w": "u/m"}, keys, count=3, operating_point={"a": angles})
    lines = [{"from": 0, "to": 1, "weight": 3}, {"from": 2, "to": 1, "weight": 5}]
    truth = {"link_terms": {"w": "-k*weight*sin(a - from.a)/m"}, "parameters": {"k": 2}}
    network = SWING | {"edges": lines, "two_way": True, "simulator": truth}
    spec = parse_spec(document(bus, network=network), tmp_path)
    (a, _), (u,), (_, dw), run = signals(spec)
    weight = np.array([[0, 3, 0], [3, 0, 5], [0, 5, 0]])[..., None]
    flows = weight * (np.sin(a[:, None] - a) - np.sin(angles[:, None] - angles)[..., None])
    assert np.allclose(dw, (u - 2 * flows.sum(axis=1)) / [[1], [2], [4]], rtol=0, atol=1e-10)
    assert run[-1] > 0 and not spec.network.all_links.couplings.any()


def test_true_couplings_complete_the_known_ones():
    edges = [
        {"from": 0, "to": 1, "weight": 2},
        {"from": 1, "to": 2, "coupling": "other"},
        {"from": 2, "to": 0, "coupling": 0.5},
    ]
    network = {"edges": edges, "coupling": "unknown", "couplings": {"other": [["unknown"]]}}
    truth = {"coupling": 3, "couplings": {"other": 7}}
    unit = group({"x": "u"}, count=3)
    plant = build_plant(spec_of(unit, network=network | {"simulator": truth}))
    assert plant.rhs(np.array([[1.0], [10], [100]]), np.zeros((3, 1))).tolist() == [[50], [6], [70]]
    with pytest.raises(InputError, match="network.simulator: .* must be told the true ones"):
        spec_of(unit, network=network)


def test_starts_and_inputs_fill_their_ranges_and_keep_to_them():
    keys = {"input_amplitude": 50, "initial_state": 9, "samples": 20}
    limits = {"input_limits": [-1, 3], "domain": [-0.2, None]}
    (x,), (u,), _, _ = signals(spec_of(group({"x": "u - x"}, keys, count=200, **limits)))
    assert -1 <= u.min() < -0.99 and 2.99 < u.max() <= 3
    assert -0.2 <= x[:, 0].min() < -0.18 and 8 < x[:, 0].max() <= 9


def test_inputs_are_centred_in_limits_that_the_operating_point_is_not_in():
    heater = group({"T": "2 - T + u"}, offset="unknown", input_limits=[10, 20])
    u = signals(spec_of(heater))[1]
    assert 10 <= u.min() < 15 < u.max() <= 20


def test_samples_stay_where_the_functions_are_defined():
    point = {"h": [0.04, 4], "u": 0.01}
    tank = group({"h": "0.1 - sqrt(u)"}, {"samples": 80}, count=2, operating_point=point)
    spec = spec_of(tank | {"functions": ["log(h)", "sqrt(u)"]}, network={"edges": []})
    (h,), (u,), _, _ = signals(spec)
    assert h.min() > 0 and u.min() > 0 and np.ptp(h[1]) > 1


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_a_disturbance_acts_on_the_plant_within_its_bounds(time):
    keys = {"samples": 100, "step": 1, "derivatives": False, "input_amplitude": 1}
    bounds = {"max": 0.5, "rms": {"x": 0.1}}
    free = {"x": "u", "y": "0"} if time == "continuous" else {"x": "x + u", "y": "y"}
    (x, y), (u,), _, _ = signals(spec_of(group(free, keys, disturbance=bounds), time=time))
    assert 0.09 < np.sqrt(np.mean((np.diff(x) - u[:, :-1]) ** 2)) <= 0.1
    assert 0.45 < abs(np.diff(y)).max() <= 0.5


def test_groups_that_run_side_by_side_give_the_samples_that_they_give_alone():
    formulas = ["-0.5*x + 2*u", "-900*x + 3*u", "0.7*x + u*1", "x^2 + u", "x^3 + u", "9e3*x^2 + u"]
    units = [group({"x": f}, name=f"g{k}", count=1 + k % 2) for k, f in enumerate(formulas)]
    spec = spec_of(*units, network={"edges": [{"from": 0, "to": 3}], "coupling": 0.1})
    together = acquire(spec)
    alone = [collect(spec, [cluster]) for cluster in spec.clusters]
    expected = {each.first: each for result in alone for each in result.recordings}
    for found in together.samples:
        assert np.array_equal(found.states.values, expected[found.first].states.values)
    assert together.notes == alone[-1].notes != ()
    assert len(build_plant(spec).batches) < len(units)


def test_many_states_are_computed_alike_for_few_members_and_for_many():
    chain = {f"x{k}": f"a*x{(k + 1) % 12} - x{k}^3/7 + u" for k in range(12)}
    unit = group(chain, {"parameters": {"a": 0.3}}, monomials={"degree": 1})
    x = np.random.default_rng(0).normal(size=(200, 12))
    for count in (2, 200):
        plant, own = build_plant(spec_of(unit | {"count": count}, network={"edges": []})), x[:count]
        expected = 0.3 * np.roll(own, -1, axis=1) - own * own * own / 7 + 1
        assert np.array_equal(plant.rhs(own, np.ones((count, 1))), expected)


def test_progress_rises_to_the_whole():
    seen = []
    acquire(spec_of(group(count=3)), progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen) and seen[0] == 0 and 0.9 < seen[-1] <= 1
