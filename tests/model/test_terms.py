"""Formula terms and their interval functions, against mpmath at 400 bits."""

import pickle

import mpmath
import numpy as np
import pytest

from ddgas.model.ball import Ball
from ddgas.model.expression import FUNCTIONS
from ddgas.model.terms import MonomialTerm, elementary, parse_term, singularity
from ddgas.model.terms.interval import Interval
from ddgas.model.terms.program import INTERVALS

NAMES = ["x", "y", "from.x"]
EXACT = {name: getattr(mpmath, name) for name in FUNCTIONS if name != "abs"} | {"abs": abs}
FORMULAS = [
    *(f"{name}(x)" for name in FUNCTIONS),
    *("x*y", "x/y", "x^3", "x^-2", "x^1.5", "x^y", "2^x", "x*x - y", "x*abs(x)", "abs(x)^1.5"),
    *("sin(x - y)", "cos(x)/(1 - y)", "y^2*sin(x)*cos(x)/(1 + 0.1*sin(x)^2)", "-tanh(3*x*y)"),
    *("sqrt(x^2 + 2*y^2)", "atan(1/x)", "log(x)*sign(y)", "exp(-x^2)"),
]


@pytest.fixture(autouse=True)
def _precise():
    with mpmath.workprec(400), np.errstate(all="ignore"):
        yield


def exact(text, values):
    """The formula by Python's own parser, or None where it has no real value."""
    signals = dict(zip("xy", map(mpmath.mpf, values), strict=False))
    try:
        value = eval(text.replace("^", "**"), EXACT | signals)
    except ZeroDivisionError:
        return None
    return value if isinstance(value, mpmath.mpf) and mpmath.isfinite(value) else None


def arguments():
    rng = np.random.default_rng(0)
    sizes = [
        10 ** rng.uniform(-323, 308, 60),
        10 ** rng.uniform(-3, 17, 100),
        rng.uniform(0, 2, 150),
        rng.uniform(700, 760, 20),
        np.arange(12) * np.pi / 2,
        [5e-324, 1.0, 1 - 2**-53, 1 + 2**-52, 0.7071, 20.0, 709.9, 710.4, 1.7976931348623157e308],
    ]
    return np.concatenate([*sizes, -np.concatenate(sizes)])


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_encloses_its_value_tightly(name):
    points = arguments()
    for x, lower, upper in zip(
        points, *INTERVALS[name](Interval.exactly(points)).ends, strict=True
    ):
        grows = name in ("exp", "sinh", "cosh", "tanh")
        value = exact(f"{name}(x)", [np.clip(x, -1e4, 1e4) if grows else x])
        if value is None or np.isnan(lower):
            assert np.isnan(lower) and np.isnan(upper)
            assert value is None or (name == "tan" and (abs(value) > 1e6 or abs(x) > 1e9))
            continue
        assert lower <= value <= upper, x
        if abs(value) < 1e308 and not (name == "tan" and abs(x) > 1e9):
            # One rounding of x moves the value by this much.
            moved = {"sin": 1, "cos": 1, "tan": 1 + value**2}.get(name, abs(value) * grows) * abs(x)
            assert upper - lower <= 2**-52 * (32 * abs(value) + 12 * moved) + 1e-306, x


def test_the_constants_are_as_close_as_the_proof_says():
    assert abs(mpmath.pi - elementary._PI) < 1.11 * 2**-53
    assert abs(mpmath.log(2) - elementary._LN2) < 0.21 * 2**-53


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_a_wide_sinusoid_is_its_range(name):
    rng = np.random.default_rng(1)
    lower = rng.uniform(-20, 20, 300)
    upper = lower + rng.uniform(0, 7, 300)
    values = getattr(np, name)(np.linspace(lower, upper, 2000))
    ends = INTERVALS[name](Interval(np.array([lower, upper]))).ends
    assert (ends[0] <= values.min(0)).all() and (values.max(0) <= ends[1]).all()
    np.testing.assert_allclose(ends, [values.min(0), values.max(0)], atol=1e-5)


@pytest.mark.parametrize("text", FORMULAS)
def test_enclosures_and_slopes_hold_on_random_boxes(text):
    rng = np.random.default_rng(2)
    term = parse_term(text, NAMES)
    point, reach = rng.uniform(-1, 2, (24, 3)), 10 ** rng.uniform(-3, 0.7, (24, 3))
    slopes, values = term.slopes(reach, point), term.enclose(Ball(0 * reach, reach), point)
    assert not slopes.mid[:, 2].any() and not slopes.rad[:, 2].any()
    finite = np.isfinite(slopes.magnitude()).all(1)
    assert finite.sum() >= 4
    for row in np.flatnonzero(finite):
        for fraction in [(1, 1, 0), (-1, 1, 0), (-1, -1, 0), *rng.uniform(-1, 1, (3, 3))]:
            d = [mpmath.mpf(each) for each in reach[row] * fraction]
            psi = exact(text, point[row] + d) - exact(text, point[row])
            assert abs(psi - values.mid[row]) <= values.rad[row]
            assert abs(psi - mpmath.fdot(slopes.mid[row], d)) <= np.abs(d) @ slopes.rad[row]
            plain = term.evaluate(reach[row] * fraction, point[row])
            assert plain == pytest.approx(float(psi), rel=1e-9, abs=1e-12)
        derivative = mpmath.diff(lambda x, y=point[row, 1]: exact(text, [x, y]), point[row, 0])
        assert term.gradient(np.zeros(3), point[row])[0] == pytest.approx(float(derivative))


