"""The oracle on hand-made certificates: each is just true, and a small change makes it false.

Every V is x^2, so each threshold can be worked out on paper.
"""

import copy
import math

import pytest

from ddgas.sources.spec import parse_spec
from tests import cases
from tests.mutation import edit
from tests.oracle import confirm, counterexample, flaw


def by_hand(dynamics, theta, gain, rate, *, level=None, settles=None, network=None, **keys):
    """The spec of scalar members, and a certificate for u = gain x with theta as the true plant."""
    time, count = keys.pop("time", "continuous"), 2 if network else 1
    unit = cases.group({"x": dynamics}, 1, count=count, **keys)
    spec = parse_spec(cases.document(unit, time=time) | ({"network": network} if network else {}))
    terms = ["x", "u", *keys.get("functions", []), *["1"] * ("offset" in keys)]
    group = {"name": "unit", "count": count, "states": ["x"], "inputs": ["u"], "monomials": ["x"]}
    group |= keys | {"terms": [terms]}
    if "disturbance" in keys:
        group["disturbance"] = {"max": [keys["disturbance"]["max"]]}
    entry = {"states": ["x"], "inputs": ["u"], "P": [[1.0]], "weight": 1.0}
    entry |= {"controller": {"terms": ["x"], "gains": [[gain]]}, "proof": {"level": level or 1.0}}
    entry["plant"] = {"centre": [theta], "radius": [[1e-9] * len(theta)]}
    entry["region"] = level and [math.sqrt(level) * 1.0001]
    entry["settles_within"] = settles and [settles]
    points = spec.network.groups[0].operating_point.rows.tolist() * count
    return spec, {
        "verdict": "practical" if settles else "regional" if level else "global",
        "time": time,
        "decay_rate": rate,
        "radius": level and math.sqrt(level) * 0.9999,
        "bounds": {"lower": 1.0, "upper": 1.0, "overshoot": 1.0},
        "groups": [group],
        "links": {"from": [], "to": [], "coupling": [], "couplings": [], "complete": False},
        "subsystems": [
            copy.deepcopy(entry) | {"operating_point": {"states": [x], "inputs": [u]}}
            for x, u in points[:count]
        ],
    }


def linked():
    """x' = -x + sin(from.x - x) / 2. At worst, V decays at 2 (1 - 0.2173)."""
    network = {"topology": "ring", "link_terms": {"x": ["sin(from.x - x)"]}}
    network["simulator"] = {"link_terms": {"x": "sin(from.x - x)/2"}}
    spec, certificate = by_hand(
        "u", [0, 1], -1, 1.55, network=network, operating_point={"x": [0.5, 0.5]}
    )
    kind = {"driven": ["x"], "driver": ["x"], "terms": ["sin(from.x - x)"]}
    return spec, certificate | {
        "learned_links": {
            "kinds": [kind | {"equations": [kind["terms"]]}],
            "from": [1, 0],
            "to": [0, 1],
            "kind": [0, 0],
            "centre": [[[0.5]], [[0.5]]],
            "radius": [[[1e-3]], [[1e-3]]],
        }
    }


