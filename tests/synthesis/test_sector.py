"""Sector designs, against answers worked out by hand and against the true plant."""

import json
from math import exp, pi

import numpy as np
import pytest

from tests import cases

UNSTABLE = {"x": "x + u"}
PENDULUM = {"a": "w", "w": "g*sin(a) - w + u"}


def scalar(dynamics=UNSTABLE, **keys):
    return cases.group(dynamics, 1, simulator={"input_amplitude": 1}, **keys)


def gain(result):
    return result.certificate["subsystems"][0]["controller"]["gains"][0][0]


def test_a_limited_input_reaches_almost_but_never_quite_the_null_controllable_set(synth):
    result = synth(cases.document(scalar(input_limits={"u": [-1, 1]})))
    assert result["verdict"] == "regional" and 0.85 < result["radius"] < 1
    assert abs(gain(result)) * result.certificate["subsystems"][0]["region"][0] <= 1
    result.confirm()


def test_a_rate_is_bought_with_region(synth):
    # V' = -r V needs u = -(1 + r / 2) x, so |u| <= 1 allows |x| <= 1 / (1 + r / 2).
    limited = scalar(input_limits={"u": [-1, 1]})
    result = synth(cases.document(limited, synthesis={"min_decay_rate": 2}))
    assert result["decay_rate"] >= 2 and 0.47 < result["radius"] <= 0.5


def test_the_nearer_end_of_a_domain_bounds_the_region(synth):
    result = synth(cases.document(scalar(domain={"x": [-0.25, 3]})))
    assert 0.24 < result["radius"] <= result.certificate["subsystems"][0]["region"][0] <= 0.25


def test_a_held_gain_is_stable_when_sampled_exactly(synth):
    h = 0.5
    result = synth(cases.document(scalar(sample_time=h)))
    step = exp(h) + (exp(h) - 1) * gain(result)
    assert result["verdict"] == "global" and step**2 <= exp(-result["decay_rate"] * h)


def test_a_hold_that_is_too_long_is_named_with_a_value_that_certifies(synth):
    refused = synth(cases.document(scalar(sample_time=3)))
    assert refused.code == 1 and refused["binding"] == ["sample_time"]
    needed = refused["needed_sample_time"]["unit"]
    # The held loop has the L2 gain (2 h / pi) |k| at best, and stability needs |k| > 1.
    assert 0.5 < needed < pi / 2 and f"sample_time: {needed}" in refused["error"]
    assert synth(cases.document(scalar(sample_time=needed))).code == 0


def test_limits_too_tight_for_a_disturbance_are_named_with_values_that_certify(synth):
    keys = {"disturbance": {"max": 0.05}, "samples": 60}
    refused = synth(cases.document(scalar(input_limits={"u": [-0.04, 0.04]}, **keys)))
    assert refused.code == 1 and refused["binding"] == ["input_limits"]
    needed = refused["needed_input_limits"]["unit"]
    assert 0.05 < needed["u"][1] < 0.5
    result = synth(cases.document(scalar(input_limits=needed, **keys)))
    assert result["verdict"] == "practical"
    result.confirm()


def test_a_discrete_band_is_near_the_least_possible(synth):
    # Even dead-beat control leaves x+ = w, and it comes close to that.
    group = scalar({"x": "1.5*x + u"}, samples=200, disturbance={"max": 0.01})
    result = synth(cases.document(group, time="discrete"))
    assert 0.01 <= result.certificate["subsystems"][0]["settles_within"][0] < 0.013
    assert result.certificate["robustness"]["open_loop"] is None
    result.confirm()


def test_with_no_feedback_a_stable_plant_keeps_its_own_band(synth):
    group = scalar({"x": "0.5*x + u"}, samples=200, disturbance={"max": 0.01})
    result = synth(cases.document(group, time="discrete"))
    band = result.certificate["robustness"]["open_loop"]["settles_within"]["unit"]["x"]
    assert 0.02 <= band < 0.025  # w / (1 - 0.5)


def test_the_margin_on_a_bound_is_one_that_certifies(synth, tmp_path):
    draw = np.random.default_rng(0)
    u, x = draw.uniform(-1, 1, 60), [0.0]
    for each in u[:-1]:
        x.append(0.9 * x[-1] + each + draw.uniform(-0.1, 0.1))
    np.savetxt(tmp_path / "log.csv", np.c_[x, u], delimiter=",", header="x,u", comments="")

    def spec(factor):
        group = {"name": "unit", "states": ["x"], "inputs": ["u"], "monomials": {"degree": 1}}
        bounds = {"disturbance": {"max": 0.12 * factor, "rms": 0.07 * factor}}
        return cases.document(group | bounds | {"data": {"file": "log.csv"}}, time="discrete")

    robustness = synth(spec(1)).certificate["robustness"]
    assert 1.5 <= robustness["bound_factor"] < robustness["fails_at"] <= 30
    assert synth(spec(robustness["bound_factor"])).code == 0
    assert synth(spec(30)).code == 1  # the sign of the input's effect is then unknown


