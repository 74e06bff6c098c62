"""Inferred rounding bounds, against the true values that were rounded."""

from decimal import Decimal

import numpy as np
import pytest

from ddgas.errors import InputError
from ddgas.model.samples import Signal
from ddgas.sources.logs.digits import count_digits
from ddgas.sources.logs.precision import measure


def printed(values, form):
    return np.array([float(format(v, form)) for v in values.ravel()]).reshape(values.shape)


def single(values):
    return values.astype(np.float32).astype(float)


def bound(signal):
    return signal.relative[:, None] * np.abs(signal.values) + signal.absolute[:, None]


def truth(seed=0, members=60, samples=12):
    """Channels of many sizes: signed, spread over decades, and near an offset."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(members, samples, 3))
    x[..., 1] *= 10 ** rng.uniform(-3, 1, size=(members, samples))
    x[..., 2] += 97
    return x * 10.0 ** rng.integers(0, 3, size=(members, 1, 1))


WRITERS = {
    **{form: lambda x, form=form: printed(x, form) for form in (".3g", ".6g", ".9g", ".15g")},
    **{form: lambda x, form=form: printed(x, form) for form in (".2f", ".6f", ".10f")},
    "float32": single,
    "float32 shortest": lambda x: x.astype(np.float32).astype(str).astype(float),
    "float32 .7g": lambda x: printed(single(x), ".7g"),
    "float32 .15g": lambda x: printed(single(x), ".15g"),
    "float32 .8f": lambda x: printed(single(x), ".8f"),
    "counts times 0.01": lambda x: np.rint(x * 100) * 0.01,
}


@pytest.mark.parametrize("name", WRITERS)
def test_bound_holds_and_is_near_the_real_error(name):
    x = truth()
    logged = WRITERS[name](x)
    for signal in measure(logged, logged, logged):
        assert (np.abs(logged - x) <= bound(signal)).all()
        excess = bound(signal).max(axis=1) / np.abs(logged - x).max(axis=1)
        assert np.median(excess) < 10


def test_fixed_places_are_seen_where_large_values_look_like_doubles():
    x = np.geomspace(1e-4, 1e6, 30)[None, :, None] * np.pi
    states = measure(printed(x, ".12f"), x)[0]
    assert (np.abs(states.values - x) <= bound(states)).all()


def test_doubles_are_left_as_doubles():
    x = truth(members=3000)
    x[::2, 0] = 0.5
    x[::3, 0] = 0
    exact = Signal.of_doubles(x)
    for signal in measure(x, x * 1e-12, x * 1e40):
        assert np.array_equal(signal.relative, exact.relative)
        assert np.array_equal(signal.absolute, exact.absolute)


def test_digit_counts_agree_with_repr():
    rng = np.random.default_rng(1)
    sizes = rng.normal(size=3000) * 10.0 ** rng.integers(-300, 300, size=3000)
    sizes[::2] = rng.normal(size=1500)
    values = [float(f"{v:.{k % 15}e}") for k, v in enumerate(sizes)] + [999.999999999999, 1e23]
    wanted = [Decimal(repr(v)).normalize() for v in values]
    count, exponent = count_digits(np.array(values))
    assert count.tolist() == [len(d.as_tuple().digits) for d in wanted]
    assert exponent.tolist() == [d.adjusted() for d in wanted]


@pytest.mark.parametrize("levels", [(0, 1), (-5, 5), (0.25, 12.5), (70.2046,), (0,)])
@pytest.mark.parametrize("form, most", [(".17g", 1e-13), (".15g", 1e-11), (".6f", 2e-5)])
def test_commanded_inputs_are_as_precise_as_the_states(levels, form, most):
    x = printed(truth(members=4), form)
    u = np.resize(np.array(levels, dtype=float), (4, 12, 1))
    assert bound(measure(x, u)[1]).max() < most


def test_a_short_input_among_short_states_is_rounded():
    u = np.random.default_rng(2).uniform(-1, 1, size=(4, 12, 1))
    inputs = measure(printed(truth(members=4), ".2f"), printed(u, ".2f"))[1]
    assert (np.abs(inputs.values - u) <= bound(inputs)).all()


def test_a_short_derivative_is_not_taken_for_exact():
    x, dx = truth(members=4), np.random.default_rng(3).normal(size=(4, 12, 3))
    rates = measure(x, x, printed(dx, ".1f"))[2]
    assert (np.abs(rates.values - dx) <= bound(rates)).all()


def test_a_channel_rounded_to_zero_keeps_the_rounding_of_the_others():
    x = truth(members=4)
    x[..., 0] = 0.004
    states, _, rates = measure(printed(x, ".2f"), x, np.zeros_like(x))
    assert bound(states)[..., 0].min() >= 0.004
    assert 0.004 <= bound(rates).min() <= bound(rates).max() < 0.01


def test_declared_format_replaces_inference():
    x = np.ones((1, 3, 1))
    assert bound(measure(x, x, decimals=1)[1]) == pytest.approx(0.05)
    assert bound(measure(x, x, digits=4)[0]) == pytest.approx(5e-4)
    assert bound(measure(x, x, digits=17)[0]).max() < 1e-15


def test_no_inputs_and_no_nan():
    x = truth(members=2)
    assert measure(x, x[..., :0])[1].relative.shape == (2, 0)
    x[1, 4, 2] = np.nan
    with pytest.raises(InputError, match="member 1 .* sample 4, channel 2"):
        measure(x, x)
