"""Groups of one shape are fitted, designed and checked together, and nothing else changes."""

from dataclasses import fields, replace
from unittest.mock import patch

import numpy as np
import pytest

from ddgas.certificate.content import NetworkProof, SmallGain
from ddgas.certificate.merging import merged, split
from ddgas.errors import FalseCertificate, NotProved
from ddgas.model import merging
from ddgas.model.merging import Merger
from ddgas.sources.spec import load_spec
from ddgas.synthesis.certify import Stages
from ddgas.synthesis.solvers import choose_solver
from ddgas.synthesis.sos.designer import Designer
from ddgas.verification.chain import check
from ddgas.workflow.collect_and_certify import run
from tests import cases


def alternating(count=18, gain=lambda k: 1):
    """Groups of one, of two shapes in turn, each with its own parameters."""
    groups = []
    for k in range(count):
        linear = {"x1": f"x2 - {1 + k / 10}*x1" if gain(k) else "x1", "x2": "x1 + u"}
        quadratic = {"x1": "x2", "x2": f"{1 + k / 10}*x1^2 + u"}
        group = cases.group(linear, 1) if k % 2 else cases.group(quadratic, terms={"x1": ["x2"]})
        groups.append(group | {"name": f"g{k}"})
    return groups


def certified(tmp_path, document):
    (tmp_path / "spec.yaml").write_text(str(document).replace("'", '"'))
    return run(load_spec(tmp_path / "spec.yaml"), Designer(choose_solver("clarabel")), Stages())


@pytest.mark.parametrize("topology", ["binary_tree", "full"])
def test_a_merged_design_holds_on_the_true_plant(synth, cli, topology):
    result = synth(cases.document(*alternating(), topology=topology, coupling=0.01))
    assert result["verdict"] == "global"
    assert [each["name"] for each in result.certificate["subsystems"]][:3] == ["g0", "g1", "g2"]
    result.confirm(points=20)
    assert cli("verify", result.path, "--spec", result.spec, "--jobs", 1)[0] == 0


def test_merging_a_proof_only_reorders_it_and_a_fault_keeps_its_name(tmp_path):
    outcome = certified(tmp_path, cases.ring(*alternating()))
    proof = outcome.certificate
    together, samples = merged(proof, outcome.samples)
    assert [group.count for group in together.network.groups] == [9, 9]
    assert together.network.label(9) == "subsystem 1 (g1)"
    assert np.array_equal(samples[1].states.values[2], outcome.samples[5].states.values[0])
    back = split(together, Merger(proof.network))
    assert np.array_equal(back.small_gain.weight, proof.small_gain.weight)
    assert all(np.array_equal(a.P, b.P) for a, b in zip(back.designs, proof.designs, strict=True))

    designs = list(proof.designs)
    designs[5] = replace(designs[5], gains=-designs[5].gains)
    with pytest.raises(FalseCertificate, match=r"subsystem 5 \(g5\)"):
        check(replace(proof, designs=tuple(designs)), outcome.samples)


def test_a_refusal_among_many_groups_names_the_member_as_the_spec_does(tmp_path):
    with pytest.raises(NotProved, match=r"subsystem 41 \(g41\) cannot be stabilised"):
        certified(tmp_path, cases.ring(*alternating(66, gain=lambda k: k != 41)))


def test_every_field_of_a_proof_is_known_to_the_merge():
    """A new field with a row per member or link must be added to `certificate.merging`."""
    reordered = {"network", "plants", "designs", "small_gain", "link_plants", "region", "settling"}
    whole = {"verdict", "decay_rate", "radius", "bounds", "assumptions", "solver", "version"}
    assert {each.name for each in fields(NetworkProof)} == reordered | whole | {"robustness"}
    assert {each.name for each in fields(SmallGain)} == {"method", "weight", "rho", "share"}


def test_links_limits_and_moved_operating_points_survive_the_merge(synth, cli):
    groups = []
    for k in range(16):
        dynamics = {"x": f"{1 + k / 10}*x + u + {k / 100}"} | ({"y": "x - y"} if k % 2 else {})
        keys = {"offset": "unknown", "input_limits": [-20, 20], "name": f"g{k}"}
        groups.append(cases.group(dynamics, 1, simulator={"input_amplitude": 10}, **keys))
    link = {"x": "0.05*sin(from.x)"}
    edges = [{"from": k, "to": (k + 3) % 16} for k in range(16)]
    network = {
        "edges": edges,
        "link_terms": {"x": ["sin(from.x)"]},
        "simulator": {"link_terms": link},
    }
    result = synth(cases.document(*groups, network=network))
    assert result["verdict"] == "practical"
    held = [each["operating_point"]["inputs"][0] for each in result.certificate["subsystems"][1:]]
    assert held == pytest.approx(-np.arange(1, 16) / 100, abs=1e-6)
    assert cli("verify", result.path, "--spec", result.spec, "--jobs", 1)[0] == 0
    # The checker itself merges, so judge its work without the merge too.
    with patch.object(merging, "FEWEST_MERGED", 100):
        assert cli("verify", result.path, "--jobs", 1)[0] == 0
