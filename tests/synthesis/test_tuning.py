"""The budget that the graph sets each member, and the tuner's choice among designs."""

from dataclasses import replace

import numpy as np
import pytest

from ddgas.model.goals import Goals
from ddgas.model.monomials import evaluate, parse_monomial
from ddgas.sources.spec import load_spec, parse_spec
from ddgas.synthesis.tuning import loop
from ddgas.synthesis.tuning.budget import make_budget
from ddgas.workflow.acquire import acquire
from tests.cases import ACADEMIC, VAN_DER_POL, document, group, ring

TUNED = Goals((None,), (None,))
PLATOON = document(
    group({"e": "-2*v", "v": "u"}, 1, count=5),
    network={"topology": "line", "two_way": True, "coupling": [[0, 1], [0, 0]]},
)


def peak_input(result):
    """The largest |u| that the certificate's laws command at the logged states."""
    (recording,) = acquire(load_spec(result.spec)).samples
    peaks = []
    for x, member in zip(recording.states.values, result.certificate["subsystems"], strict=True):
        terms = [parse_monomial(each, member["states"]) for each in member["controller"]["terms"]]
        peaks.append(np.abs(evaluate(terms, x) @ np.transpose(member["controller"]["gains"])).max())
    return max(peaks)


def test_the_budget_is_the_row_sum_or_if_balanced_the_spectral_radius():
    network = parse_spec(PLATOON).network
    plain = make_budget(network, TUNED)
    assert plain.strength == pytest.approx([1, 2, 2, 2, 1])
    assert np.abs(plain.outputs[0]).tolist() == [[0, 1]]  # neighbours read only v,
    assert plain.direction[2].tolist() == [[1, 0], [0, 0]]  # and push only e
    balanced = make_budget(network, TUNED, balanced=True)
    assert balanced.strength == pytest.approx(np.sqrt(3), rel=0.01)


def test_the_budget_covers_every_coupling_within_the_radius():
    rng = np.random.default_rng(0)
    D, radius = rng.normal(size=(2, 2)), rng.uniform(0, 0.5, (1, 2, 2))
    network = parse_spec(ring(group(ACADEMIC, count=3), coupling=D.tolist())).network
    budget = make_budget(replace(network, graph=replace(network.graph, radius=radius)), TUNED)
    corners = D + radius * rng.choice([-1, 1], (100, 2, 2))
    allowed = budget.strength[0] ** 2 * budget.direction[0]
    assert np.linalg.eigvalsh(allowed - corners @ corners.mT).min() > -1e-12
    assert budget.strength[0] < 1.5 * np.linalg.norm(corners, 2, axis=(1, 2)).max()


def test_the_platoon_comes_near_what_the_small_gain_test_allows(synth):
    result = synth(PLATOON)
    assert result["verdict"] == "global" and result["max_gain"] < 30
    result.confirm(points=30)
    # With u = k1 e - k2 v, the Lyapunov equation for Xi gives the best rate in closed form.
    angle, share = np.linspace(0.01, 1.5, 300), np.linspace(0.001, 0.5, 300)[:, None]
    k1, k2 = result["max_gain"] * np.sin(angle), result["max_gain"] * np.cos(angle)
    kappa = share * k2
    stiffness = 2 * k1 - k2 * kappa / 2 + kappa**2 / 4
    best = (kappa - 3 * k1**2 / (2 * (k2 - kappa) * stiffness))[stiffness > 0].max()
    assert 0.7 * best < result["decay_rate"] <= best


def test_noisy_data_does_not_buy_its_verdict_with_a_huge_input(synth, monkeypatch):
    keys = {"terms": {"x1": ["x2"]}, "noise": {"derivative": 0.02}, "samples": 200}
    spec = ring(group(VAN_DER_POL, 3, count=3, simulator={"input_amplitude": 10}, **keys))
    gentle = synth(spec, "--no-cache")
    gentle.confirm(points=30)
    gentle_peak = peak_input(gentle)
    monkeypatch.setattr(loop, "gentlest", lambda search, found, members: found)
    first_found = synth(spec, "--no-cache")
    assert gentle["verdict"] == first_found["verdict"] == "global"
    assert gentle["decay_rate"] == pytest.approx(first_found["decay_rate"], rel=0.05)
    assert gentle_peak < peak_input(first_found) / 3


def test_a_marginal_mode_is_not_called_unstabilisable(synth):
    # x1 settles by itself, though not exponentially.
    error = synth(document(group({"x1": "-x1^3", "x2": "u"}, 3)))["error"]
    assert "no exponentially stabilising controller was found" in error and "cannot be" not in error


def test_a_cap_that_is_too_low_is_said_to_be_on_the_linear_part(synth):
    error = synth(document(group({"x": "5*x + u"}, 1), synthesis={"max_gain": 2}))["error"]
    assert error.count("caps only the linear part") == 1
