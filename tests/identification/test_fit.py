"""Data that contradicts the spec, or says too little."""

import json
import re
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from ddgas.identification.regression import minimax
from ddgas.identification.support import binding_samples
from tests.cases import ACADEMIC, document, group, ring

MISSING_CUBE = {"x1": "x2 + 0.5*x1^3", "x2": "x1^2 + u"}


def logged(folder, x, u, dx, style="%.17g", degree=1):
    """A spec for one subsystem with these samples."""
    table = np.column_stack([np.arange(len(x)), x, u, dx])
    np.savetxt(folder / "log.csv", table, style, ",", header="t,x1,x2,u,dx1,dx2", comments="")
    unit = {"name": "unit", "states": ["x1", "x2"], "inputs": ["u"]}
    return document(unit | {"monomials": {"degree": degree}, "data": {"file": "log.csv"}})


def double_integrator(x, u):
    return np.column_stack([x[:, 1], u])


def test_a_missing_monomial_is_named(synth):
    result = synth(document(group(MISSING_CUBE)))
    assert result.code == 2 and not result.path.exists()
    assert "equation of x1" in result["error"]
    assert "`monomials: [x1, x2, x1^2, x1*x2, x2^2, x1^3]`" in result["error"]


def test_the_advised_noise_bound_keeps_the_true_plant(synth, tmp_path):
    spec, _, _ = noisy_log(tmp_path, 40)
    del spec["subsystems"][0]["noise"]
    bound = json.loads(re.search(r"derivative: (\[.*?\])", synth(spec)["error"])[1])
    spec["subsystems"][0]["noise"] = {"derivative": bound}
    box = synth(spec).certificate["subsystems"][0]["plant"]
    assert (np.abs(np.array([[0, 1, 0], [0, 0, 1]]) - box["centre"]) <= box["radius"]).all()
    spec["subsystems"][0]["noise"] = {"derivative": [0.4 * each for each in bound]}
    assert synth(spec).code == 2


def test_whole_numbers_are_called_coarse_until_declared_exact(synth, tmp_path):
    x, u = np.split(np.random.default_rng(0).integers(-3, 4, (40, 3)), [2], 1)
    spec = logged(tmp_path, x, u, double_integrator(x, u), degree=2)
    assert "`digits: 17`" in synth(spec)["error"]
    spec["subsystems"][0]["data"]["digits"] = 17
    assert synth(spec).code == 0


@pytest.mark.parametrize("size", [1e100, 1e200])
def test_samples_that_overflow_are_refused_by_synth_and_check(size, synth, cli, tmp_path):
    x, u = np.split(size * np.random.default_rng(0).normal(size=(30, 3)), [2], 1)
    result = synth(logged(tmp_path, x, u, double_integrator(x, u), degree=2))
    assert result.code == 1 and "Rescale" in result["error"]
    assert cli("check", result.spec)[0] == 1


def test_a_wrong_terms_entry_is_named(synth):
    result = synth(document(group({"x1": "x2 - x1", "x2": "u"}, terms={"x1": ["x2"]})))
    assert result.code == 2 and "`terms: {x1: [x1, x2]}`" in result["error"]


def test_a_wrong_operating_point_is_named(synth):
    result = synth(document(group({"x1": "x2 + 1", "x2": "u"})))
    assert result.code == 2 and "operating_point" in result["error"]


def test_a_misfit_in_one_member_names_it(synth):
    dynamics = {"x1": "x2 + a*x1^3", "x2": "u"}
    plant = group(dynamics, count=4, simulator={"parameters": {"a": [0, 0, 1e-6, 0]}})
    result = synth(ring(plant))
    assert result.code == 2 and "subsystem 2 (unit[2])" in result["error"]


def test_too_few_samples_are_named_or_more_are_collected(synth):
    short = synth(document(group(ACADEMIC, samples=6, simulator={"max_samples": 6})))
    assert short.code == 1 and "too short" in short["error"]
    grown = synth(document(group(ACADEMIC, samples=3)))
    assert (grown.code, grown["samples"]) == (0, 12)
    assert "12 were collected" in grown["notes"][-1]
    capped = synth(document(group(ACADEMIC, samples=2, simulator={"max_samples": 5})))
    assert capped.code == 1 and "cap of 5 samples" in capped["error"]


def test_data_taken_under_feedback_is_refused_with_the_remedy(synth, cli, tmp_path):
    x = np.random.default_rng(0).normal(size=(30, 2))
    u = -x.sum(1)
    result = synth(logged(tmp_path, x, u, double_integrator(x, u)))
    assert result.code == 1 and "x1, x2, u move together" in result["error"]
    code, report = cli("check", result.spec)
    assert (code, report["groups"][0]["rank"], report["groups"][0]["rank_needed"]) == (1, 2, 3)


def test_an_idle_input_is_named(synth, cli, tmp_path):
    x, u = np.random.default_rng(0).normal(size=(30, 2)), np.zeros(30)
    result = synth(logged(tmp_path, x, u, double_integrator(x, u)))
    assert result.code == 1 and "u stays at zero" in result["error"]
    assert cli("check", result.spec)[1]["groups"][0]["least_excited"] == ["u"]


