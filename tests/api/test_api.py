"""The Python interface, judged on true plants and against the command line."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ddgas
from ddgas.cli import run

SMALL = Path(__file__).parents[2] / "specs" / "small.yaml"
D = np.array([[0.0, 0.0], [0.2, 0.0]])
X0, U0 = np.array([2.0, -1.0]), 0.5


def ring(x, u):
    """The true network: three unstable members (members, ..., states) that rest at X0, U0."""
    z = x - X0
    own = np.stack([z[..., 1], z[..., 0] + z[..., 0] ** 2 + u[..., 0] - U0], axis=-1)
    return own + np.roll(z, 1, axis=0) @ D.T


def ring_group(**keywords):
    rng = np.random.default_rng(0)
    x, u = X0 + rng.normal(size=(3, 25, 2)), U0 + rng.normal(size=(3, 25, 1))
    point = {"states": X0, "inputs": [U0]}
    return ddgas.Group(x, u, dx=ring(x, u), monomials=2, operating_point=point, **keywords)


def scalar(samples=20, **keywords):
    """The arguments of a group x' = x^2 + u."""
    x, u = np.random.default_rng(0).normal(size=(2, samples, 1))
    return {"x": x, "u": u, "dx": x**2 + u, "monomials": 2} | keywords


@pytest.fixture(scope="module")
def certificate():
    return ddgas.synth(ring_group(terms={"x1": ["x2"]}), topology="ring", coupling=D)


def test_importing_loads_nothing_heavy():
    script = "import sys, ddgas.cli; print({'numpy', 'pydantic', 'msgspec'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_the_namespace_is_flat_and_documented():
    assert set(ddgas.__all__) <= set(dir(ddgas))
    for name in ddgas.__all__:
        assert getattr(ddgas, name).__name__ == name and getattr(ddgas, name).__doc__
    assert not hasattr(ddgas, "sinth")


def test_v_decays_on_the_true_network(certificate):
    def closed(_, flat):
        x = flat.reshape(3, 2)
        u = np.array([law(own) for law, own in zip(certificate.controllers, x, strict=True)])
        return ring(x, u).ravel()

    assert (certificate.verdict, certificate.radius) == ("global", None)
    start = X0 + 10 * np.random.default_rng(1).normal(size=(3, 2))
    path = solve_ivp(closed, (0, 5), start.ravel(), rtol=1e-9, atol=1e-11)
    x = path.y.reshape(3, 2, -1).mT
    V, envelope = certificate.lyapunov(x), np.exp(-certificate.decay_rate * path.t)
    assert (V[0] * envelope * (1 + 1e-6) >= V).all()
    size = np.linalg.norm(x - X0, axis=(0, 2))
    assert (size <= certificate.overshoot * np.sqrt(envelope) * size[0]).all()


def test_python_control_closes_the_loop_on_the_true_network(certificate):
    control = pytest.importorskip("control")
    states, inputs = [[f"x1_{i}", f"x2_{i}"] for i in range(3)], ["u_0", "u_1", "u_2"]
    plant = control.nlsys(
        lambda t, x, u, params: ring(x.reshape(3, 2), u[:, None]).ravel(),
        states=6, inputs=inputs, outputs=sum(states, []),
    )  # fmt: skip
    laws = [
        law.to_control(inputs=states[i], outputs=inputs[i])
        for i, law in enumerate(certificate.controllers)
    ]
    loop = control.interconnect([plant, *laws], inplist=[], outlist=sum(states, []))
    time, start = np.linspace(0, 8, 30), (X0 + [[3, 0], [-2, 1], [1, 4]]).ravel()
    tight = {"rtol": 1e-8, "atol": 1e-10}
    response = control.input_output_response(loop, time, 0, start, solve_ivp_kwargs=tight)
    V = certificate.lyapunov(response.outputs.reshape(3, 2, -1).mT)
    assert (V[0] * np.exp(-certificate.decay_rate * time) * (1 + 1e-6) >= V).all()

    alone = certificate.controllers[0].to_control()
    assert (alone.input_labels, alone.output_labels, alone.nstates) == (["x1", "x2"], ["u1"], 0)


def test_a_missing_extra_gets_the_install_command(certificate, monkeypatch):
    monkeypatch.setitem(sys.modules, "control", None)
    with pytest.raises(ddgas.EnvironmentProblem, match=r"pip install .*\[control\]"):
        certificate.controllers[0].to_control()


