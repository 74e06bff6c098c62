"""`ddgas simulate`, against solutions in closed form."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from scipy.linalg import expm

from ddgas.certificate.reading import read_certificate
from ddgas.cli import run
from ddgas.simulation.closed_loop import simulate
from ddgas.sources.spec import load_spec, parse_spec
from tests.cases import ACADEMIC, document, group, lu
from tests.commands import ddgas

RING = document(group(ACADEMIC, count=6), topology="ring", coupling=[[0.01, 0], [0, 0]])


def written(path, content):
    path.write_text(yaml.safe_dump(content, sort_keys=False))
    return path


def certified(folder, content):
    """The paths of a new certificate and of its spec."""
    spec, certificate = written(folder / "spec.yaml", content), folder / "c.json"
    code, result = ddgas("synth", spec, "-o", certificate, "--no-cache", "--require", "practical")
    assert code == 0, result
    return certificate, spec


def edited(path, target, change):
    content = json.loads(path.read_text())
    change(content)
    target.write_text(json.dumps(content))
    return target


def loaded(paths):
    return read_certificate(paths[0])[0], load_spec(paths[1])


def path_of(result):
    """The times, and the states (times, members, states) of the first followed group."""
    track = result.trace.tracks[0]
    return np.array(result.trace.times), np.array(track.states)[:, np.argsort(track.members)]


def linear_gains(certificate):
    return [s["controller"]["gains"][0] for s in json.loads(certificate.read_text())["subsystems"]]


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    return certified(tmp_path_factory.mktemp("ring"), RING)


@pytest.fixture(scope="module")
def scalar(tmp_path_factory):
    """x' = -x, with no input."""
    return certified(tmp_path_factory.mktemp("scalar"), document(group({"x": "-x"}, 1)))


@pytest.mark.parametrize("topology", ["ring", "full"])
def test_both_loops_and_v_follow_the_matrix_exponential(tmp_path, topology):
    unit = group({"x1": "x2", "x2": "0.5*x1 + 2*u"}, 1, count=4)
    paths = certified(tmp_path, document(unit, topology=topology, coupling=0.05))
    trial = simulate(*loaded(paths), time=5, follow=[0])
    links = np.roll(np.eye(4), 1, 0) if topology == "ring" else 1 - np.eye(4)
    free = np.kron(np.eye(4), [[0, 1], [0.5, 0]]) + 0.05 * np.kron(links, np.eye(2))
    closed = free.copy()
    for i, gains in enumerate(linear_gains(paths[0])):
        closed[2 * i + 1, 2 * i : 2 * i + 2] += 2 * np.array(gains)
    for result, matrix in ((trial.open, free), (trial.closed, closed)):
        times, x = path_of(result)
        exact = np.array([expm(matrix * t) @ x[0].ravel() for t in times]).reshape(x.shape)
        assert times[-1] == 5
        np.testing.assert_allclose(x, exact, rtol=1e-5, atol=1e-5)
    stored = json.loads(paths[0].read_text())["subsystems"]
    v = np.einsum("tmi,mij,tmj->t", exact, [s["weight"] * np.array(s["P"]) for s in stored], exact)
    np.testing.assert_allclose(trial.closed.trace.log_v, np.log(v / v[0]), atol=1e-4)
    assert trial.ok


def test_a_huge_start_settles_while_the_open_loop_blows_up(ring):
    code, result = ddgas("simulate", ring[0], "--spec", ring[1], "--start", 2.5e8)
    assert (code, result["ok"], result["outside_radius"]) == (0, True, False)
    assert result["closed_loop"]["log10_v_ratio"] < -12
    assert result["closed_loop"]["least_rate"] >= result["decay_rate"]
    assert result["open_loop"]["end"] == "diverged"


def test_a_blow_up_is_met_at_its_time(scalar):
    plant = parse_spec(document(group({"x": "x^3"}, 3)))
    trial = simulate(loaded(scalar)[0], plant, start=10, time=1e3, follow=[0])
    times, x = path_of(trial.closed)
    assert (trial.ok, trial.closed.end) == (False, "diverged")
    assert times[-1] == pytest.approx(1 / (2 * x[0, 0, 0] ** 2), rel=1e-5)


@pytest.mark.parametrize(("claimed", "ok"), [(1.999, True), (2.001, False)])
def test_the_envelope_is_sharp(scalar, claimed, ok):
    certificate, spec = loaded(scalar)
    trial = simulate(replace(certificate, decay_rate=claimed), spec)
    assert trial.closed.least_rate == pytest.approx(2)
    assert trial.ok == (trial.closed.left_envelope is None) == ok


def test_a_slow_stretch_fails_even_under_the_envelope(scalar):
    # -V'/V = 0.5 + 200 x^2: a head start, and then too slow.
    plant = parse_spec(document(group({"x": "-0.25*x - 100*x^3"}, 3)))
    trial = simulate(replace(loaded(scalar)[0], decay_rate=1.0), plant, start=100, time=3)
    assert trial.closed.left_envelope is None and trial.closed.too_slow and not trial.ok


def test_a_tiny_rate_does_not_excuse_a_plant_that_stands_still(scalar):
    plant = parse_spec(document(group({"x": "0*x"}, 1)))
    assert not simulate(replace(loaded(scalar)[0], decay_rate=1e-6), plant).ok


