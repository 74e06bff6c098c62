"""The simulator, against hand-written dynamics, closed forms and SciPy's integrator."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ddgas.errors import InputError, PoorData
from ddgas.model.monomials import evaluate
from ddgas.simulation.experiments import build_plant
from ddgas.sources.spec import parse_spec
from ddgas.workflow.acquire import acquire
from tests.spec_builders import LU, document, group, spec_of

VAN_DER_POL = {"x1": "x2", "x2": "-x1 + (1 - x1^2)*x2 + u"}


def arrays(spec, **options):
    recording = acquire(spec, **options).samples[0]
    signals = recording.states, recording.inputs, recording.derivatives
    return [signal and signal.values for signal in signals]


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("x**-2", 1 / 9),
        ("x - u - 1", -3),
        ("x / u / 2", 0.3),
        ("-(x + u)*-2", 16),
        ("x^0 + x^5 + .5e1", 249),
        ("x^a", 81),
        ("\u2212x", -3),
        ("sin(x) + cos(pi) + tanh(u)*exp(1)", math.sin(3) - 1 + math.tanh(5) * math.e),
        ("sqrt(abs(-x)) * x^0.5", 3),
        ("+".join(["x"] * 5000), 15000),
        (7, 7),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_formulas(formula, value):
    plant = build_plant(spec_of(group({"x": formula}, {"parameters": {"a": 4}})))
    assert plant.rhs(np.array([[3.0]]), np.array([[5.0]])).item() == pytest.approx(value, rel=1e-14)


def test_derivatives_are_the_coupled_plant_at_the_logged_samples():
    shifted = group(
        {"p": "q - 2", "q": "a*(p - 100)^2 + u + 3"},
        {"parameters": {"a": [1, 2]}, "input_amplitude": 5, "initial_state": [0.5, 0]},
        count=2,
        operating_point={"p": 100, "q": 2, "u": -3},
    )
    passive = group({"z": "-z"}, name="passive", inputs=[], operating_point={"z": 0})
    edges = [
        {"from": 0, "to": 2, "coupling": [[2, 3]]},
        {"from": 2, "to": 1, "coupling": [[5], [7]]},
    ]
    first, second = acquire(spec_of(shifted, passive, network={"edges": edges})).samples
    (p, q), u = first.states.values.transpose(2, 0, 1), first.inputs.values[..., 0]
    z = second.states.values[0, :, 0]
    expected = np.stack([q - 2, [[1], [2]] * (p - 100) ** 2 + u + 3], axis=-1)
    expected[1] += np.outer(z, [5, 7])
    assert np.allclose(first.derivatives.values, expected, rtol=0, atol=1e-13)
    expected = -z + 2 * (p[0] - 100) + 3 * (q[0] - 2)
    assert np.allclose(second.derivatives.values[0, :, 0], expected, rtol=0, atol=1e-13)
    assert (abs(p[:, 0] - 100) <= 0.5).all() and (q[:, 0] == 2).all() and (abs(u + 3) <= 5).all()
    assert second.inputs.values.shape == (1, 12, 0) and second.first == 2


@pytest.mark.parametrize("hold", ["constant", "linear"])
@pytest.mark.parametrize(("derivatives", "tolerance"), [(True, 1e-4), (False, 1e-9)])
def test_each_step_follows_the_plant(hold, derivatives, tolerance):
    keys = {"step": 0.05, "input_amplitude": 200, "derivatives": derivatives}
    x, u, dx = arrays(spec_of(group(VAN_DER_POL, keys, count=3, hold=hold)))
    assert (dx is not None) == derivatives

    def ring(t, flat, k):
        a, b = flat.reshape(3, 2).T
        push = u[:, k, 0] + (hold == "linear") * t / 0.05 * (u[:, k + 1, 0] - u[:, k, 0])
        own = np.stack([b, -a + (1 - a * a) * b + push], axis=1)
        return (own + 0.25 * np.roll(flat.reshape(3, 2), 1, axis=0)).ravel()

    for k in range(11):
        true = solve_ivp(
            ring, (0, 0.05), x[:, k].ravel(), "DOP853", args=(k,), rtol=1e-13, atol=1e-13
        )
        assert abs(true.y[:, -1] - x[:, k + 1].ravel()).max() < tolerance * abs(x).max()


@pytest.mark.parametrize(("derivatives", "tolerance"), [(True, 1e-4), (False, 1e-9)])
def test_a_stiff_plant(derivatives, tolerance):
    keys = {"input_amplitude": 4000, "derivatives": derivatives}
    x, u, _ = arrays(spec_of(group({"x": "-4000*x + u"}, keys)))
    assert abs(x[0, 1:] - u[0, :-1] / 4000).max() < tolerance


def test_draws_depend_on_the_seed_alone():
    def unit(samples):
        keys = {"parameters": {"a": {"uniform": [2, 3]}, "b": {"uniform": [2, 3]}}}
        return group({"x": "-a*x + b*u"}, keys | {"samples": samples}, count=50)

    drawn = build_plant(spec_of(unit(5))).parts[0].parameters
    assert np.array_equal(drawn["a"], build_plant(spec_of(unit(9))).parts[0].parameters["a"])
    assert 2 <= drawn["a"].min() < 2.2 and 2.8 < drawn["a"].max() <= 3
    assert not np.array_equal(drawn["a"], drawn["b"])
    assert np.array_equal(arrays(spec_of(unit(5))), arrays(spec_of(unit(5))))
    assert not np.array_equal(arrays(spec_of(unit(5))), arrays(spec_of(unit(5), seed=1)))


def test_noise_fills_its_bounds_and_keeps_to_them():
    def added(noise):
        keys = {"samples": 60, "input_amplitude": 10}
        clean = arrays(spec_of(group(simulator=keys | {"add_noise": False}, count=9, noise=noise)))
        noisy = arrays(spec_of(group(simulator=keys, count=9, noise=noise)))
        return noisy[0] - clean[0], noisy[2] - clean[2]

    in_x, in_dx = added({"state": [0.1, 0], "derivative": [0.5, 2]})
    assert np.allclose(abs(in_x).max(axis=(0, 1)), [0.099, 0], rtol=0.0102, atol=0)
    assert np.allclose(abs(in_dx).max(axis=(0, 1)), [0.495, 1.98], rtol=0.0102)
    energy = np.array([[2, 1], [0, 0.5]])
    norms = np.linalg.norm(np.linalg.solve(energy, added({"energy": energy})[1].mT), 2, (1, 2))
    assert norms.min() > 0.8 and norms.max() <= 1
    assert abs(added({"energy": energy, "derivative": 0.01})[1]).max() <= 0.01


def test_the_chosen_amplitude_fixes_the_plant_far_better_than_a_unit_one():
    def doubt(**keys):
        unit = group(VAN_DER_POL, {"samples": 30} | keys, monomials={"degree": 3}, count=20)
        spec = spec_of(unit | {"noise": {"derivative": 0.01}})
        x, u, _ = arrays(spec)
        z = np.concatenate([evaluate(spec.network.groups[0].dictionary, x), u], axis=-1)
        return abs(np.linalg.pinv(z)).sum(axis=2).max()

    assert doubt() < doubt(input_amplitude=1) / 1e4


def test_a_blow_up_is_redone_gently():
    result = acquire(spec_of(group(simulator={"input_amplitude": 1e8}, count=5)))
    (recording,) = result.samples
    assert "subsystem" in result.notes[0] and "gentler" in result.notes[0]
    assert 1e5 < abs(recording.inputs.values).max() < 1e7 and not recording.run.any()
    assert np.isfinite(recording.derivatives.values).all()


@pytest.mark.parametrize(
    "unit",
    [group(simulator={"samples": 600}, count=10), group(LU, {"samples": 100}, count=10)],
    ids=["academic", "lu"],
)
def test_an_unstable_network_gives_all_its_samples(unit):
    coupling = -21 if len(unit["states"]) == 3 else 0.01
    (recording,) = acquire(
        spec_of(unit, network={"topology": "ring", "coupling": coupling})
    ).samples
    assert recording.length == unit["simulator"]["samples"]
    assert 1 < abs(recording.states.values).max() < 1e8
    assert np.allclose(np.diff(recording.time)[np.diff(recording.run) == 0], 0.01)


def test_a_hopeless_member_is_named():
    unit = group({"x": "a + x^2 + u"}, {"parameters": {"a": [0, 0, 1e6, 0]}}, count=4)
    with pytest.raises(PoorData, match=r"subsystem 2 \(unit\[2\]\)"):
        acquire(spec_of(unit))
    with pytest.raises(InputError, match="subsystem 1 .* not finite"):
        acquire(spec_of(group({"x": "u/a"}, {"parameters": {"a": [1, 0]}}, count=2)))


@pytest.fixture
def black_box(tmp_path):
    def black_box(body, **keys):
        (tmp_path / "plant.py").write_text(body)
        keys |= {"callable": "plant.py:f", "dynamics": None, "parameters": {"a": [1, 2]}}
        return parse_spec(document(group(simulator=keys, count=2)), tmp_path)

    return black_box


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_black_box_gives_what_its_formulas_do(black_box, vectorized, capsys):
    body = "print('hello')\ndef f(x, u, a):\n    return [x[1], a * x[0] * x[0] + u[0]]"
    found = arrays(black_box(body, vectorized=vectorized), allow_code=True)
    unit = group({"x1": "x2", "x2": "a*x1*x1 + u"}, {"parameters": {"a": [1, 2]}}, count=2)
    assert all(map(np.array_equal, found, arrays(spec_of(unit))))
    assert capsys.readouterr().out == ""


def test_a_black_box_is_not_even_imported_without_consent(black_box, tmp_path):
    spec = black_box(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    with pytest.raises(InputError, match="--allow-code"):
        acquire(spec)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("def f(:", "SyntaxError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("def g(): pass", "no function f"),
        ("def f(x, u): return x", "TypeError"),
        ("def f(x, u, a): return 1 // 0", "ZeroDivisionError"),
        ("def f(x, u, a): return 1.0", r"shape \(2,\)"),
        ("def f(x, u, a): pass", "NoneType"),
        ("def f(x, u, a): return x * 1j", "real number"),
    ],
)
def test_a_broken_black_box(black_box, body, words):
    with pytest.raises(InputError, match=f"simulator.callable: .*{words}"):
        acquire(black_box(body), allow_code=True)
