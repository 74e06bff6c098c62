"""Plants whose verdict is known, each confirmed on the true plant."""

from itertools import permutations

import pytest

from tests.cases import ACADEMIC, JET_ENGINE, LU, VAN_DER_POL, document, group, ring

CUBIC = {"x1": "x2 - x1^3", "x2": "x1*x2^2 + x1^2 + 2*u"}
UNDERACTUATED = {
    "academic": (ACADEMIC, 2, {"x1": ["x2"]}),
    "van der pol": (VAN_DER_POL, 3, {"x1": ["x2"]}),
    "jet engine": (JET_ENGINE, 3, {"x1": ["x2", "x1^2", "x1^3"]}),
    "cubic": (CUBIC, 3, {"x1": ["x2", "x1^3"]}),
    "two inputs": (
        {"x1": "x2 - x1^3", "x2": "x1*x3 + u1 + u2", "x3": "x2^2 + u1 - 2*u2"},
        3,
        {"x1": ["x2", "x1^3"]},
    ),
    "chain": ({"x1": "x2", "x2": "x3", "x3": "x1*x2 + u"}, 2, {"x1": ["x2"], "x2": ["x3"]}),
}


@pytest.mark.parametrize("name", UNDERACTUATED)
@pytest.mark.parametrize("simulator", [{}, {"input_amplitude": 100}], ids=["chosen", "given"])
def test_conditional_with_a_full_dictionary(name, simulator, synth):
    dynamics, degree, _ = UNDERACTUATED[name]
    result = synth(ring(group(dynamics, degree, count=4, samples=40, simulator=simulator)))
    assert (result.code, result["verdict"]) == (0, "conditional")
    assert result["radius"] >= 1e5
    assert any("absent" in line and "x1'" in line for line in result.certificate["assumptions"])
    result.confirm()


@pytest.mark.parametrize("name", UNDERACTUATED)
def test_global_with_terms(name, synth):
    dynamics, degree, terms = UNDERACTUATED[name]
    result = synth(ring(group(dynamics, degree, count=4, samples=40, terms=terms)))
    assert (result.code, result["verdict"], result["radius"]) == (0, "global", None)
    result.confirm()


def test_the_advised_terms_earn_global(synth):
    advice = synth(document(group(JET_ENGINE, 3)))["advice"]
    assert "terms: {x1: [x2, x1^2, x1^3]}" in advice[0]


def test_the_jet_engine_needs_a_true_gram_matrix(synth):
    result = synth(document(group(JET_ENGINE, 3)))
    assert result.certificate["forms"][0]["gram_basis"] == ["x1^2"]


@pytest.mark.parametrize("order", list(permutations(LU)), ids="".join)
def test_lu_certifies_in_any_order_of_its_states(order, synth):
    result = synth(ring(group({k: LU[k] for k in order}, count=3, step=1e-3), coupling=-1e-3))
    assert (result.code, result["verdict"]) == (0, "conditional")
    result.confirm(points=60)


@pytest.mark.parametrize("noise", [None, 1e-9, 1e-3, 0.1])
def test_an_unstabilisable_plant_gets_no_certificate(noise, synth):
    declared = {"noise": {"derivative": noise}} if noise else {}
    plant = group({"x1": "x1", "x2": "x1^2 + u"}, simulator={"max_samples": 60}, **declared)
    result = synth(document(plant), "--require", "regional")
    assert result.code == 1 and not result.path.exists()
    assert "subsystem 0 (unit)" in result["error"]
    assert noise == 0.1 or "cannot be stabilised" in result["error"]


def test_a_locally_stabilisable_plant_is_regional(synth):
    # Nothing reaches x1, which escapes from any start above 1.
    result = synth(document(group({"x1": "-x1 + x1^2", "x2": "x1 + u"})))
    assert (result.code, result["verdict"]) == (1, "regional")
    assert 0.7 < result["radius"] < 1
    result.confirm()


def test_the_radius_does_not_shrink_with_the_size_of_the_network(synth):
    plant = {"x1": "-x1 + x1^2", "x2": "x1 + u"}
    few, many = (synth(ring(group(plant, count=count)))["radius"] for count in (3, 300))
    assert many == pytest.approx(few, rel=0.1)


def test_damping_of_its_own_makes_a_plant_with_no_input_global(synth):
    result = synth(document(group({"x1": "-x1 - x1^3 + x2", "x2": "-x1 - x2 - x2^3"}, 3)))
    assert result["verdict"] == "global"
    assert result.certificate["subsystems"][0]["controller"]["gains"] == []
    result.confirm()


def test_states_in_very_different_units(synth):
    result = synth(document(group({"x1": "1e-4*x2", "x2": "1e4*x1^2 + 1e4*u"})))
    assert result["verdict"] == "conditional"
    result.confirm()


def test_noise_rules_out_conditional(synth):
    result = synth(document(group(ACADEMIC, noise={"derivative": 1e-9})))
    assert result["verdict"] == "regional"
    assert not any("absent" in line for line in result.certificate["assumptions"])