def test_a_stiff_network_takes_implicit_steps_and_stays_accurate(tmp_path):
    def network(fast):
        unit = group({"x1": "-x1", "x2": f"-{fast}*x2"}, 1, count=3)
        return document(unit, topology="full", coupling=[[0.1, 0], [0, 0]])

    certificate = loaded(certified(tmp_path, network(2)))[0]
    trial = simulate(certificate, parse_spec(network(1e7)), follow=[0])
    times, x = path_of(trial.closed)
    assert trial.closed.end == "settled" and trial.closed.implicit_steps
    total = x[..., 0].sum(1)
    np.testing.assert_allclose(total, total[0] * np.exp(-0.8 * times), rtol=1e-4)


def test_a_fast_rotation_is_followed(tmp_path):
    paths = certified(tmp_path, document(lu(3), topology="line", coupling=-1e-3))
    assert simulate(*loaded(paths), start=3000).ok


def test_operating_points_and_mixed_sizes(tmp_path):
    tank = group(
        {"x1": "x2", "x2": "x1^2 - 405 + u"},
        count=2,
        operating_point={"states": [20, 0], "inputs": [5]},
    )
    passive = group({"y": "-3*y"}, 1, name="passive")
    edges = [{"from": 0, "to": 2, "coupling": [[0.1, 0]]}, {"from": 0, "to": 1, "coupling": 0.1}]
    paths = certified(tmp_path, document(tank, passive, network={"edges": edges}))
    trial = simulate(*loaded(paths))
    assert trial.ok and trial.closed.trace.peak[-1] < 1e-6
    # Beside x1 = 20, doubles resolve no deviation below 4e-15, whatever the envelope does.
    long = simulate(*loaded(paths), time=1e4)
    assert long.ok and long.closed.end == "at_rest"


def test_a_light_member_cannot_hide_behind_the_weights(tmp_path):
    def network(last):
        return document(
            group({"x": "-x"}, 1), group({"x": last}, 1, name="light"), network={"edges": []}
        )

    certificate = loaded(certified(tmp_path, network("-x")))[0]
    weights = replace(certificate.small_gain, weight=np.array([1e130, 1.0]))
    certificate = replace(certificate, small_gain=weights)
    assert simulate(certificate, parse_spec(network("-x")), start=1e100).ok
    assert not simulate(certificate, parse_spec(network("0.01*x"))).ok


def test_a_chain_that_amplifies_enormously_still_passes(tmp_path):
    # x_i' = -x_i + 4 x_(i-1): the last state swells by about 4^59 before it decays.
    chain = document(group({"x": "-x"}, 1, count=60), topology="line", coupling=4)
    trial = simulate(*loaded(certified(tmp_path, chain)))
    assert trial.ok and max(trial.closed.trace.peak) > 1e30 and trial.closed.trace.peak[-1] < 1


def test_edited_gains_and_another_plant_exit_1(ring, tmp_path):
    def flip(content):
        content["subsystems"][3]["controller"]["gains"][0][0] *= -1

    other = RING | {"subsystems": [group({"x1": "x2", "x2": "x1^2 - u"}, count=6)]}
    for certificate, spec in (
        (edited(ring[0], tmp_path / "edited.json", flip), ring[1]),
        (ring[0], written(tmp_path / "other.yaml", other)),
    ):
        code, result = ddgas("simulate", certificate, "--spec", spec)
        assert code == 1 and result["closed_loop"]["left_envelope_at"] > 0


def test_an_unfinished_run_is_no_pass(ring, scalar):
    code, result = ddgas("simulate", ring[0], "--spec", ring[1], "--max-steps", 3)
    assert (code, result["closed_loop"]["end"]) == (1, "step_limit")
    undefined = parse_spec(document(group({"x": "-x + 0*sqrt(x^2 - 1e-4)"}, 1)))
    trial = simulate(loaded(scalar)[0], undefined)
    assert (trial.ok, trial.closed.end) == (False, "failed")


def test_the_start_is_inside_the_radius_or_said_not_to_be(ring, tmp_path, capsys):
    narrow = edited(ring[0], tmp_path / "c.json", lambda content: content.update(radius=0.01))
    result = ddgas("simulate", narrow, "--spec", ring[1])[1]
    assert result["start"] * np.sqrt(2) <= 0.01 and not result["outside_radius"]
    assert run(["simulate", str(narrow), "--spec", str(ring[1]), "--start", "1"]) == 0
    assert "OUTSIDE the certified radius" in capsys.readouterr().out


def test_bad_input_exits_2(ring, tmp_path):
    for unit, words in (
        (group(ACADEMIC, count=5), "5 subsystems"),
        (group({"x1": "x2", "x2": "-x1"}, count=6), "(2, 0)"),
    ):
        spec = written(tmp_path / "other.yaml", RING | {"subsystems": [unit]})
        code, result = ddgas("simulate", ring[0], "--spec", spec)
        assert code == 2 and words in result["error"]
    for option in ("--start", "--time"):
        for value in ("0", "-1", "nan", "inf"):
            assert ddgas("simulate", ring[0], "--spec", ring[1], option, value)[0] == 2
