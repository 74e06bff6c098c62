"""Acquiring whole networks, and writing their samples as logs."""

import json

import numpy as np
import pytest

from ddgas.errors import InputError
from ddgas.model.monomials import evaluate
from ddgas.simulation.experiments.saving import write_logs
from ddgas.sources.shipped import REFERENCE, example_path
from ddgas.sources.spec import load_spec, parse_spec
from ddgas.workflow.acquire import acquire
from tests.spec_builders import LU, document, group, spec_of


def assert_same(found, expected):
    assert [r.members for r in found] == [r.members for r in expected]
    for a, b in zip(found, expected, strict=True):
        assert np.array_equal(a.time, b.time) and np.array_equal(a.run, b.run)
        assert a.time_error == b.time_error
        for name in ("states", "inputs", "derivatives"):
            one, other = getattr(a, name), getattr(b, name)
            assert (one is None) == (other is None)
            for part in ("values", "relative", "absolute") if one else ():
                assert np.array_equal(getattr(one, part), getattr(other, part))


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_networks_are_well_excited(name):
    spec = load_spec(example_path(name))
    result = acquire(spec)
    (recording,) = result.samples
    terms = evaluate(spec.network.groups[0].dictionary, recording.states.values)
    z = np.concatenate([terms, recording.inputs.values], axis=-1)
    assert np.linalg.cond(z / abs(z).max(axis=1, keepdims=True)).max() < 1e5
    assert result.notes == () and not recording.run.any()


def test_growth_stops_at_the_cap():
    spec = spec_of(group(simulator={"max_samples": 30}))
    results = [acquire(spec, growth=growth) for growth in (1, 2, 4)]
    found = [(r.samples[0].length, r.can_grow) for r in results]
    assert found == [(12, True), (24, True), (30, False)]
    assert results[2].samples[0].run.tolist() == [0] * 10 + [1] * 10 + [2] * 10


def test_unlinked_groups_keep_their_own_clocks():
    slow = group(LU, {"step": 0.002, "samples": 20}, name="b")
    network = {"edges": [{"from": 2, "to": 0}], "coupling": 3}
    a, b, c = acquire(spec_of(group(name="a"), slow, group(name="c"), network=network)).samples
    assert (a.time[1], b.time[1], c.time[1], b.length) == (0.01, 0.002, 0.01, 20)
    driven = a.states.values[..., 1] + 3 * c.states.values[..., 0]
    assert np.array_equal(a.derivatives.values[..., 0], driven)


@pytest.mark.parametrize("growth", [1, 4])
@pytest.mark.parametrize("derivatives", [True, False])
def test_logs_read_back_to_the_same_samples(tmp_path, growth, derivatives):
    (tmp_path / "links.csv").write_text("from,to,weight\n0,1,0.5\n1,2,2\n3,0,1\n")
    keys = {"derivatives": derivatives}
    groups = [
        group(simulator=keys, name="1e-4", count=2, noise={"state": 1e-3}),
        group({"x": "dx", "dx": "u - x"}, keys, name="1E/4"),
        group({"T": "-T", "t": "T - t"}, keys, name="../é", inputs=[]),
    ]
    network = {"edges": {"file": "links.csv"}, "coupling": 1e-5}
    spec = parse_spec(document(*groups, network=network), tmp_path)
    samples = acquire(spec, growth=growth).samples
    copy = load_spec(write_logs(spec, samples, tmp_path / "out"))
    assert copy.network.groups == spec.network.groups
    assert np.array_equal(copy.network.graph.couplings, spec.network.graph.couplings)
    result = acquire(copy)
    assert_same(result.samples, samples)
    assert not result.can_grow
    assert sorted(path.name for path in tmp_path.iterdir()) == ["links.csv", "out"]
    write_logs(spec, samples, tmp_path / "out")


def test_logged_groups_keep_their_files(tmp_path):
    first = spec_of(group())
    logged = load_spec(write_logs(first, acquire(first).samples, tmp_path / "a"))
    both = document(*logged.document["subsystems"], group(name="new"), network={"edges": []})
    spec = parse_spec(both, tmp_path / "a")
    samples = acquire(spec).samples
    assert_same(acquire(load_spec(write_logs(spec, samples, tmp_path / "b"))).samples, samples)
    with pytest.raises(InputError, match="nothing to collect"):
        write_logs(logged, samples, tmp_path / "c")


@pytest.mark.parametrize("name", ["spec.yaml", "unit_0.csv"])
def test_other_files_are_never_replaced(tmp_path, name):
    spec = spec_of(group())
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        write_logs(spec, acquire(spec).samples, tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


@pytest.mark.parametrize("history", [1, 2])
def test_a_map_with_learned_links_reads_back(tmp_path, history):
    (tmp_path / "points.csv").write_text("y\n0.1\n0.2\n")
    keys = {"operating_point": {"file": "points.csv"}, "input_limits": {"u": [-np.inf, 1]}}
    keys |= {"history": history, "offset": "unknown", "disturbance": {"max": 0.01}}
    unit = group({"y": "0.5*sin(y) + u"}, count=2, functions=["sin(y)"], **keys)
    network = {"topology": "ring", "coupling": "unknown", "simulator": {"coupling": 0.125}}
    spec = parse_spec(document(unit, network=network, time="discrete"), tmp_path)
    samples = acquire(spec).samples
    written = write_logs(spec, samples, tmp_path / "out")
    (tmp_path / "points.csv").unlink()
    copy = load_spec(written)
    assert copy.network.groups == spec.network.groups and "simulator" not in written.read_text()
    assert copy.network.learned.kinds == spec.network.learned.kinds
    assert_same(acquire(copy).samples, samples)


def test_force_replaces_other_files_but_never_an_input(tmp_path):
    (tmp_path / "spec.yaml").write_text(json.dumps(document(group())))
    spec = load_spec(tmp_path / "spec.yaml")
    samples = acquire(spec).samples
    with pytest.raises(InputError, match="is an input"):
        write_logs(spec, samples, tmp_path, force=True)
    assert_same(
        acquire(load_spec(write_logs(spec_of(group()), samples, tmp_path, True))).samples, samples
    )


def test_logs_on_another_drive_are_named_in_full(tmp_path, monkeypatch):
    def across_drives(*_):
        raise ValueError("path is on mount 'C:', start on mount 'D:'")

    first = spec_of(group())
    logged = load_spec(write_logs(first, acquire(first).samples, tmp_path / "a"))
    both = document(*logged.document["subsystems"], group(name="new"), network={"edges": []})
    spec = parse_spec(both, tmp_path / "a")
    samples = acquire(spec).samples
    monkeypatch.setattr("os.path.relpath", across_drives)
    assert_same(acquire(load_spec(write_logs(spec, samples, tmp_path / "b"))).samples, samples)