def test_signals_too_small_to_show_a_missing_term_are_refused(synth, tmp_path):
    draw = np.random.default_rng(0)
    x, u = 1e-9 * draw.normal(size=(30, 2)), 1e-9 * draw.normal(size=30)
    dx = np.column_stack([x[:, 1] + 0.5 * x[:, 0] ** 3, u])
    result = synth(logged(tmp_path, x, u, dx, degree=2))
    assert result.code == 1 and "too dull to show a misfit" in result["error"]


@pytest.mark.parametrize("style", ["%.17g", "%.15g", "%.6g", "%.4f", "%.3e"])
def test_rounding_is_taken_at_the_precision_of_the_log(style, synth, tmp_path):
    draw = np.random.default_rng(1)
    x, u = draw.normal(size=(60, 2)), draw.normal(size=60)
    truth = np.array([[0.3, 1.1, 0], [-0.7, 0.2, 1.3]])
    result = synth(logged(tmp_path, x, u, np.column_stack([x, u]) @ truth.T, style))
    box = result.certificate["subsystems"][0]["plant"]
    assert (np.abs(truth - box["centre"]) <= box["radius"]).all()
    assert np.max(box["radius"]) < 100 * abs(float(style % np.pi) - np.pi) + 1e-13


def test_check_finds_the_noise_that_was_added(cli, tmp_path, synth):
    draw = np.random.default_rng(2)
    x, u = draw.normal(size=(400, 2)), draw.normal(size=400)
    dx = double_integrator(x, u) + draw.uniform(-1, 1, (400, 2)) * [0.01, 0.2]
    code, report = cli("check", synth(logged(tmp_path, x, u, dx)).spec)
    found = [equation["smallest_noise"] for equation in report["groups"][0]["equations"]]
    assert code == 2 and found == pytest.approx([0.01, 0.2], rel=0.11)


def polytope(seed, samples=80, unknowns=5):
    draw = np.random.default_rng(seed)
    Z = draw.normal(size=(samples, unknowns)) @ draw.normal(size=(unknowns, unknowns))
    return Z, draw.uniform(-1, 1, samples), np.ones(samples)


@pytest.mark.parametrize("seed", range(3))
def test_minimax_comes_within_a_percent_of_linear_programming(seed):
    Z, r, ones = polytope(seed)
    rows = np.block([[Z, -ones[:, None]], [-Z, -ones[:, None]]])
    best = linprog(np.eye(6)[5], rows, np.r_[r, -r], bounds=(None, None)).fun
    assert np.abs(r - Z @ minimax(Z[None], r[None], ones[None])[0]).max() < 1.01 * best


@pytest.mark.parametrize("seed", range(3))
def test_binding_samples_give_the_bounds_of_linear_programming(seed):
    Z, r, ones = polytope(seed)
    with np.errstate(all="ignore"):
        chosen = binding_samples(Z[None], r[None], ones[None])[0]
    for direction, samples in zip(np.r_[np.eye(5), -np.eye(5)], chosen, strict=True):
        dual = direction @ np.linalg.inv(Z[samples])
        best = linprog(-direction, np.r_[Z, -Z], np.r_[1 + r, 1 - r], bounds=(None, None)).fun
        assert dual @ r[samples] + np.abs(dual).sum() == pytest.approx(-best, rel=0.02)


def noisy_log(folder, samples):
    draw = np.random.default_rng(3)
    x, u = draw.normal(size=(samples, 2)), draw.normal(size=samples)
    dx = double_integrator(x, u) + draw.uniform(-0.1, 0.1, (samples, 2))
    spec = logged(folder, x, u, dx)
    spec["subsystems"][0]["noise"] = {"derivative": 0.1}
    return spec, np.column_stack([x, u]), dx


def test_the_stored_box_is_the_hull_of_the_plants_that_fit(synth, tmp_path):
    spec, Z, dx = noisy_log(tmp_path, 300)
    box = synth(spec).certificate["subsystems"][0]["plant"]
    for k, j, sign in product(range(2), range(3), (1, -1)):
        limits = np.r_[0.1 + dx[:, k], 0.1 - dx[:, k]]
        end = -linprog(-sign * np.eye(3)[j], np.r_[Z, -Z], limits, bounds=(None, None)).fun
        spare = sign * box["centre"][k][j] + box["radius"][k][j] - end
        assert 0 <= spare < 0.2 * box["radius"][k][j]


@pytest.mark.parametrize(
    "wrong", [lambda rows: [0] * len(rows), lambda rows: rows[::-1], list.clear]
)
def test_other_binding_equations_do_not_support_the_box(wrong, synth, cli, tmp_path):
    result = synth(noisy_log(tmp_path, 300)[0])
    certificate = result.certificate
    plant = certificate["subsystems"][0]["plant"]
    plant["binding"] = wrong(plant["binding"]) or []
    result.path.write_text(json.dumps(certificate))
    code, fields = cli("verify", result.path)
    assert code == 1 and "outside the stored box" in fields["error"]
