"""Tests a certificate's public fields on the true plant. It shares no code with the checker.

    confirm(spec, "net.cert.json")

raises AssertionError if a claim is false. Polynomial plants of the paper's kind are judged in
rational arithmetic (`polynomial.py`), and all others in 512 bits and by simulation.
"""

import json
from pathlib import Path

import numpy as np

from tests.oracle import polynomial
from tests.oracle.claim import Claim
from tests.oracle.dynamics import TrueDynamics
from tests.oracle.loop import ClosedLoop
from tests.oracle.plant_sets import ExtremePlant, StoredSets, outside_the_sets, true_coefficients
from tests.oracle.pointwise import broken_at_a_state
from tests.oracle.polynomial import is_positive_definite
from tests.oracle.polynomial_boxes import broken_in_the_boxes
from tests.oracle.premises import weaker_premise
from tests.oracle.sets import broken_in_a_set
from tests.oracle.trajectories import broken_under_a_disturbance, broken_under_a_hold
from tests.true_plant import TruePlant

__all__ = ["confirm", "counterexample", "flaw", "is_positive_definite"]

_LARGEST = 200  # members of a network whose stored sets are judged; past that it takes minutes


def confirm(spec, certificate, *, points=300, seed=0):
    """Assert that a certificate (a path or its JSON) is true, and is about what the spec asks.

    `spec` is a Spec with a simulator, or a TruePlant. `points` sets how long the search is.
    """
    certificate = _parsed(certificate)
    found = counterexample(spec, certificate, points=points, seed=seed)
    found = found or weaker_premise(spec.network, certificate)
    assert found is None, found


def counterexample(spec, certificate, *, points=300, seed=0):
    """Words on how a claim fails under the certificate's own limits and bounds, or None."""
    return _judge(spec, _parsed(certificate), points, seed, sets_too=False)


def flaw(spec, certificate, *, points=60, seed=0):
    """As `confirm`, but it returns the words, and also judges a small network's sets of plants.

    They must hold the true plant, and the claim must hold for plants at their extremes.
    """
    certificate = _parsed(certificate)
    found = _judge(spec, certificate, points, seed, sets_too=spec.network.size <= _LARGEST)
    return found or weaker_premise(spec.network, certificate)


def _parsed(certificate):
    if isinstance(certificate, dict):
        return certificate
    return json.loads(Path(certificate).read_text(encoding="utf-8"), parse_int=float)


@np.errstate(all="ignore")
def _judge(spec, certificate, points, seed, sets_too):
    if found := polynomial.malformed(spec.network, certificate):
        return found
    rng, exact = np.random.default_rng(seed), _as_polynomial(spec, certificate)
    if exact and (found := polynomial.counterexample(exact, certificate, points, seed)):
        return found
    if exact and ("groups" not in certificate or isinstance(spec, TruePlant)):
        return None
    claim = Claim(certificate)
    if found := broken_in_a_set(claim, rng):
        return found
    if exact and not sets_too:
        return None
    if exact and not spec.network.learned:
        return broken_in_the_boxes(spec, certificate, points)
    plant = TrueDynamics(spec, claim)
    if members := plant.off_equilibrium():
        return f"the operating point of member {members[0]} is no equilibrium"
    loop = ClosedLoop(plant, claim, rng)
    if (found := _broken_claim(loop, points)) or not sets_too:
        return found
    return _broken_without_feedback(loop) or _broken_in_the_sets(plant, claim, rng, points)


def _as_polynomial(spec, certificate):
    """The TruePlant, if both the spec and the certificate are about the paper's kind of network."""
    if isinstance(spec, TruePlant):
        return spec
    keys = ("functions", "offset", "disturbance", "input_limits", "domain", "sample_time")
    plain = not any(group.get(key) for group in certificate.get("groups", ()) for key in keys)
    plain &= certificate.get("time") != "discrete" and not spec.true_links.nonlinear
    plain &= all(group.is_ideal for group in spec.network.groups)
    return TruePlant(spec) if plain else None


def _broken_claim(loop, points):
    steps = max(30, points // 2)
    return (
        broken_at_a_state(loop, points)
        or broken_under_a_hold(loop, steps // 2)
        or broken_under_a_disturbance(loop, steps)
    )


def _broken_without_feedback(loop):
    """The rate that `synth` reports for the open loop cannot beat the plant's slowest pole."""
    stated = (loop.claim.certificate.get("robustness") or {}).get("open_loop")
    whole = len(loop.unit) == loop.claim.real.sum()
    if stated and whole and stated["decay_rate"] > loop.open_loop_rate() + 1e-6 * loop.pace:
        return "the open loop does not decay at the rate that is reported for it"
    return None


def _broken_in_the_sets(plant, claim, rng, points):
    sets = StoredSets(claim)
    if found := outside_the_sets(sets, true_coefficients(sets, plant, rng)):
        return found
    found = _broken_claim(ClosedLoop(ExtremePlant(sets, rng), claim, rng), points // 2)
    return found and f"for a plant at an extreme of the stored sets, {found}"