def test_a_saved_certificate_is_the_commands_and_says_the_same(certificate, tmp_path):
    certificate.save(path := tmp_path / "c.json")
    assert run(["verify", str(path), "--require", "global"]) == 0
    document = json.loads(path.read_text())
    x = np.random.default_rng(2).normal(size=(3, 2))
    for each in (certificate, ddgas.load(str(path)), pickle.loads(pickle.dumps(certificate))):
        assert each.decay_rate == document["decay_rate"]
        assert list(each.assumptions) == document["assumptions"]
        V = 0
        for law, entry, z in zip(each.controllers, document["subsystems"], x - X0, strict=True):
            assert {"terms": list(law.terms), "gains": law.gains.tolist()} == entry["controller"]
            terms = [eval(t.replace("^", "**"), {"x1": z[0], "x2": z[1]}) for t in law.terms]
            assert law(z + X0) == pytest.approx(U0 + law.gains @ terms, rel=1e-12)
            V += entry["weight"] * z @ np.array(entry["P"]) @ z
        assert each.lyapunov(x) == pytest.approx(V, rel=1e-12)


def test_a_spec_gives_what_the_command_writes(tmp_path):
    assert run(["synth", str(SMALL), "-o", str(tmp_path / "a.json"), "--no-cache"]) == 0
    ddgas.synth_spec(str(SMALL)).save(tmp_path / "b.json")
    assert (tmp_path / "a.json").read_bytes() == (tmp_path / "b.json").read_bytes()
    with pytest.raises(ddgas.NotProved, match="below the required level 'global'.*terms"):
        ddgas.synth_spec(SMALL, require="global")


def test_arrays_give_what_the_same_logs_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(3)
    x, u = rng.normal(size=(2, 30))
    table = np.round(np.column_stack([np.arange(30) / 10, x, u, x**2 + u]), 5)
    arrays = ddgas.synth(
        ddgas.Group(table[:, 1], table[:, 2], dx=table[:, 3], t=table[:, 0], monomials=2)
    )
    assert not list(tmp_path.iterdir())
    np.savetxt("log.csv", table, "%.5f", ",", header="t,x1,u1,dx1", comments="")
    unit = {"name": "group0", "states": ["x1"], "inputs": ["u1"], "monomials": {"degree": 2}}
    spec = {"version": 1, "name": "network", "subsystems": [unit | {"data": {"file": "log.csv"}}]}
    ddgas.synth_spec(spec).save("a.json")
    arrays.save("b.json")
    assert Path("a.json").read_bytes() == Path("b.json").read_bytes()


def test_runs_with_no_derivatives():
    u = np.random.default_rng(4).normal(size=(2, 200))
    x = np.zeros((2, 200))
    x[:, 0] = [1.1, -0.7]
    for k in range(199):  # x' = x + u, exactly, with u held
        x[:, k + 1] = np.exp(0.01) * (x[:, k] + u[:, k]) - u[:, k]
    t, runs = np.tile(0.01 * np.arange(200), 2), np.repeat([7, 3], 200)
    proved = ddgas.synth(ddgas.Group(x.ravel(), u.ravel(), t=t, run=runs, monomials=1))
    assert 1 + proved.controllers[0].gains[0, 0] <= -proved.decay_rate / 2


def test_single_precision_is_not_a_misfit():
    single = {key: np.float32(scalar()[key]) for key in ("x", "u", "dx")}
    assert ddgas.synth(ddgas.Group(**single, monomials=2)).verdict == "global"


def test_goals_edges_and_workers():
    edges = [(2, 0), (0, 1, D), {"from": 1, "to": 2}]
    proved = ddgas.synth(ring_group(), edges=edges, coupling=D, min_decay_rate=3, jobs=2)
    assert proved.decay_rate >= 3 and proved.verdict == "conditional"
    ddgas.verify(proved, require="conditional")
    with pytest.raises(ddgas.NotProved, match="below"):
        ddgas.verify(proved, require="global")


def test_nothing_is_shared_with_the_caller():
    arguments = scalar(terms={"x1": ["x1^2", "u1"]})
    group = ddgas.Group(**arguments)
    arguments["x"][:] = 0
    arguments["terms"]["x1"].clear()
    proved = ddgas.synth(group)
    with pytest.raises(ValueError, match="read-only"):
        proved.controllers[0].gains[0, 0] = 1


def test_load_verifies_unless_told_not_to(certificate, tmp_path):
    certificate.save(path := tmp_path / "c.json")
    with pytest.raises(ddgas.InputError, match="a file of this certificate"):
        ddgas.load(path).export(path, "c")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"decay_rate": 1e3}))
    trusted = ddgas.load(path, verify=False)
    for attempt in (
        lambda: ddgas.load(path),
        lambda: ddgas.verify(path),
        lambda: ddgas.verify(trusted),
        lambda: trusted.export(tmp_path / "laws.py"),
    ):
        with pytest.raises(ddgas.FalseCertificate):
            attempt()
    assert not (tmp_path / "laws.py").exists()