TRUE = {
    # x' = -2x on |x| <= 0.33, where |u| <= 0.99.
    "limited": lambda: by_hand(
        "x + u", [1, 1], -3, 3.99, level=0.33**2, input_limits={"u": [-1, 1]}, domain={"x": [-1, 1]}
    ),
    # x(t) = (1 - t) x(0) until the next sample, and exp(-0.1 * 1.9) > 0.9^2.
    "held": lambda: by_hand("u", [0, 1], -1, 0.1, sample_time=1.9),
    # sin(x) / x >= -0.2173, so the rate is 2 (1 - 0.2173).
    "sine": lambda: by_hand("u - sin(x)", [0, 1, -1], -1, 1.56, functions=["sin(x)"]),
    # x' = -2x + x / (1 - x) decays at 2 (2 - 1 / 0.6) on |x| <= 0.4.
    "pole": lambda: by_hand(
        "1/(1 - x) - 1 + u", [0, 1, 1], -2, 0.66, level=0.16, functions=["1/(1 - x)"]
    ),
    "discrete": lambda: by_hand("2*x + u", [2, 1], -1.5, 0.749, time="discrete"),
    # x+ = -x / 2 + w reaches 2 max|w| only if w alternates.
    "alternating": lambda: by_hand(
        "u", [0, 1], -0.5, 0.749, settles=0.201, time="discrete", disturbance={"max": 0.1}
    ),
    # x' = -x + 0.2 + w settles within 0.3.
    "offset": lambda: by_hand(
        "u + 0.2",
        [0, 1, 0.2],
        -1,
        1.99,
        level=0.31**2,
        settles=0.301,
        offset="unknown",
        disturbance={"max": 0.1},
    ),
    "linked": linked,
}
ONE, UNIT = "subsystems.0.", "groups.0."
FALSE = [
    ("limited", {UNIT + "input_limits.u.0": -0.98}, "passes its limit"),
    ("limited", {UNIT + "domain.x.1": 0.32}, "not inside the domain"),
    ("limited", {"radius": 0.34}, "ball of the radius"),
    ("limited", {ONE + "region.0": 0.32}, "region is not"),
    ("limited", {ONE + "region.0": 0.4}, "region is not"),
    ("limited", {"decay_rate": 4.01}, "does not fall"),
    ("limited", {"bounds.upper": 0.99}, "upper bound"),
    ("limited", {"bounds.overshoot": 0.99}, "overshoot"),
    ("limited", {"verdict": "global", "radius": None, UNIT + "domain": None}, "passes its limit"),
    ("limited", {UNIT + "input_limits": None}, "wider input_limits"),
    ("limited", {ONE + "operating_point.states.0": 1e-3}, "no equilibrium"),
    ("held", {UNIT + "sample_time": 1.92}, "V(t) exceeds"),
    ("held", {"decay_rate": 0.12}, "V(t) exceeds"),
    ("held", {UNIT + "sample_time": 1.8}, "shorter sample_time"),
    ("sine", {"decay_rate": 1.58}, "does not fall"),
    ("sine", {ONE + "plant.centre.0.2": -1 + 2e-9}, "outside its box"),
    ("sine", {UNIT + "functions.0": "tanh(x)", UNIT + "terms.0.2": "tanh(x)"}, "cannot express"),
    (
        "sine",
        {
            ONE + "plant.centre.0": [5e-10, 1 - 5e-10, -1],
            ONE + "plant.ellipsoid": [[[1e-18, 9e-19, 0], [9e-19, 1e-18, 0], [0, 0, 1e-18]]],
        },
        "outside the ellipsoid",
    ),
    ("pole", {ONE + "proof.level": 0.41**2, ONE + "region.0": 0.4101}, "does not fall"),
    ("pole", {"verdict": "global", "radius": None}, "does not fall"),
    ("sine", {"robustness": {"open_loop": {"decay_rate": 2.01}}}, "open loop"),
    ("discrete", {"decay_rate": 0.751}, "does not fall"),
    ("alternating", {ONE + "settles_within.0": 0.199}, "leaves settles_within"),
    ("alternating", {UNIT + "disturbance.max.0": 0.09}, "smaller disturbance"),
    ("alternating", {"verdict": "global", ONE + "settles_within": None}, "other than `practical`"),
    ("offset", {ONE + "settles_within.0": 0.299}, "constant disturbance"),
    ("offset", {UNIT + "disturbance.max.0": 0.12, ONE + "settles_within.0": 1}, "can leave"),
    ("offset", {ONE + "plant.centre.0.2": 0.19}, "outside its box"),
    ("linked", {"decay_rate": 1.6}, "does not fall"),
    ("linked", {"learned_links.centre.1.0.0": 0.502}, "member 1 is outside its box"),
    ("linked", {"subsystems.1.operating_point.states.0": 0.6}, "no equilibrium"),
]


@pytest.mark.parametrize("name", TRUE)
def test_a_claim_that_is_just_true_is_confirmed(name):
    assert flaw(*TRUE[name]()) is None


@pytest.mark.parametrize(("name", "edits", "words"), FALSE)
def test_a_claim_that_is_just_false_is_caught(name, edits, words):
    spec, certificate = TRUE[name]()
    assert words in (flaw(spec, edit(certificate, edits)) or "nothing")


def test_a_claim_must_hold_for_every_plant_in_its_box():
    spec, certificate = TRUE["discrete"]()
    wide = edit(certificate, {ONE + "plant.radius.0.0": 1.1})
    assert counterexample(spec, wide) is None
    assert "extreme of the stored sets" in flaw(spec, wide)


def test_a_nonlinear_controller_is_held_to_its_limits():
    spec, certificate = TRUE["sine"]()
    law = {"terms": ["x", "sin(x)"], "gains": [[-1, -4]]}  # |u| peaks at 5.696, inside the set
    claim = {"verdict": "regional", "radius": 2.9, ONE + "proof.level": 9, ONE + "controller": law}
    confirm(spec, edit(certificate, claim | {UNIT + "input_limits": [[-5.7, 5.7]]}))
    with pytest.raises(AssertionError, match="passes its limit"):
        confirm(spec, edit(certificate, claim | {UNIT + "input_limits": [[-5.69, 5.7]]}))


def test_a_hold_is_judged_on_the_coupled_network():
    """With x1 = -x2, one hold of h multiplies x by 3 exp(-h / 2) - 2, which is -1 at h = 2.197."""
    network = {"topology": "ring", "coupling": 0.5}
    spec, certificate = by_hand("u", [0, 1], -1, 0.01, network=network, sample_time=1.0)
    assert counterexample(spec, certificate) is None
    assert "V(t) exceeds" in counterexample(spec, edit(certificate, {UNIT + "sample_time": 2.3}))
