"""An edited certificate with a sector proof is either rejected or still true."""

import json
import math
import random

import pytest

from ddgas.errors import FalseCertificate
from ddgas.sources.spec import parse_spec
from tests.mutation import DELETE, SECTOR_SPECS, VERDICTS, changes, nodes, original, times
from tests.oracle import counterexample, flaw

ONE, FIRST, UNIT = "subsystems.1.", "subsystems.0.", "groups.0."


def scaled(*paths):
    return lambda factor: dict.fromkeys(paths, times(factor))


def shrunk(*paths):
    return lambda factor: dict.fromkeys(paths, times(1 / factor))


def larger_sets(factor):
    """Both members' level sets, with the figures that follow from them."""
    edits = {"radius": times(math.sqrt(factor))}
    for member in (FIRST, ONE):
        edits[member + "proof.level"] = times(factor)
        edits |= dict.fromkeys([member + "region", member + "proof.reach"], edits["radius"])
    return edits


def closer_settling(*members):
    def edits(factor):
        levels = {member + "settling_level": times(1 / factor) for member in members}
        return levels | {member + "settles_within": times(factor**-0.5) for member in members}

    return edits


def faster(factor):
    return scaled("decay_rate", FIRST + "kappa", ONE + "kappa")(factor)


# Ways to claim more, each by any factor above 1.
BOLDER = {
    "rate": (("held", "cancelling", "disturbed", "discrete"), faster),
    "network rate": (("held", "history"), scaled("decay_rate")),
    "radius": (("held", "disturbed"), scaled("radius")),
    "level": (("held", "disturbed", "discrete"), larger_sets),
    "region": (("held",), scaled(ONE + "region")),
    "hold": (("held",), scaled(UNIT + "sample_time")),
    "lower limit": (("held", "disturbed"), shrunk(UNIT + "input_limits.0.0")),
    "upper limit": (("held",), shrunk(UNIT + "input_limits.0.1")),
    "domain": (("held",), shrunk(UNIT + "domain.1")),
    "band": (("disturbed", "history"), shrunk(FIRST + "settles_within")),
    "settling": (("disturbed",), closer_settling(FIRST, ONE)),
    "settling alone": (("history",), closer_settling(FIRST)),
    "disturbance": (("disturbed", "history"), scaled(UNIT + "disturbance.max")),
    "box": (("held", "history"), shrunk(FIRST + "plant.radius")),
    "ellipsoid": (("disturbed", "history"), shrunk(FIRST + "plant.ellipsoid")),
    "link box": (("held",), shrunk("learned_links.radius")),
    "link": (("held", "cancelling"), scaled("learned_links.centre")),
    "gain": (("held", "history", "discrete"), scaled(FIRST + "controller.gains")),
    "no gain": (("cancelling", "disturbed"), shrunk(ONE + "controller.gains")),
}


@pytest.mark.parametrize("name", SECTOR_SPECS)
def test_the_original_is_accepted_and_true(name):
    base = original(name)
    code, report = base.verify(base.text, "--spec", base.folder / "spec.yaml")
    assert (code, report["verdict"], report["skipped"]) == (0, VERDICTS[name], [])
    assert flaw(parse_spec(SECTOR_SPECS[name]), json.loads(base.text)) is None


@pytest.mark.parametrize(
    ("name", "claim"), [(name, claim) for claim, (names, _) in BOLDER.items() for name in names]
)
def test_the_boldest_claim_that_is_accepted_is_true(name, claim):
    base, edits = original(name), BOLDER[claim][1]
    accepted = None
    for factor in (1.003, 1.05, 1.3, 2, 10, 1e3):
        edited, error = base.forged(edits(factor))
        if error:
            break
        accepted = edited
    assert isinstance(error, FalseCertificate)
    assert accepted is None or flaw(parse_spec(SECTOR_SPECS[name]), accepted, points=30) is None


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        ("held", {UNIT + "sample_time": times(0.5)}),
        ("held", {UNIT + "input_limits": times(2)}),
        ("held", {UNIT + "domain.1": [None, None]}),
        ("disturbed", {UNIT + "input_limits.0.1": None}),
        ("history", {UNIT + "every": 2}),
    ],
)
def test_a_weaker_premise_passes_only_without_the_spec(name, edits):
    base = original(name)
    edited, error = base.forged(edits)
    assert error is None
    assert base.verify(edited, "--spec", base.folder / "spec.yaml")[0] == 1


@pytest.mark.parametrize("name", SECTOR_SPECS)
def test_no_assumption_can_be_dropped(name):
    base = original(name)
    for k in range(len(json.loads(base.text)["assumptions"])):
        assert base.verify(base.edited({f"assumptions.{k}": DELETE}), "--no-data")[0] == 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SECTOR_SPECS)
def test_whatever_edit_is_accepted_is_true(name, count=40, seed=0):
    """A sample of all the edits of one value; with a count of None, every one."""
    base, spec, draw = original(name), parse_spec(SECTOR_SPECS[name]), random.Random(seed)
    values = nodes(json.loads(base.text), skip="subsystems.1")
    edits = [{path: change} for path, value in values for change in changes(value, draw)]
    codes = set()
    for edit in draw.sample(edits, count or len(edits)):
        edited, error = base.forged(edit)
        codes.add(error.exit_code if error else 0)
        assert error or counterexample(spec, edited, points=15) is None, edit
    assert codes == {0, 1, 2}
