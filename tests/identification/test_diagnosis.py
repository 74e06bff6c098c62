"""Each fault is put into the log of a known plant. Its cause is named, and the advice works."""

from dataclasses import replace

import numpy as np
import pytest

from ddgas.api.check import check
from tests.advice import pasted, suggested_lines
from tests.identification import logs
from tests.identification.logs import COUPLING, RING_EDGES, ring

both_forms = pytest.mark.parametrize("derivatives", [False, True])

SPRING = logs.run(logs.spring)
RING = logs.run(logs.spring, members=4, links=logs.ring_links)
MAP = logs.run(
    lambda a, b, u: (0.9 * a + 0.2 * b, 0.5 * b - 0.1 * a**2 + u), step=None, amplitude=0.5
)


def diagnosis(document, *causes):
    """The message for a spec that must misfit for these causes, with noise offered only if one."""
    problem = check(document).problem
    assert problem is not None and problem.details["causes"] == list(causes), problem
    assert ("`noise: " in str(problem)) == ("noise" in causes and "time" not in document)
    return str(problem)


def followed(document, *causes):
    """The spec after its advice, which must then fit with no warning."""
    mended = pasted(document, diagnosis(document, *causes))
    found = check(mended)
    assert found.ok and not found.warnings, (found.problem, found.warnings)
    return mended


@both_forms
def test_a_sine_is_proposed_and_the_keys_that_were_there_stay(derivatives, tmp_path):
    log = logs.run(lambda a, b, u: (b, -9 * np.sin(a) + u + 0.1 * a * u), amplitude=20)
    keys = {"functions": ["x1*u"], "terms": {"x1": ["x2"], "x2": ["u", "x1*u"]}}
    group = followed(log.spec(tmp_path, derivatives, **keys), "missing_term")["subsystems"][0]
    assert group["functions"] == ["x1*u", "sin(x1)"]
    assert group["terms"] == {"x1": ["x2"], "x2": ["u", "x1*u", "sin(x1)"]}


def test_a_missing_term_is_found_under_sensor_noise_which_is_then_offered(tmp_path):
    document = logs.run(logs.van_der_pol).noisy("x", 2e-4).spec(tmp_path, monomials=2)
    group = followed(document, "missing_term", "noise")["subsystems"][0]
    assert group["monomials"][5:] == ["x1^2*x2"]
    assert all(2e-4 <= bound <= 5e-4 for bound in group["noise"]["state"])


def test_a_cart_pole_is_not_called_noise_and_a_bound_over_it_is_warned_of(tmp_path):
    log = logs.run(logs.cart_pole, states=4, amplitude=5)
    assert "not look like noise" in diagnosis(
        log.spec(tmp_path, True), "missing_term", "unexplained"
    )
    found = check(log.spec(tmp_path, True, noise={"derivative": 60}))
    assert found.ok and "does not look like noise" in found.warnings[0]


def test_offered_noise_keeps_the_bounds_that_were_declared(tmp_path):
    document = SPRING.noisy("dx", 0.05).spec(tmp_path, True, noise={"state": 1e-6})
    noise = followed(document, "noise")["subsystems"][0]["noise"]
    assert noise["state"] == [1e-6, 1e-6] and min(noise["derivative"]) >= 0.05


@both_forms
@pytest.mark.parametrize("row, value", [(100, 1e3), (57, 1.5), (199, 7.0)])
def test_a_bad_row_is_named_and_not_fitted_by_a_term(row, value, derivatives, tmp_path):
    document = SPRING.spoilt("x", (row, 0, 1), value).spec(tmp_path, derivatives, monomials=2)
    message = diagnosis(document, "bad_row")
    assert f"log0.csv, row {row + 2}." in message and ("cut off" in message) == (row == 199)


def test_a_bad_row_of_a_neighbour_is_looked_for_in_its_own_log(tmp_path):
    document = RING.spoilt("x", (100, 3, 0), 5.0).spec(tmp_path, network=ring(COUPLING))
    assert "log3.csv, row 102." in diagnosis(document, "bad_row")


def test_two_faults_are_both_named(tmp_path):
    log = logs.run(lambda a, b, u: logs.spring(a - 1, b, u)).spoilt("x", (99, 0, 1), 9.0)
    message = diagnosis(log.spec(tmp_path), "bad_row", "constant")
    assert "row 101" in message and "states: [1, 0]" in message


