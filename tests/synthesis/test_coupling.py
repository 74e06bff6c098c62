"""Strong coupling, other graphs, and what users ask of the design."""

import numpy as np
import pytest

from tests.cases import ACADEMIC, LU, ROOT, document, group, lu, ring

INTEGRATOR = {"x": "u"}


def leak(rate, name="leak", count=1):
    """x' = -rate x with no input: a link of size d into it has gain exactly d / rate."""
    return group({"x": f"-{rate}*x"}, 1, count=count, name=name)


def edges(*links):
    return {"edges": [{"from": a, "to": b, "coupling": d} for a, b, d in links]}


def linear_gains(result):
    return [
        np.linalg.norm(np.array(m["controller"]["gains"])[:, : len(m["states"])], 2)
        for m in result.certificate["subsystems"]
    ]


def test_a_ring_of_lu_systems_certifies_at_95_percent_of_the_limit(synth):
    result = synth(ring(lu(1000), coupling=-19))
    # The mode -20 + 19 is out of any controller's reach, so V cannot beat a rate of 2.
    assert result.code == 0 and 1 < result["decay_rate"] < 2
    result.confirm(points=60)


def test_past_the_limit_the_ring_is_refused_with_its_loop_gain(synth):
    result = synth(ring(lu(1000), coupling=-21), "--require", "regional")
    assert result.code == 1 and not result.path.exists()
    assert result["bottleneck"] == list(range(1000))
    assert result["loop_gain"] == pytest.approx(21 / 20, rel=0.005)
    assert synth(ring(lu(10), coupling=-21 * result["shrink_factor"])).code == 0


def test_the_star_needs_weights(synth):
    star = document(lu(1000), topology="star", coupling=-5)
    weighted = synth(star)
    assert weighted.code == 0
    weighted.confirm(points=60)
    unweighted = synth(star | {"synthesis": {"composition": "column_sum"}})
    assert (unweighted.code, unweighted["bottleneck"]) == (1, [0])


def test_the_mixed_example_certifies(synth, cli):
    result = synth(ROOT / "specs" / "mixed.yaml")
    assert (result.code, result["subsystems"]) == (0, 1000)
    assert cli("verify", result.path, "--spec", result.spec)[0] == 0
    result.confirm(points=60)


@pytest.mark.parametrize("coupling", [5, [[5, 0], [0, 0]], [[0, 0], [30, 30]]], ids=str)
def test_the_direction_of_a_strong_coupling_is_used(coupling, synth):
    result = synth(ring(group(ACADEMIC, count=6), coupling=coupling))
    assert (result.code, result["verdict"]) == (0, "conditional")
    result.confirm()


@pytest.mark.parametrize(
    "network",
    [
        {"topology": "grid", "shape": [3, 4], "coupling": 4},
        {"topology": "ring", "two_way": True, "coupling": 9},
        {"topology": "star", "two_way": True, "coupling": 5.5},  # the limit is 20 / sqrt(11)
        {"topology": "full", "coupling": 1.7},  # the limit is 20 / 11
    ],
    ids=lambda network: network["topology"],
)
def test_other_graphs_certify_near_their_limits(network, synth):
    result = synth(document(lu(12), network=network))
    assert result.code == 0
    result.confirm(points=60)


def test_a_slow_mode_that_no_link_touches_does_not_limit_the_coupling(synth):
    plant = group({"x1": "-0.5*x1", "x2": "u"}, 1, count=3)
    assert synth(ring(plant, coupling=[[0, 0], [0, 4]])).code == 0


def test_only_the_members_of_a_failing_loop_are_strengthened(synth):
    # The leak amplifies tenfold, and unit 1 must make up for it; units 2 and 3 need not.
    network = edges((1, 0, 10), (0, 1, 1), (2, 3, 1), (3, 2, 1))
    result = synth(document(leak(1), group(INTEGRATOR, 1, count=3), network=network))
    assert result.code == 0
    gains = [-m["controller"]["gains"][0][0] for m in result.certificate["subsystems"][1:]]
    assert gains[0] > 10 > 3 > max(gains[1:])
    result.confirm()