@pytest.mark.parametrize(
    ("text", "bound"),
    [
        ("sin(x - from.x)", 1),
        ("cos(2*x + 1)", 2),
        ("tanh(x/2)", 0.5),
        ("atan(x)", 1),
        ("abs(x - y)", 1),
        ("sin(x)*cos(x)", 2),
        ("1/(1 + 0.1*sin(x)^2)", 0.2),
    ],
)
def test_bounded_slopes_are_finite_at_any_reach(text, bound):
    slopes = parse_term(text, NAMES).slopes(np.full(3, np.inf), np.array([0.3, 0.1, -0.2]))
    assert 0.49 * bound < slopes.magnitude().max() < bound * (1 + 1e-12)


@pytest.mark.parametrize(
    ("text", "reach"),
    [
        *((text, np.inf) for text in ["x*y", "exp(x)", "sin(x^2)", "x*sin(x)", "tan(x)"]),
        *((text, 1.0) for text in ["1/x", "log(x)", "sqrt(x)", "sign(x)", "x^0.5", "tan(x)"]),
        *((text, 1.5) for text in ["atan(1/x)", "sin(log(x))", "0*sqrt(x)", "tanh(tan(x))"]),
        ("log(x - 5)", 0.1),
        ("asin(x/2)", 1.0),
    ],
)
def test_a_pole_an_edge_a_jump_or_growth_leaves_no_slope(text, reach):
    slopes = parse_term(text, NAMES).slopes(np.full(3, reach), np.ones(3))
    assert not np.isfinite(slopes.rad[0]) and not np.isfinite(slopes.mid[0])


def test_slopes_are_close_to_the_true_sector():
    sine = parse_term("sin(x)", ["x"]).slopes(np.array([6.0]), np.zeros(1))
    assert -0.4 < (sine.mid - sine.rad)[0] < -0.2172  # the least of sin(x) / x
    product = parse_term("x*y", ["x", "y"]).slopes(np.ones(2), np.array([2.0, 3.0]))
    np.testing.assert_allclose([product.mid, product.rad], [[3, 2], [9 / 16, 9 / 16]])


@pytest.mark.parametrize("powers", [(2, 1), (1, 2), (3, 0), (1, 1), (2, 2), (3, 1), (2, 3)])
def test_a_monomial_lies_within_its_slopes(powers):
    reach, term = np.array([1.5, 0.7]), MonomialTerm.of(powers, NAMES[:2])
    d = reach * np.random.default_rng(4).uniform(-1.3, 1.3, (500, 2)).clip(-1, 1)
    slopes = term.slopes(reach, np.zeros(2))
    assert (np.abs(np.prod(d**powers, 1) - d @ slopes.mid) <= np.abs(d) @ slopes.rad).all()
    if powers == (2, 1):  # x^2 y is y times a factor between 0 and 1.5^2
        np.testing.assert_allclose([slopes.mid, slopes.rad], [[0, 1.125], [0, 1.125]])


def test_shapes_broadcast_across_blocks():
    rng = np.random.default_rng(3)
    term = parse_term("sin(x - y)", NAMES)
    deviation, point = rng.normal(size=(7, 3000, 3)), rng.normal(size=(7, 1, 2))
    values = term.enclose(Ball(deviation), point)
    np.testing.assert_allclose(values.mid, term.evaluate(deviation, point), atol=1e-14)
    assert values.rad.max() < 2e-14
    assert term.enclose(Ball(deviation[:, :0]), point).mid.shape == (7, 0)
    assert term.slopes(deviation[:0, 0], point[0, 0]).mid.shape == (0, 3)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("sin(x-from.x)", "sin(x - from.x)"),
        ("(x * y) / (2.0*y)", "x*y/(2*y)"),
        ("x-(y-1e-7)", "x - (y - 1e-07)"),
        ("(-x)**2 + -(x^2)", "(-x)^2 + -x^2"),
        ("(x^y)^2*x^(y^2)*x^(-1)", "(x^y)^2*x^y^2*x^-1"),
        ("--x*-y", "-(-x)*(-y)"),
        ("-(x*y)+pi", "-(x*y) + pi"),
    ],
)
def test_a_name_parses_back_to_its_term(text, name):
    term = parse_term(text, NAMES)
    assert term.name == name
    assert {term} == {parse_term(name, NAMES), pickle.loads(pickle.dumps(term))}


def test_a_bare_name_is_linear():
    assert parse_term(" (from.x)", NAMES) == MonomialTerm("from.x", (2,))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sin(2)", "is a constant"),
        ("from.y", "'from.y' is not a signal that this term may use. Did you mean 'from.x'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("x" + "+x" * 300, "longer than the limit"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(ValueError, match=message):
        parse_term(text, NAMES)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("y*sqrt(x)", "sqrt(x) has an infinite slope at x = 0"),
        ("sqrt(y - 1)", "sqrt(y - 1) has an infinite slope at y = 1"),
        ("sqrt(x - y)", "sqrt(x - y) takes the root of a negative number at x = 0, y = 1"),
        ("sin(x/(1 - y))", "x/(1 - y) divides by zero at x = 0, y = 1"),
        ("2*sign(x)", "sign(x) jumps at x = 0"),
        ("tan(y*pi/2)", "tan(y*pi/2) has a pole at y = 1"),
        ("abs(x)*log(y)", None),
    ],
)
def test_a_singular_point_is_explained(text, reason):
    points = np.array([[3.0, 1.5, 0.0], [0.0, 1.0, 0.0]])
    assert singularity(parse_term(text, NAMES), points) == (reason and (1, reason))