def test_event_rows_are_named_when_only_some_steps_have_them(tmp_path):
    log = logs.run(logs.spring, dwell=25)
    document = log.spoilt("u", [50, 125], log.u[[49, 124]]).spec(tmp_path)
    assert "row 52 and row 127." in diagnosis(document, "event_rows")


@both_forms
def test_an_input_that_is_logged_late_is_named(derivatives, tmp_path):
    document = replace(SPRING, u=np.roll(SPRING.u, 5, 0)).spec(tmp_path, derivatives)
    assert "Move the column of u up by 5 rows" in diagnosis(document, "shifted_input")


def test_the_wrong_hold_is_named(tmp_path):
    assert (
        followed(SPRING.spec(tmp_path, hold="linear"), "hold")["subsystems"][0]["hold"]
        == "constant"
    )


def test_jitter_is_found_behind_even_stamps(tmp_path):
    document = followed(logs.run(logs.spring, jitter=5e-4).spec(tmp_path), "jitter")
    assert 5e-4 <= document["subsystems"][0]["data"]["time_error"] < 1e-3


@both_forms
@pytest.mark.parametrize("given", [COUPLING.T, 0.1 * np.eye(2)], ids=["transposed", "wrong"])
def test_a_wrong_coupling_is_corrected(given, derivatives, tmp_path):
    document = followed(RING.spec(tmp_path, derivatives, network=ring(given)), "coupling")
    assert document["network"]["coupling"] == COUPLING.tolist()


def test_reversed_edges_are_named(tmp_path):
    edges = [{"from": edge["to"], "to": edge["from"]} for edge in RING_EDGES]
    document = RING.spec(tmp_path, network={"edges": edges, "coupling": COUPLING.tolist()})
    assert "Swap `from` and `to`" in diagnosis(document, "coupling")


def test_a_bound_over_one_wrong_link_of_many_is_warned_of_by_verify(tmp_path, synth, cli):
    weights = np.where(np.arange(30) == 17, 3.0, 1.0)[:, None] / 10
    log = logs.run(logs.spring, members=30, links=lambda x: weights * logs.ring_links(x))
    keys = {"network": ring(COUPLING / 10), "noise": {"derivative": 0.07}}
    result = synth(log.noisy("dx", 0.005).spec(tmp_path, True, **keys))
    (warning,) = [text for text in cli("verify", result.path)[1]["warnings"] if "noise" in text]
    assert warning.startswith("subsystem 17 ") and "coupling from subsystem 16" in warning


@pytest.mark.parametrize(
    "links", [{"coupling": COUPLING.tolist()}, {"link_terms": {"x2": ["sin(x1 - from.x1)"]}}]
)
def test_a_missing_link_is_named(links, tmp_path):
    def sines(x):
        return np.sin(np.roll(x[:, :1], 1, 0) - x[:, :1]) * [0, 1]

    log = RING if "coupling" in links else logs.run(logs.spring, 2, 4, links=sines, amplitude=8)
    document = log.spec(tmp_path, network={"edges": RING_EDGES[:2] + RING_EDGES[3:]} | links)
    added = followed(document, "missing_link")["network"]["edges"][-1]
    assert (added["from"], added["to"]) == (2, 3)


@both_forms
def test_a_constant_in_a_network_gets_the_true_equilibrium(derivatives, tmp_path):
    log = logs.run(lambda a, b, u: (b, -2 * a - b + u + 3.4), members=4, links=logs.ring_links)
    document = followed(log.spec(tmp_path, derivatives, network=ring(COUPLING)), "constant")
    assert document["subsystems"][0]["operating_point"] == {"states": [2, 0], "inputs": [0]}


def test_members_that_rest_apart_are_offered_an_unknown_offset(tmp_path):
    log = logs.run(lambda a, b, u: (b, -2 * a - b + u + np.arange(1, 4)), members=3)
    document = followed(log.spec(tmp_path, network={"edges": []}), "constant")
    assert document["subsystems"][0]["offset"] == "unknown"


def test_a_missing_state_is_named_and_a_history_stands_in_for_it(tmp_path):
    log = logs.run(lambda a, lag, u: (-a + lag, -5 * lag + 5 * u), dwell=5)
    document = replace(log, x=log.x[..., :1]).spec(tmp_path)
    document["subsystems"][0]["data"]["digits"] = 12
    document = followed(document, "missing_state")
    assert (document["time"], document["subsystems"][0]["history"]) == ("discrete", 2)


