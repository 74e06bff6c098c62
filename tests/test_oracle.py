"""The oracle confirms true claims and finds the flaw in false ones."""

import copy
import json
from fractions import Fraction

import pytest

from ddgas.cli import run
from ddgas.sources.spec import load_spec, parse_spec
from tests import cases
from tests.oracle import confirm, counterexample
from tests.true_plant import TruePlant


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    path, output = cases.ROOT / "specs" / "small.yaml", tmp_path_factory.mktemp("ring") / "c.json"
    assert run(["synth", str(path), "-o", str(output), "--no-cache", "--solver", "clarabel"]) == 0
    return load_spec(path), json.loads(output.read_text())


@pytest.fixture
def certificate(ring):
    return copy.deepcopy(ring[1])


def test_formulas_expand_exactly():
    unit = cases.group({"x": "(x - 2)^2/3 + 0.1*(u - 1)"}, operating_point={"x": 2, "u": 1})
    plant = TruePlant(parse_spec(cases.document(unit)))
    assert plant.coefficients(0) == [[0, Fraction(1, 3), Fraction(0.1)]]


def test_a_true_claim_is_confirmed(ring):
    assert counterexample(*ring) is None


def test_a_controller_of_the_wrong_sign_is_caught(ring, certificate):
    certificate["subsystems"][7]["controller"]["gains"][0][1] *= -1
    with pytest.raises(AssertionError, match="V' >"):
        confirm(ring[0], certificate)


def test_a_rounding_error_is_caught_once_the_damping_is_gone(ring, certificate):
    for entry in certificate["subsystems"]:
        gains = entry["controller"]["gains"][0]
        gains[2:] = [gains[2] * (1 + 2**-52)] + [0.0] * len(gains[3:])
    assert counterexample(ring[0], certificate)
    assert not counterexample(ring[0], certificate | {"verdict": "regional", "radius": 1e6})


def test_a_rate_that_is_too_fast_is_caught(ring, certificate):
    certificate["decay_rate"] *= 1.5
    assert counterexample(ring[0], certificate)


def test_a_term_that_only_shows_on_the_surface_breaks_global_but_not_conditional(ring, certificate):
    plant = TruePlant(ring[0])
    for member in range(10):
        coefficients = plant.coefficients(member)
        coefficients[0][2] = 1e-17
        plant.replace(member, coefficients)
    assert not counterexample(plant, certificate)
    assert counterexample(plant, certificate | {"verdict": "global", "radius": None})


@pytest.mark.parametrize(("who", "excused"), [("unit[0, 3-7]", True), ("unit[0, 3-6]", False)])
def test_a_premise_covers_only_the_members_that_it_names(ring, certificate, who, excused):
    plant = TruePlant(ring[0])
    coefficients = plant.coefficients(7)
    coefficients[0][2] = 1e-17
    plant.replace(7, coefficients)
    certificate["assumptions"][-1] = certificate["assumptions"][-1].replace("unit", who, 1)
    assert (counterexample(plant, certificate) is None) == excused


def test_an_indefinite_P_is_caught(ring, certificate):
    certificate["subsystems"][3]["P"] = [[1.0, 2.0], [2.0, 1.0]]
    assert "member 3" in counterexample(ring[0], certificate)
