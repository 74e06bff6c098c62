"""The paper's five networks, at full size."""

import numpy as np
import pytest

from ddgas.sources.spec import load_spec
from ddgas.synthesis.composition.gains import paper_gains
from tests.cases import ROOT

VERDICTS = {
    "spacecraft_full": "global",
    "spacecraft_ring": "global",
    "academic_tree": "conditional",
    "academic_star": "conditional",
    "lu_line": "conditional",
}
TERMS = {
    "academic_tree": "{x1: [x2]}",
    "academic_star": "{x1: [x2]}",
    "lu_line": "{x1: [x1, x2], x3: [x3, x1*x2]}",
}
# From Zaker, Nejati and Lavaei: P_i, then rho_i, lambda_min(P_i) and the network's kappa.
PUBLISHED = {
    "spacecraft_full": (
        [[4.8315, 0.9437, -0.0149], [0.9437, 3.4773, -0.2598], [-0.0149, -0.2598, 2.8181]],
        (1.3957e-5, 2.6603, 0.0948),
    ),
    "spacecraft_ring": (
        [
            [318.1693, -19.1415, 49.8083],
            [-19.1415, 857.7995, 184.3652],
            [49.8083, 184.3652, 505.8565],
        ],
        (1.2823e-5, 296.388, 9.5674e-7),
    ),
    "academic_tree": ([[43253.98, 28599.213], [28599.213, 25546.7906]], (0.68799, 4462.1, 0.0997)),
    "academic_star": ([[47641.9535, 10767.558], [10767.558, 3979.1603]], (0.60205, 1468.2, 0.5903)),
    "lu_line": (
        [[154.5767, 0, -82.5652], [0, 86.8543, 0], [-82.5652, 0, 88.5103]],
        (7.67e-6, 32.6154, 9.9765e-5),
    ),
}


def path_of(name):
    return ROOT / "specs" / f"{name}.yaml"


def edited(name, tmp_path, change):
    path = tmp_path / "edited.yaml"
    path.write_text(change(path_of(name).read_text()))
    return path


def without_synthesis(text):
    return text[: text.index("synthesis:")]


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_papers_matrices_give_the_papers_figures(name):
    P, figures = PUBLISHED[name]
    spec = load_spec(path_of(name))
    ones, least = np.ones(spec.network.size), np.linalg.eigvalsh(P)[0]
    goals = spec.goals
    gains = paper_gains(spec.network.graph, goals.kappa * ones, goals.pi * ones, least * ones)
    assert (gains.rho.max(), least, gains.decay_rate(ones)) == pytest.approx(figures, rel=6e-4)


@pytest.mark.parametrize("name", VERDICTS)
def test_certifies_verifies_and_holds_on_the_true_plant(name, synth, cli):
    result = synth(path_of(name))
    assert (result.code, result["verdict"]) == (0, VERDICTS[name])
    assert result["radius"] is None if VERDICTS[name] == "global" else result["radius"] >= 1e9
    (kappa,), (pi,) = load_spec(result.spec).goals.kappa, load_spec(result.spec).goals.pi
    assert kappa / 2 < result["decay_rate"] < kappa
    for member in result.certificate["subsystems"]:
        assert member["kappa"] == kappa
        assert member["Pi"] == (pi * np.eye(len(member["P"]))).tolist()
    assert cli("verify", result.path, "--spec", result.spec)[0] == 0
    result.confirm(points=60)


@pytest.mark.parametrize("name", VERDICTS)
def test_certifies_with_nothing_given(name, synth, tmp_path):
    result = synth(edited(name, tmp_path, without_synthesis))
    assert (result.code, result["verdict"]) == (0, VERDICTS[name])
    assert result["decay_rate"] > 0.5
    result.confirm(points=30)


@pytest.mark.parametrize("name", VERDICTS)
def test_passes_the_papers_own_test(name, synth, tmp_path):
    result = synth(edited(name, tmp_path, lambda text: text + "  composition: column_sum\n"))
    assert result.code == 0
    members = result.certificate["subsystems"]
    assert {member["weight"] for member in members} == {1}
    spec, ones = load_spec(result.spec), np.ones(len(members))
    least = np.linalg.eigvalsh([member["P"] for member in members])[:, 0]
    gains = paper_gains(spec.network.graph, spec.goals.kappa * ones, spec.goals.pi * ones, least)
    assert result["decay_rate"] == pytest.approx(gains.decay_rate(ones), rel=1e-3)


@pytest.mark.parametrize("name", TERMS)
def test_is_global_once_the_unactuated_equations_are_given(name, synth, tmp_path):
    line = "    simulator:\n"
    spec = edited(name, tmp_path, lambda t: t.replace(line, f"    terms: {TERMS[name]}\n{line}"))
    result = synth(spec, "--require", "global")
    assert (result.code, result["verdict"], result["radius"]) == (0, "global", None)
    result.confirm(points=60)


def test_the_trees_gains_are_no_larger_than_the_papers(synth, tmp_path):
    kappa_only = "synthesis: {kappa: 0.1}\n"
    result = synth(edited("academic_tree", tmp_path, lambda t: without_synthesis(t) + kappa_only))
    for member in result.certificate["subsystems"]:
        assert member["controller"]["terms"][:2] == ["x1", "x2"]
        assert np.hypot(*member["controller"]["gains"][0][:2]) <= np.hypot(8.40, 6.62)


def test_each_spacecraft_cancels_its_own_gyroscopic_term(synth):
    from ddgas.simulation.experiments.plant import build_plant

    result = synth(path_of("spacecraft_ring"))
    inertia = build_plant(load_spec(result.spec)).parts[0].parameters
    controllers = [member["controller"] for member in result.certificate["subsystems"]]
    gains = [each["gains"][0][each["terms"].index("x2*x3")] for each in controllers]
    assert gains == pytest.approx(inertia["J3"] - inertia["J2"], abs=1e-6)
