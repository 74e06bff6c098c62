"""The Python interface for maps, histories, functions, limits and learned links."""

import numpy as np
import pytest

import ddgas
from ddgas.workflow import collect_and_certify
from tests.spec_builders import document, group

X, U = np.random.default_rng(0).normal(size=(2, 30, 1))


def trajectory(samples=61):
    """y+ = 1.1 y - 0.5 y_lag1 + u."""
    u, y = np.random.default_rng(1).normal(size=samples), np.ones(samples)
    for k in range(1, samples - 1):
        y[k + 1] = 1.1 * y[k] - 0.5 * y[k - 1] + u[k]
    return y, u


def test_next_states_make_time_discrete():
    control = ddgas.synth(ddgas.Group(X, U, x_next=2 * X + U, monomials=1)).controllers[0]
    assert abs(2 + control([1.0])[0]) < 1


def test_a_history_with_a_span_leaves_out_the_spoilt_rows():
    y, u = trajectory()
    y[50:] = 99
    certificate = ddgas.synth(ddgas.Group(y, u, states=["y"], history=2, span=(0, 49)))
    control = certificate.controllers[0]
    assert control.states == ("y", "y_lag1", "u1_lag1")
    gain = control(np.eye(3))[:, 0]
    assert abs(np.linalg.eigvals([[1.1, -0.5, 0] + gain, [1, 0, 0], gain])).max() < 1


def test_every_takes_the_mean_input():
    x = np.concatenate([[0.0], np.cumsum(U[:-1, 0])])  # x+ = x + u, so x + 3 mean(u) in 3 rows
    sampled = ddgas.Group(x, U[:, 0], t=np.arange(30.0), every=3, monomials=1)
    equation = ddgas.synth(sampled, time="discrete").model().equations[0]
    assert [each.value for each in equation.coefficients] == pytest.approx([1, 3])


def test_limits_and_functions_bound_the_region():
    dx = 2 * np.sin(X) + U
    held = ddgas.Group(X, U, dx=dx, functions=["sin(x1)"], input_limits=(-1, 1), sample_time=0.01)
    assert 0.2 < ddgas.synth(held).radius < np.pi / 6  # where 2 sin x = 1


def test_links_are_learned():
    x, u = np.random.default_rng(0).normal(size=(2, 3, 20, 1))
    dx = u + 0.3 * np.sin(x - np.roll(x, 1, axis=0))
    links = {"topology": "ring", "link_terms": {"x1": ["sin(x1 - from.x1)"]}}
    certificate = ddgas.synth(ddgas.Group(x, u, dx=dx, monomials=1), **links)
    assert certificate.verdict == "global" and "0.3" in str(certificate.model(1))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"dx": X, "history": 2}, "dx belongs to continuous time, and history to discrete"),
        ({"x_next": X[1:]}, "^x_next has shape"),
        ({"x_next": X, "sample_time": 1}, "^sample_time: this is for continuous time"),
        ({"time": np.arange(30)}, "sample times are given as t"),
        ({"dx": X, "span": (0, 1)}, "Give t too"),
        ({"time": "discrete", "span": (2, 1)}, "the first must be the earlier"),
        ({"dx": X, "monomials": None}, "as in monomials=2"),
        ({"dx": X, "input_limits": {"u": (-1, 1)}}, "^input_limits.u: "),
    ],
)
def test_a_wrong_group(keywords, words):
    with pytest.raises(ddgas.InputError, match=words):
        ddgas.Group(X, U, **{"monomials": 1} | keywords)


def test_a_network_has_one_kind_of_time():
    groups = [ddgas.Group(X, U, monomials=1, **{key: X + U}) for key in ("dx", "x_next")]
    with pytest.raises(ddgas.InputError, match=r"groups\[1\] is in discrete time, but groups\[0\]"):
        ddgas.synth(groups, edges=[])


def test_errors_name_arguments_and_not_flags():
    spec = document(group(simulator={"dynamics": None, "callable": "plant.py:f"}))
    with pytest.raises(ddgas.InputError, match="pass allow_code=True"):
        ddgas.synth_spec(spec)


def test_no_more_is_collected_when_a_limit_binds(monkeypatch):
    growths, acquire = [], collect_and_certify.acquire

    def counted(spec, **options):
        growths.append(options["growth"])
        return acquire(spec, **options)

    monkeypatch.setattr(collect_and_certify, "acquire", counted)
    unit = group({"x": "x + u"}, monomials={"degree": 1}, input_limits=[-0.1, 0.1])
    assert ddgas.synth_spec(document(unit)).radius < 0.1 and growths == [1]


def test_a_step_stands_for_even_times():
    y, u = trajectory()
    stepped, timed = (
        ddgas.check(ddgas.Group(y, u, monomials=1, **clock)).groups[0].equations[0].misfit
        for clock in ({"step": 0.25}, {"t": np.arange(len(y)) / 4})
    )
    assert stepped == pytest.approx(timed) and stepped > 0
    with pytest.raises(ddgas.InputError, match="^step is -1"):
        ddgas.Group(y, u, monomials=1, step=-1)


def test_advice_names_arguments_for_arrays():
    with pytest.raises(ddgas.InputError, match='remove `time="discrete"`'):
        ddgas.Group(X, U, x_next=X, monomials=1, sample_time=0.1)
    with pytest.raises(ddgas.InputError, match=r"`edges=\[\]`"):
        ddgas.synth([ddgas.Group(X, U, dx=X + U, monomials=1)] * 2)
    curved = ddgas.Group(X, U, dx=np.sin(X) + U, monomials=1)
    with pytest.raises(ddgas.Misfit, match=r'`functions=\["sin\(x1\)"\]`'):
        ddgas.synth(curved)
    assert '`functions=["sin(x1)"]`' in str(ddgas.check(curved))
    assert "\n    history=2,\n" in str(
        ddgas.check(ddgas.Group(*trajectory(200), time="discrete", monomials=1))
    )


@pytest.mark.parametrize(
    "keys, network, words",
    [
        ({"time": "discrete"}, {"edges": []}, "It belongs in the top level: "),
        ({}, {"edges": [[1, 0]]}, "Write an edge like `{from: 1, to: 0}`"),
    ],
)
def test_advice_on_a_spec_stays_in_yaml(keys, network, words):
    section = {"name": "a", "count": 2, "states": ["x"], "inputs": [], "monomials": ["x"]} | keys
    with pytest.raises(ddgas.InputError) as raised:
        ddgas.check({"version": 1, "name": "n", "subsystems": [section], "network": network})
    assert words in str(raised.value)