def test_the_bottleneck_is_the_strongest_cycle(synth):
    network = edges((0, 1, 0.5), (1, 0, 0.5), (1, 2, 50), (2, 3, 8), (3, 4, 1), (4, 2, 1))
    result = synth(document(leak(1, count=5), network=network))
    assert (result.code, result["bottleneck"]) == (1, [2, 3, 4])
    assert result["loop_gain"] == pytest.approx(2, rel=0.01)


def test_a_strong_link_into_a_weak_loop_does_not_break_it(synth):
    pair = group({"x1": "-x1", "x2": "-x2"}, 1, count=3)
    inner, outer = [[0.9, 0], [0, 0]], [[0, 0], [0, 1000]]
    result = synth(document(pair, network=edges((0, 1, outer), (1, 2, inner), (2, 1, inner))))
    assert result.code == 0
    result.confirm()


def test_an_amplifying_chain_reports_its_overshoot_or_is_refused(synth):
    short = synth(document(leak(1, count=30), topology="line", coupling=2))
    # A pulse at the head grows by about 2^29 / sqrt(60 pi) on its way down.
    assert short.code == 0 and short["overshoot"] > 2**29 / 14
    short.confirm()
    long = synth(document(leak(1, count=600), topology="line", coupling=2))
    assert long.code == 1 and "weights would overflow" in long["error"]


def test_a_long_chain_that_can_attenuate_keeps_its_weights_small(synth):
    result = synth(document(group(INTEGRATOR, 1, count=2000), topology="line", coupling=50))
    assert result.code == 0 and result["overshoot"] < 20


def test_a_least_rate_and_a_cap_on_the_gain_are_met(synth):
    goals = {"min_decay_rate": 5, "max_gain": 25}
    result = synth(ring(group(ACADEMIC, count=3), synthesis=goals))
    assert result.code == 0 and result["decay_rate"] >= 5 and max(linear_gains(result)) <= 25
    result.confirm()


def test_when_both_cannot_hold_the_offers_do(synth):
    def asking(rate, gain):
        goals = {"min_decay_rate": rate, "max_gain": gain}
        return synth(document(group(INTEGRATOR, 1), synthesis=goals))

    # x' = -k x gives V' = -2 k V.
    refused = asking(10, 2)
    assert refused.code == 1
    assert 3.5 < refused["achievable_decay_rate"] <= 4 and 5 <= refused["needed_gain"] < 6
    assert asking(refused["achievable_decay_rate"], 2).code == 0
    assert asking(10, refused["needed_gain"]).code == 0


def test_a_rate_beyond_an_unreachable_mode_is_explained(synth):
    result = synth(document(lu(1), synthesis={"kappa": 50}))
    assert result.code == 1 and "mode at -20, mostly in x3" in result["error"]


def test_a_kappa_below_the_least_rate_is_a_mistake(synth):
    result = synth(document(group(INTEGRATOR, 1), synthesis={"kappa": 0.1, "min_decay_rate": 1}))
    assert result.code == 2 and "below every kappa" in result["error"]


def test_a_group_overrides_kappa(synth):
    groups = group(INTEGRATOR, 1, name="a", kappa=3), group(INTEGRATOR, 1, name="b")
    result = synth(ring(*groups, synthesis={"kappa": 0.5}))
    assert [member["kappa"] for member in result.certificate["subsystems"]] == [3, 0.5]


def test_members_that_can_make_up_for_those_that_cannot(synth):
    # Half of the members amplify x3, by 19 / 17; the others attenuate it, by 19 / 25.
    dynamics = LU | {"x3": "-b*x3 + x1*x2"}
    plant = group(dynamics, count=6, step=1e-3, simulator={"parameters": {"b": [17, 25] * 3}})
    result = synth(ring(plant, coupling=-19))
    assert result.code == 0
    result.confirm(points=60)


def test_units_do_not_hide_a_weak_coupling(synth):
    # In the units (x1, x2 / 1000) the coupling is [[0, 0.3], [0.3, 0]], and the plant is -I.
    plant = group({"x1": "-x1", "x2": "-x2"}, 1, count=4)
    result = synth(ring(plant, coupling=[[0, 3e-4], [300, 0]]))
    assert result.code == 0
    result.confirm()
