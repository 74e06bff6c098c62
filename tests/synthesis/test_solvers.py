"""The solvers agree, and MOSEK's absence is handled."""

import sys

import numpy as np
import pytest

from ddgas.errors import EnvironmentProblem
from ddgas.synthesis.solvers import Program, choose_solver
from ddgas.synthesis.solvers.automatic import LARGE_BLOCK, Automatic
from ddgas.synthesis.solvers.clarabel import Clarabel
from ddgas.synthesis.solvers.picos import Picos
from tests.cases import ACADEMIC, JET_ENGINE, SPACECRAFT, VAN_DER_POL, document, group, lu, ring

mosek = pytest.importorskip("mosek")  # it has no wheel for some platforms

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
    """Make the check-out of some features fail with this code, or succeed for None."""

    def answer(code, features=(mosek.feature.pts, mosek.feature.pton)):
        def check_out(self, feature):
            if code is not None and feature in features:
                raise mosek.Error(code, "refused")

        monkeypatch.setattr(mosek.Env, "checkoutlicense", check_out)

    return answer


@pytest.fixture
def failing_mosek(monkeypatch, licence):
    """A licensed MOSEK that fails on every real task; lists (threads, largest block) of each."""
    tasks = []

    def optimize(task, *_):
        if task.getnumvar():
            sizes = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
            tasks.append((task.getintparam(mosek.iparam.num_threads), max(sizes, default=1)))
            raise mosek.Error(mosek.rescode.err_space, "out of space")

    licence(None)
    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    return tasks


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


def test_a_licence_for_linear_programs_is_not_enough(licence):
    licence(mosek.rescode.err_license_feature, [mosek.feature.pton])
    with pytest.raises(EnvironmentProblem, match="could not be checked out"):
        choose_solver("mosek")


def test_a_missing_mosek_package_gets_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "mosek", None)
    with pytest.raises(EnvironmentProblem, match="pip install mosek"):
        choose_solver("mosek")
    assert choose_solver("auto").name == "clarabel"


def test_clarabel_needs_no_other_solver(monkeypatch, synth):
    for name in ("mosek", "picos", "cvxopt"):
        monkeypatch.setitem(sys.modules, name, None)
    assert synth(CASES["academic"], "--no-cache")["solver"] == "clarabel"
    result = synth(CASES["academic"], "--solver", "cvxopt")
    assert result.code == 3 and "pip install picos cvxopt" in result["error"]


def test_an_error_in_a_solve_exits_3(failing_mosek, synth):
    """All of the MOSEK route that runs with no licence: the task is built, up to `optimize`."""
    result = synth(CASES["academic"], "--solver", "mosek")
    assert result.code == 3 and "out of space" in result["error"]
    ((threads, size),) = failing_mosek
    assert threads == 1 and size > 1


def test_all_batches_share_one_environment(failing_mosek, monkeypatch):
    solver = choose_solver("mosek")
    monkeypatch.setattr(mosek.Env, "__init__", lambda *_: pytest.fail("a second environment"))
    for _ in range(2):
        with pytest.raises(EnvironmentProblem, match="out of space"):
            solver.solve(Program(BLOCKS, np.ones(2)))


def test_auto_gives_mosek_only_large_programs_and_survives_its_errors(failing_mosek):
    solver = choose_solver("auto")
    assert solver.solve(Program(BLOCKS, np.ones(2)))[0] == pytest.approx([2, 2], rel=0.02)
    assert solver.name == "clarabel+mosek" and not failing_mosek
    at_least_3 = np.array([[-3 * np.eye(LARGE_BLOCK), np.eye(LARGE_BLOCK)]])
    assert solver.solve(Program([at_least_3], np.ones(1)))[0] == pytest.approx([3], rel=0.02)
    assert failing_mosek == [(1, LARGE_BLOCK)]


def test_auto_tries_mosek_where_clarabel_stalls(monkeypatch):
    stalled = np.array([False, True, False])
    monkeypatch.setattr(Clarabel, "attempt", lambda *_: (np.zeros((3, 2)), stalled))
    monkeypatch.setattr("ddgas.synthesis.solvers.automatic.Picos", lambda _: Picos("cvxopt"))
    values = Automatic().solve(Program(BLOCKS, np.ones(2)))
    assert values == pytest.approx(np.array([[0, 0], [3, 16 / 3], [0, 0]]), rel=0.02)


@pytest.mark.parametrize("name", ["clarabel", "cvxopt"])
def test_scalar_blocks_on_both_sides_of_a_matrix(name):
    def at_least(variable, bound):
        return np.array([-bound, *np.eye(2)[variable]]).reshape(1, 3, 1, 1)

    blocks = [at_least(0, 1), at_least(0, 4), BLOCKS[0][:1], at_least(1, 0.5)]
    assert choose_solver(name).solve(Program(blocks, np.ones(2)))[0] == pytest.approx([4, 1], 0.02)


def test_a_rough_sparse_program_has_the_same_solution():
    path = np.eye(12, k=1) + np.eye(12, k=-1)  # its least eigenvalue is -2 cos(pi / 13)
    program = Program([np.array([[path, np.eye(12)]])], np.ones(1), is_rough=True)
    assert Clarabel().solve(program)[0] == pytest.approx([2 * np.cos(np.pi / 13)], rel=0.01)
