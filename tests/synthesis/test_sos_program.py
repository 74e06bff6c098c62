"""The SOS program and its structures, on boxes of plants given directly."""

from itertools import product

import numpy as np
import pytest

from ddgas import limits
from ddgas.model.ball import Ball
from ddgas.model.group import OperatingPoint, SubsystemGroup
from ddgas.model.monomials import evaluate, monomials
from ddgas.synthesis.solvers import choose_solver
from ddgas.synthesis.sos.local import design
from ddgas.synthesis.sos.program import SosProgram
from ddgas.synthesis.sos.request import Request, Settings
from ddgas.synthesis.sos.structure import gram_size_past_limit, structures
from ddgas.verification.sos.domination import damping_needed

SOLVER = choose_solver("clarabel")
# x1' = -x2 - 1.5 x1^2 - 0.5 x1^3 and x2' = x1 - u, on x1, x2, x1^2, x1^3 and u.
JET_TERMS = ((1, 0), (0, 1), (2, 0), (3, 0))
JET = np.array([[0, -1, -1.5, -0.5, 0], [1, 0, 0, 0, -1.0]])


def group_of(plant, dictionary, radius=0.0):
    n, m = len(plant), plant.shape[1] - len(dictionary)
    return SubsystemGroup(
        name="unit",
        first=0,
        count=1,
        states=tuple(f"x{k + 1}" for k in range(n)),
        inputs=tuple(f"u{k + 1}" for k in range(m)),
        dictionary=dictionary,
        allowed=tuple(map(tuple, (np.abs(plant) + radius > 0).tolist())),
        operating_point=OperatingPoint(np.zeros((1, n + m))),
    )


def request_for(plant, dictionary, radius=0.0, kappa=1.0, Pi=0.0, **settings):
    plant = np.array(plant, dtype=float)
    radius, n = radius + 0 * plant, len(plant)
    group = group_of(plant, dictionary, radius)
    defaults = {
        "structure": structures(group, np.abs(plant) > radius, len(group.inputs))[0],
        "scale": (1.0,) * n,
        "outputs": tuple(map(tuple, np.eye(n))),
        "slack": 0.0,
        "robust": bool(radius.any()),
    }
    rows = plant[None], radius[None], np.array([kappa]), Pi * np.eye(n)[None]
    return Request(group, Settings(**defaults | settings), np.array([0]), *rows)


def solved(request):
    n = len(request.group.states)
    linear = [*range(n), *range(len(request.group.dictionary), request.radius.shape[-1])]
    return SosProgram(request, request.radius[..., linear]).solve(SOLVER)


@pytest.mark.parametrize(
    ("radius", "Pi", "gain"),
    [(0.0, 0.0, -(2 + 0.5) / 4), (0.0, 3.0, -(2 + 2) / 4), ([[1, 2]], 0.0, -(3 + 0.5) / 2)],
    ids=["alone", "coupled", "uncertain"],
)
def test_the_least_gain_of_a_scalar_plant(radius, Pi, gain):
    """x' = a x + b u needs 2 (a + b k) + kappa + Pi <= 0 at the worst corner of its box."""
    proposal = solved(request_for([[2, 4]], ((1,),), np.array(radius), Pi=Pi))
    assert proposal.K.item() == pytest.approx(gain, rel=0.01)


def test_the_inequality_holds_at_every_corner_of_the_box():
    plant = np.array([[0, 1, 0], [2, -1, 1.0]])
    radius = np.array([[0.05, 0.1, 0], [0.5, 0.2, 0.3]])
    proposal = solved(request_for(plant, monomials(2, 1, 1), radius, Pi=0.1))
    (Xi,), (K,), (Pi,) = proposal.Xi, proposal.K, proposal.Pi
    assert np.linalg.eigvalsh(Xi)[-1] == pytest.approx(1) and Pi[0, 0] > 0.0999
    for signs in product([-1, 1], repeat=6):
        A, B = np.split(plant + radius * np.reshape(signs, (2, 3)), [2], 1)
        loop = (A + B @ K) @ Xi
        assert np.linalg.eigvalsh(loop + loop.T + Xi + Pi)[-1] < 1e-5


@pytest.mark.parametrize(("plant", "radius"), [([[1, 0]], [[0, 1e-9]]), ([[1, 1]], [[0, 1.5]])])
def test_an_input_of_unknown_sign_gets_no_design(plant, radius):
    request = request_for(plant, ((1,),), np.array(radius), slack=0.1)
    assert not design(request, SOLVER)[1].any()


def test_the_jet_engine_decays_at_every_scale():
    designs, accepted = design(request_for(JET, JET_TERMS, slack=0.5), SOLVER)
    assert accepted.all() and designs.form.is_global and designs.form.gram_basis == ((2, 0),)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 2)) * 10 ** rng.uniform(-3, 3, (2000, 1))
    u = np.stack([term.evaluate(x, 0 * x) for term in designs.terms], 1) @ designs.gains[0].T
    slope = np.hstack([evaluate(JET_TERMS, x), u]) @ JET.T
    assert (((2 * slope + x) @ designs.P[0] * x).sum(1) < 0).all()


def test_a_reserve_of_decay_weakens_the_damping():
    plant, radius = [[1, 1, 1]], np.array([[0, 0.1, 0]])  # x' = x + (1 +- 0.1) x^2 + u
    requests = (request_for(plant, ((1,), (2,)), radius, slack=0.5, reserve=r) for r in (0, 1.125))
    (weak, ok), (strong, also_ok) = (design(each, SOLVER) for each in requests)
    # 0.2 |x|^3 <= mu x^2 + 2 h x^4 needs h >= 0.005 / mu, and mu is 0.125 and then 1.25.
    assert ok.all() and also_ok.all()
    assert 0.04 < -weak.gains[0, 0, -1] < 0.05 and 0.004 < -strong.gains[0, 0, -1] < 0.005


@pytest.mark.parametrize(("n", "degree"), list(product([1, 2, 5], [2, 3, 5])))
def test_the_damping_needed_covers_every_direction(n, degree):
    rng = np.random.default_rng(n + degree)
    root = np.eye(n) + rng.normal(size=(30, n, n)) * rng.choice([0, 0.1, 3], (30, 1, 1))
    P, x = root @ root.mT, np.vstack([rng.normal(size=(300, n)), np.eye(n), np.ones(n)])
    beta = damping_needed(P, degree, np.full(30, 4.0), np.ones(30)).magnitude()
    ratio = ((x @ P) * x).sum(-1) ** (degree - 1) / (x ** (2 * degree - 2)).sum(-1)
    assert (ratio.max(1) <= beta).all()
    identity = (np.eye(n) == P).all((1, 2))
    assert identity.any() and beta[identity] == pytest.approx(n ** (degree - 2))


def test_the_gram_limit_is_told_from_other_obstacles(monkeypatch):
    group, box = group_of(JET, JET_TERMS), Ball(JET)
    assert gram_size_past_limit(group, box) is None
    monkeypatch.setattr(limits, "GRAM_SIZE", 2)
    assert gram_size_past_limit(group, box) == 3
    assert not any(each.form.dominated for each in structures(group, JET != 0, 1))