@pytest.mark.parametrize("noise", [0, 0.002])
def test_next_states_given_as_derivatives_are_refused_though_they_fit(noise, tmp_path, synth):
    document = MAP.noisy("dx", noise).spec(tmp_path, True, 2, noise={"derivative": noise})
    assert suggested_lines(diagnosis(document, "next_states")) == [{"time": "discrete"}]
    assert synth(document).code == 2


@pytest.mark.parametrize("noise, words", [(0, "fits a map exactly"), (0.002, "far apart")])
def test_a_map_that_the_quadrature_error_covers_is_warned_of(noise, words, tmp_path):
    (warning,) = check(MAP.noisy("x", noise).spec(tmp_path, monomials=2)).warnings
    assert words in warning and "`time: discrete`" in warning


def test_noise_on_a_map_is_offered_as_a_disturbance(tmp_path):
    document = MAP.noisy("x", 0.01).spec(tmp_path, monomials=2) | {"time": "discrete"}
    assert "rms" in followed(document, "noise")["subsystems"][0]["disturbance"]


def test_a_disturbance_that_is_a_missing_term_is_warned_of(tmp_path):
    document = MAP.spec(tmp_path, disturbance={"max": 1}) | {"time": "discrete"}
    assert "needs x1^2." in check(document).warnings[0]


def test_a_misfit_of_a_few_roundings_asks_for_fewer_digits(tmp_path):
    document = followed(SPRING.noisy("dx", 2e-14).spec(tmp_path, True), "rounding")
    assert document["subsystems"][0]["data"]["digits"] == 12


def test_columns_that_explain_nothing_are_not_called_noise(tmp_path):
    shuffled = np.random.default_rng(1).permutation(SPRING.dx)
    diagnosis(replace(SPRING, dx=shuffled).spec(tmp_path, True), "no_model")


@both_forms
@pytest.mark.parametrize(
    "low, high, keys, words",
    [
        (-1.5, 1.5, {"input_limits": [-1.5, 1.5]}, "`input_limits`: u from -1.5 to 1.5"),
        (-0.7, 1.3, {"input_limits": [-9, 9]}, "fitted levels: u from -0.7 to 1.3"),
        (None, 1.2, {}, "fitted levels: u at most 1.2"),
    ],
)
def test_a_logged_command_that_the_plant_clipped(low, high, keys, words, derivatives, tmp_path):
    log = logs.run(lambda a, b, u: logs.spring(a, b, u.clip(low, high)))
    assert words in diagnosis(log.spec(tmp_path, derivatives, **keys), "saturation")
    assert check(replace(log, u=log.u.clip(low, high)).spec(tmp_path, derivatives, **keys)).ok


def test_a_hidden_state_together_with_an_offset(tmp_path):
    draw, x = np.random.default_rng(2), np.zeros((500, 2))
    u = np.repeat(draw.integers(0, 100, 125), 4) * 1.0
    for k in range(499):
        x[k + 1] = [[0.846, 0.12], [0, 0.607]] @ x[k] + np.array([0.027, 0.315]) * u[k]
        x[k + 1, 0] += draw.uniform(-0.05, 0.05)
    oven = logs.Log(np.arange(500), x[:, None, :1].round(2) + 22, u[:, None, None], x)
    problem = check(oven.spec(tmp_path) | {"time": "discrete"}).problem
    assert problem.details["causes"] == ["missing_state", "constant"]


@pytest.mark.parametrize("place", ["causes.REREADINGS", "misfit.named_causes"])
def test_a_numerical_failure_keeps_the_misfit_and_a_bug_shows(place, monkeypatch, tmp_path):
    def fail_with(error):
        def fail(*_):
            raise error

        broken = (fail,) if place.startswith("causes") else fail
        monkeypatch.setattr(f"ddgas.identification.diagnosis.{place}", broken)

    document = logs.run(logs.van_der_pol).spec(tmp_path, True)
    fail_with(np.linalg.LinAlgError)
    problem = check(document).problem
    assert "leaves a misfit" in str(problem)
    assert ("missing_term" in problem.details["causes"]) == place.startswith("causes")
    fail_with(IndexError)
    with pytest.raises(IndexError):
        check(document)


@pytest.mark.parametrize("history", [1, 3])
def test_stuck_sensors_leave_a_misfit_no_larger_than_the_signal(history, tmp_path):
    log = replace(RING, x=np.full((200, 4, 3), 10000.0), u=0 * RING.u + 50)
    document = log.spec(tmp_path, history=history, network={"edges": []}) | {"time": "discrete"}
    found = check(document)
    assert found.problem.kind == "poor_data"
    assert all(each.misfit_share < 1e-9 for each in found.groups[0].equations)
