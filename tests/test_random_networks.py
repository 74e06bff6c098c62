"""No certificate for a random network is false, on the true plant or at corners of its boxes."""

import json
from functools import cache

import pytest

from benchmarks.campaign import run_case
from benchmarks.campaign_results import Result, summarise
from benchmarks.random_networks import random_case
from ddgas.sources.spec import parse_spec
from tests import cases
from tests.oracle import confirm
from tests.trial import flaw, synthesise

# Quick cases that between them have every kind of plant, noise and outcome.
SEEDS = [
    *(1, 19, 25, 31, 47, 53, 92, 108, 120, 175, 186),
    *(38, 39, 85, 97, 157, 5, 44, 50, 67, 79, 82, 121, 201),
    *(6, 20, 54, 68, 86, 125, 238, 248, 268, 2, 15, 22, 110, 128),
]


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