def test_an_unknown_offset_moves_the_input_to_the_true_equilibrium(synth):
    heater = {"T": "-(T - 20)/10 + u/5"}
    result = synth(
        cases.document(scalar(heater, step=0.5, offset="unknown", operating_point={"T": 30}))
    )
    entry = result.certificate["subsystems"][0]
    assert entry["operating_point"] == {"states": [30], "inputs": [pytest.approx(5)]}
    assert result["verdict"] == "practical" and entry["settles_within"][0] < 1e-6


def test_members_that_differ_get_gains_of_their_own_size(synth):
    gravity = [1, 1.01, 30, 900]
    group = cases.group(
        PENDULUM,
        1,
        count=4,
        step=1e-3,
        functions=["sin(a)"],
        sample_time=1e-4,
        simulator={"parameters": {"g": gravity}},
    )
    result = synth(cases.ring(group, coupling=[[0, 0], [0.1, 0]]))
    gains = [-each["controller"]["gains"][0][0] for each in result.certificate["subsystems"]]
    assert result["verdict"] == "global"
    assert all(g < k < 4 * (g + 1) for g, k in zip(gravity, gains, strict=True))


def test_a_pole_nearby_shrinks_the_region(synth):
    group = cases.group(
        {"x": "x/(1 - x) + u"},
        1,
        functions=["x/(1 - x)"],
        simulator={"initial_state": 0.3, "input_amplitude": 1},
    )
    result = synth(cases.document(group))
    assert result["verdict"] == "regional" and 0.3 < result["radius"] < 1
    result.confirm()


def test_a_term_is_cancelled_where_no_linear_law_would_do(synth):
    group = cases.group({"x": "3*sin(x) + u"}, 1, functions=["sin(x)"])
    result = synth(cases.document(group, time="discrete"))
    law = result.certificate["subsystems"][0]["controller"]
    assert result["verdict"] == "global"
    assert law["gains"][0][law["terms"].index("sin(x)")] == pytest.approx(-3)


def test_unlike_subsystems_compose(synth):
    first = cases.group({"x1": "x2", "x2": "x1 + u"}, 1, sample_time=0.02, name="first")
    second = cases.group({"y": "y + u"}, 1, input_limits={"u": [-2, 2]}, name="second")
    edges = [
        {"from": 0, "to": 1, "coupling": [[1, 0]]},
        {"from": 1, "to": 0, "coupling": [[0], [1]]},
    ]
    result = synth(cases.document(first, second, network={"edges": edges}))
    assert result["verdict"] == "regional" and result["radius"] > 0.2
    result.confirm()


def test_a_mode_that_the_coupling_makes_unstable_is_refused(synth):
    group = cases.group({"x1": "-x1", "x2": "x2 + u"}, 1, count=2, sample_time=0.01)
    assert synth(cases.ring(group, coupling=[[0.9, 0], [0, 0]])).code == 0
    refused = synth(cases.ring(group, coupling=[[1.1, 0], [0, 0]]))
    assert refused.code == 1 and 1.1 <= refused["loop_gain"] < 1.3


def test_a_given_kappa_and_pi_are_kept(synth, cli):
    spec = cases.ring(
        scalar(count=3, input_limits={"u": [-5, 5]}), synthesis={"kappa": 0.5, "pi": 0.3}
    )
    result = synth(spec)
    entry = json.loads(result.path.read_text())["subsystems"][0]
    assert (entry["kappa"], entry["Pi"]) == (0.5, [[0.3]])
    assert cli("verify", result.path, "--spec", result.spec)[0] == 0


def test_a_law_never_holds_a_function_that_reads_as_another_monomial(synth):
    # At p = 1, `p^3` is (1 + d)^3 - 1 as a function, and d^3 as a monomial.
    group = scalar({"p": "p^3 - 1 + u"}, functions=["p^3"], operating_point={"p": 1})
    result = synth(cases.document(group))
    assert result.certificate["subsystems"][0]["controller"]["terms"] == ["p"]
    result.confirm()


def test_data_is_blamed_only_where_the_best_fit_has_a_design(synth):
    stuck = cases.group({"x1": "x1", "x2": "u"}, 1, sample_time=0.01, terms={"x1": ["x1"]})
    assert synth(cases.document(stuck))["kind"] == "not_proved"
    blurred = scalar({"x": "x + 0.001*u"}, sample_time=0.01, noise={"derivative": 0.5})
    refused = synth(cases.document(blurred))
    assert refused["kind"] == "poor_data" and "coefficient of u" in refused["error"]


def test_a_disturbance_is_measured_against_the_limits_and_not_a_wild_log(synth):
    # The log doubles at each step. Dead-beat control needs |u| of about 2 * 0.2.
    keys = {"disturbance": {"max": 0.2}, "input_limits": {"u": [-1, 1]}, "samples": 60}
    result = synth(cases.document(scalar({"x": "2*x + u"}, **keys), time="discrete"))
    assert result["verdict"] == "practical"
    result.confirm()


def test_a_target_that_the_inputs_cannot_hold_is_refused(synth):
    keys = {"offset": "unknown", "operating_point": {"T": 30}, "input_limits": {"u": [-1, 4]}}
    refused = synth(cases.document(scalar({"T": "-(T - 20)/10 + u/5"}, step=0.5, **keys)))
    assert refused.code == 1 and "T = 30 takes u = 5," in refused["error"]
