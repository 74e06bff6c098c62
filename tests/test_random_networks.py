"""No certificate for a random network is false, on the true plant or at corners of its boxes."""

import json
from dataclasses import asdict, replace
from functools import cache

import pytest

from benchmarks.campaign import run_case
from benchmarks.campaign_results import Result, read_logs, summarise
from benchmarks.combined_networks import FAMILIES, combined_case
from benchmarks.random_networks import random_case
from ddgas.sources.spec import parse_spec
from tests import cases
from tests.oracle import confirm, flaw
from tests.trial import synthesise

# Quick cases that between them have every kind of plant, noise and outcome.
SEEDS = [
    *(1, 19, 25, 31, 47, 53, 92, 108, 120, 175, 186),
    *(38, 39, 85, 97, 157, 5, 44, 50, 67, 79, 82, 121, 201),
    *(6, 20, 54, 68, 86, 125, 238, 248, 268, 2, 15, 22, 110, 128),
]

COMBINED_SEEDS = [203, 205, 215, 218, 226, 242, 243, 259, 277, 318, 344, 349, 273]


@cache
def result(seed):
    return run_case(random_case(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_false_is_certified(seed):
    assert result(seed).fault is None
    assert result(seed).outcome != "bad_input"


def test_the_seeds_reach_every_outcome():
    outcomes = {(result(seed).kind, result(seed).outcome) for seed in SEEDS}
    assert outcomes >= {
        *(("stabilisable", verdict) for verdict in ("global", "conditional", "regional")),
        ("unstabilisable", "not_proved"),
        ("incomplete", "misfit"),
    }


@cache
def combined_result(seed):
    return run_case(combined_case(seed), short=True)


@pytest.mark.parametrize("seed", COMBINED_SEEDS)
def test_a_combined_case_is_certified_truly_unless_it_cannot_be_stabilised(seed):
    found = combined_result(seed)
    assert found.fault is None
    assert bool(found.message) == (found.kind == "unstabilisable"), found.message


def test_the_combined_seeds_certify_every_feature():
    certified = [each for each in map(combined_result, COMBINED_SEEDS) if not each.message]
    assert {each.outcome for each in certified} == {"global", "regional", "practical"}
    features = {feature for each in certified for feature in each.traits["features"]}
    assert features == {feature for family in FAMILIES.values() for feature in family}


def test_a_limited_input_cannot_hold_a_radius_of_one(tmp_path):
    """x' = x + u with |u| <= 1 does not come back from x = 1."""
    document = cases.document(cases.group({"x": "x + u"}, 1, input_limits={"u": [-1, 1]}))
    assert 0.3 < synthesise(document, tmp_path)[1]["radius"] < 1
    confirm(parse_spec(document), tmp_path / "cert.json", points=60)


def test_a_radius_past_the_known_answer_is_a_fault():
    case = replace(combined_case(243), ceiling=1e-3)
    assert "no controller has a radius" in run_case(case, short=True).fault


def test_merged_logs_count_each_case_once_and_by_family(tmp_path):
    for name, seeds in (("a", [203, 205]), ("b", [205, 215])):
        lines = [json.dumps(asdict(combined_result(seed))) for seed in seeds]
        (tmp_path / name).write_text("\n".join(lines))
    lines = summarise(read_logs([tmp_path / "a", tmp_path / "b"])).splitlines()
    assert lines[0].startswith("3 cases")
    assert ["functions", "2", "1", "0"] in [line.split() for line in lines]


@pytest.mark.parametrize("bound", ["derivative", "state", "energy"])
def test_a_global_claim_covers_the_corners_of_a_wide_box(bound, tmp_path):
    unit = cases.group({"x1": "x2", "x2": "x1^2 - x1*x2 + u"}, count=2, samples=60)
    unit |= {"terms": {"x1": ["x2"]}, "noise": {bound: 1e-3}}
    document = cases.document(unit, topology="ring", coupling=0.05)
    assert synthesise(document, tmp_path)[1]["verdict"] == "global"
    assert flaw(parse_spec(document), json.loads((tmp_path / "cert.json").read_text())) is None


def test_a_premise_lists_no_term_that_any_member_of_the_group_has(tmp_path):
    unit = cases.group(
        {"x1": "x2 - a*x1^3", "x2": "x1^2 + u"}, 3, count=2, simulator={"parameters": {"a": [0, 1]}}
    )
    document = cases.document(unit, topology="ring", coupling=0.01)
    code, report = synthesise(document, tmp_path)
    premises = [line for line in report["assumptions"] if line.startswith("unit: beyond")]
    assert code == 0 and not any("x1^3" in line for line in premises)
    confirm(parse_spec(document), tmp_path / "cert.json", points=60)


def test_the_summary_counts_refusals_and_shows_faults():
    traits = {"noise": "none"}
    text = summarise(
        [
            Result(0, "stabilisable", traits, "global"),
            Result(1, "stabilisable", traits, "not_proved", "the small-gain test fails on ..."),
            Result(2, "unstabilisable", traits, "global", fault="it was certified"),
        ]
    )
    assert "but refused: 1\n      1  the small-gain test failed" in text
    assert text.endswith("tracebacks: 1\n  seed 2: it was certified")
