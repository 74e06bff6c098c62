"""The solvers agree, and MOSEK's absence is handled."""

import sys

import mosek
import numpy as np
import pytest

from ddgas.errors import EnvironmentProblem
from ddgas.synthesis.solvers import Program, choose_solver
from ddgas.synthesis.solvers.picos import model
from tests.cases import ACADEMIC, JET_ENGINE, SPACECRAFT, VAN_DER_POL, document, group, lu, ring

# The least |v| with v0 v1 >= c^2 and v0 >= 0 is (c, c); with v0 <= 3, c = 4 needs (3, 16/3).
BLOCKS = [
    np.array([[[[0, c], [c, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]] for c in (2.0, 4.0, 1.0)]),
    np.array([[[[limit]], [[-1.0]], [[0.0]]] for limit in (3.0, 3.0, -1.0)]),
]
CASES = {
    "spacecraft": ring(group(SPACECRAFT, count=2)),
    "academic": ring(group(ACADEMIC, count=2)),
    "jet engine": ring(group(JET_ENGINE, 3, count=2, terms={"x1": ["x2", "x1^2", "x1^3"]})),
    "lu near the limit": ring(lu(2), coupling=-19),
    "noisy": document(group(VAN_DER_POL, 3, noise={"derivative": 0.01}, terms={"x1": ["x2"]})),
    "local": document(group({"x1": "-x1 + x1^2", "x2": "u"}, simulator={"max_samples": 30})),
    "unstabilisable": document(group({"x1": "x1", "x2": "x1^2 + u"})),
}


@pytest.fixture
def licence(monkeypatch):
    """Make MOSEK's check-out fail with this code, or succeed for None."""

    def answer(code):
        def check_out(self, feature):
            if code is not None:
                raise mosek.Error(code, "refused")

        monkeypatch.setattr(mosek.Env, "checkoutlicense", check_out)

    return answer


@pytest.mark.parametrize("name", ["clarabel", "cvxopt"])
def test_a_program_with_a_known_solution(name):
    values = choose_solver(name).solve(Program(BLOCKS, np.ones(2)))
    assert values[:2] == pytest.approx(np.array([[2, 2], [3, 16 / 3]]), rel=0.02)
    assert np.isnan(values[2]).all()


@pytest.mark.parametrize("name", CASES)
def test_cvxopt_reaches_the_same_verdict(name, synth):
    expected = synth(CASES[name], "--solver", "clarabel")
    result = synth(CASES[name], "--solver", "cvxopt")
    assert (result.code, result["verdict"]) == (expected.code, expected["verdict"])
    if result["verdict"]:
        assert result["solver"] == result.certificate["solver"] == "cvxopt"
        result.confirm(points=40)


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (mosek.rescode.err_missing_license_file, "could not be checked out"),
        (mosek.rescode.err_license_expired, "has expired"),
    ],
)
def test_a_bad_licence_exits_3_and_auto_falls_back(code, words, licence, synth):
    licence(code)
    result = synth(CASES["academic"], "--solver", "mosek")
    assert result.code == 3 and words in result["error"] and "--solver clarabel" in result["error"]
    assert synth(CASES["academic"])["solver"] == "clarabel"


def test_auto_takes_mosek_when_a_licence_checks_out(licence):
    licence(None)
    assert choose_solver("auto").name == "mosek"


def test_a_missing_mosek_package_gets_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    with pytest.raises(EnvironmentProblem, match="pip install mosek"):
        choose_solver("mosek")
    assert choose_solver("auto").name == "clarabel"


def test_picos_hands_the_model_to_mosek(monkeypatch):
    """All of the MOSEK route that runs with no licence: the task is built, up to `optimize`."""

    class Reached(BaseException):
        pass

    def optimize(task, *_):
        raise Reached([task.getdimbarvarj(j) for j in range(task.getnumbarvar())])

    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    problem, _ = model([block[0] for block in BLOCKS], np.ones(2))
    with pytest.raises(Reached) as reached:
        problem.solve(solver="mosek", primals=None, max_iterations=60)
    assert 2 in reached.value.args[0]