def test_without_samples(certificate, tmp_path):
    certificate.save(path := tmp_path / "c.json")
    next(tmp_path.glob("*.npz")).unlink()
    with pytest.raises(ddgas.FalseCertificate, match="data=False"):
        ddgas.load(path)
    bare = ddgas.load(path, data=False)
    ddgas.verify(bare, data=False)
    for attempt in (lambda: ddgas.verify(bare), lambda: bare.save(path)):
        with pytest.raises(ddgas.InputError, match="data=False"):
            attempt()


def test_failures_have_their_own_classes():
    with pytest.raises(ddgas.Misfit, match=r"x1\^2"):
        ddgas.synth(ddgas.Group(**scalar(monomials=1)))
    with pytest.raises(ddgas.PoorData):
        ddgas.synth(ddgas.Group(**scalar(samples=2)))
    with pytest.raises(ddgas.NotProved):
        ddgas.synth(ddgas.Group(**scalar(dx=scalar()["x"], monomials=1)))


STEPS = np.arange(20.0)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"x": np.zeros((2, 50))}, "50 states.*transpose"),
        ({"x": np.zeros((0, 1))}, r"x has shape \(0, 1\)"),
        ({"x": [[1.0], [1.0, 2.0]]}, "x has rows of different lengths"),
        ({"x": STEPS * 1j}, "x holds complex"),
        ({"u": np.zeros((1, 20))}, r"u has shape \(1, 20\), but x has shape \(20, 1\)"),
        ({"u": np.where(STEPS == 3, np.nan, 1)}, r"u\[3\] is nan"),
        ({"u": np.ma.masked_equal(STEPS, 4)}, r"u\[4\] is nan"),
        ({"dx": np.zeros((19, 1))}, "dx has shape"),
        ({"dx": None}, "neither dx nor t"),
        ({"t": STEPS[1:]}, "t has shape"),
        ({"t": STEPS % 10}, r"runs backwards: t\[9\] is 9.0 and t\[10\] is 0.0"),
        ({"t": STEPS // 2}, "stands still"),
        ({"t": STEPS + 50 * (STEPS > 9), "dx": None}, "sample 10: a gap"),
        ({"run": STEPS % 2}, "resumes"),
        ({"states": ["a", "b"]}, "x has 1 column"),
        ({"inputs": "u"}, "Give a list"),
        ({"monomials": ["x2"]}, r"^monomials\[0\]"),
        ({"noise": {"derivativ": 1}}, "^noise.derivativ.*Did you mean"),
        ({"digits": 0}, "^digits is 0"),
    ],
)
def test_a_wrong_group_is_refused_at_once(keywords, words):
    with pytest.raises(ddgas.InputError, match=words):
        ddgas.Group(**scalar(**keywords))


@pytest.mark.parametrize(
    ("other", "keywords", "words"),
    [
        ({"t": STEPS + 0.5}, {"edges": [(0, 1, 0.1)]}, "sampled at times 0.0 and 0.5"),
        ({"samples": 21, "t": np.arange(21)}, {"edges": [(0, 1, 0.1)]}, "20 and 21 samples"),
        ({}, {}, "^nothing says how"),
        ({}, {"coupling": 0.1}, "links nothing"),
        ({}, {"edges": [(0, 5, 0.1)]}, r"^edges\[0\]"),
        ({}, {"edges": [0, 1]}, r"^edges\[0\] is 0"),
        ({}, {"topology": "ring", "coupling": np.eye(2)}, "^coupling.*1 x 1"),
        ({}, {"edges": [], "max_gain": -1}, "^max_gain"),
        ({}, {"edges": [], "require": "best"}, "^require"),
        ({}, {"edges": [], "jobs": 0}, "^jobs"),
        ({}, {"edges": [], "solver": "best"}, "unknown solver"),
        ({"name": "group0"}, {"edges": []}, r"^groups\[1\].name"),
    ],
)
def test_a_wrong_network_is_refused(other, keywords, words):
    groups = [ddgas.Group(**scalar(t=STEPS)), ddgas.Group(**scalar(**{"t": STEPS} | other))]
    with pytest.raises(ddgas.InputError, match=words):
        ddgas.synth(groups, **keywords)


def test_wrong_calls_name_the_right_one(certificate):
    for attempt, words in [
        (lambda: ddgas.synth("net.yaml"), "synth_spec"),
        (lambda: ddgas.synth_spec([ring_group()]), "ddgas.synth"),
        (lambda: ddgas.load(3), "must be a path"),
        (lambda: certificate.controllers[0]([1, 2, 3]), "x1, x2"),
        (lambda: certificate.lyapunov(np.zeros(6)), "each of the 3 subsystems"),
    ]:
        with pytest.raises(ddgas.InputError, match=words):
            attempt()
