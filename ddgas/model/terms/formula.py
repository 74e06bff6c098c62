"""Any formula f of the spec language, as the term psi(d) = f(point + d) - f(point)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball, concatenate
from ddgas.model.expression import Expression, parse_expression
from ddgas.model.messages import show
from ddgas.model.terms.interval import UNIT, Interval
from ddgas.model.terms.monomial import MonomialTerm
from ddgas.model.terms.program import FLOATS, INTERVALS, Program
from ddgas.model.terms.spelling import as_code, spell
from ddgas.model.terms.term import Language, Term

LONGEST = 1000  # characters in a term
_BLOCK = 8192  # intervals computed at once, so that they stay in the processor's cache

# Fractions of the reach, as (lower, upper) by piece by path: see `FormulaTerm.slopes`.
_NESTED_BOXES = np.array([-1.0, 1.0])[:, None, None] * np.arange(1, 9)[:, None] / 8
_BOTH_WAYS = np.array([[(k, -k - 1) for k in range(16)], [(k + 1, -k) for k in range(16)]]) / 16


def parse_term(text: str, names: Sequence[str]) -> Term:
    """The term that a formula in the signals `names` stands for; a mistake raises ValueError.

    >>> parse_term("sin( delta-from.delta )", ["delta", "from.delta"]).name
    'sin(delta - from.delta)'
    >>> parse_term("u", ["x", "u"]).is_linear
    True
    """
    return _parse_term(text, tuple(names))


@lru_cache(4096)  # like groups then share one term, which is compiled once
def _parse_term(text: str, names: tuple[str, ...]) -> Term:
    expression = parse_expression(text, names, "a signal that this term may use")
    name = spell(expression, names)
    if len(name) > LONGEST:
        raise ValueError(
            f"the term is longer than the limit of {LONGEST:,} characters. Split it into several."
        )
    parse_expression(name, names)  # a certificate holds the name, so it must pass the limits too
    term = FormulaTerm.of(expression, names)
    if not term.signals:
        raise ValueError(
            f"{show(text)} is a constant, and a term counts less its value at the operating "
            "point. Remove it; for an unknown constant, set `offset: unknown`."
        )
    return MonomialTerm(name, term.signals) if len(expression) == 1 else term


@dataclass(frozen=True)
class FormulaTerm:
    """See `Term`. `signal_names` holds the name that `expression` has for each of `signals`."""

    name: str
    signals: tuple[int, ...]
    signal_names: tuple[str, ...] = field(repr=False)
    expression: Expression = field(repr=False)

    @classmethod
    def of(cls, expression: Expression, names: Sequence[str]) -> "FormulaTerm":
        """The term of a parsed formula in the signals of these names."""
        signals = tuple(k for k, name in enumerate(names) if ("name", name) in expression)
        return cls(spell(expression, names), signals, tuple(names[k] for k in signals), expression)

    @property
    def is_linear(self) -> bool:
        return False

    @cached_property
    def _program(self) -> Program:
        return Program(self.expression, self.signal_names)

    @np.errstate(all="ignore")
    def evaluate(self, deviation: Floats, point: Floats) -> Floats:
        at_point = self._program.evaluate(FLOATS, self._columns(point))
        return self._program.evaluate(FLOATS, self._logged(deviation, point)) - at_point

    @np.errstate(all="ignore")
    def gradient(self, deviation: Floats, point: Floats) -> Floats:
        value, partials = self._program.differentiate(FLOATS, self._logged(deviation, point))
        gradient = np.zeros((*np.shape(value), deviation.shape[-1]))
        for k, partial in zip(self.signals, partials, strict=True):
            gradient[..., k] = np.where(np.isnan(value), np.nan, partial)
        return gradient

    @np.errstate(all="ignore")
    def enclose(self, deviation: Ball, point: Floats) -> Ball:
        def at_point(points: Floats) -> Ball:
            return self._program.evaluate(INTERVALS, [*map(Interval.exactly, points)]).ball()

        def moved(points: Floats, mids: Floats, rads: Floats) -> Ball:
            signals = [
                Interval.exactly(origin) + Interval.of_ball(mid, rad)
                for origin, mid, rad in zip(points, mids, rads, strict=True)
            ]
            return self._program.evaluate(INTERVALS, signals).ball()

        value = self._in_blocks(moved, [point, deviation.mid, deviation.rad], _BLOCK)
        return value - self._in_blocks(at_point, [point], _BLOCK)

    @np.errstate(all="ignore")
    def slopes(self, reach: Floats, point: Floats) -> Ball:
        """psi(d) = s . d, where s is the mean of the gradient along the line from 0 to d.

        With several signals, the k-th eighth of that line lies in k/8 of the box, so s is in the
        mean of the gradient's enclosures on those eight boxes. With one signal, each side of the
        range is cut into pieces, and s is between the running means of their enclosures.
        """
        used = self._in_blocks(self._block_slopes, [point, reach], _BLOCK // 16)
        slopes = Ball(np.zeros((*used.mid.shape[:-1], reach.shape[-1])))
        slopes[..., list(self.signals)] = used
        return slopes

    def code(self, language: Language) -> str:
        def formula(signal: Callable[[int], str]) -> str:
            codes = dict(zip(self.signal_names, map(signal, self.signals), strict=True))
            return as_code(self.expression, codes.__getitem__, language)

        return f"({formula(language.logged)}) - ({formula(language.point)})"

    def _block_slopes(self, points: Floats, reaches: Floats) -> Ball:
        """The slopes (N, used signals) for points and reaches (used signals, N)."""
        one_signal = len(self.signals) == 1
        pieces = _BOTH_WAYS if one_signal else _NESTED_BOXES
        shape = (*pieces.shape, points.shape[1])
        boxes = [_pieces(pieces, *each) for each in zip(points, reaches, strict=True)]
        value, partials = self._program.differentiate(INTERVALS, boxes)
        # A derivative can be defined where the formula is not: 1/x, but not log(x), at x < 0.
        defined = ~np.isnan(value.lower)
        slopes = Ball(np.empty(points.shape[::-1]))
        for column, partial in enumerate(partials):
            means = _running_means(partial.only(defined).ends.reshape(shape))
            lower, upper = means if one_signal else means[:, -1:]
            slopes[:, column] = Interval(np.array([lower.min((0, 1)), upper.max((0, 1))])).ball()
        return slopes

    def _columns(self, array: Floats) -> list[Floats]:
        return [np.asarray(array, dtype=float)[..., k] for k in self.signals]

    def _logged(self, deviation: Floats, point: Floats) -> list[Floats]:
        return [p + d for p, d in zip(self._columns(point), self._columns(deviation), strict=True)]

    def _in_blocks(self, function: Callable[..., Ball], arrays: list[Floats], size: int) -> Ball:
        """Apply a function of arrays (used signals, N) to arrays (..., signals) that broadcast."""
        shape = np.broadcast_shapes(*(np.shape(array)[:-1] for array in arrays))
        flat = np.empty((len(arrays), len(self.signals), *shape))
        for row, array in enumerate(arrays):
            for k, column in enumerate(self._columns(array)):
                flat[row, k] = column
        flat = flat.reshape(len(arrays), len(self.signals), -1)
        starts = range(0, max(flat.shape[-1], 1), size)
        blocks = concatenate([function(*flat[..., start : start + size]) for start in starts], 0)
        return blocks.rearranged(lambda array: array.reshape(shape + array.shape[1:]))


def _pieces(fractions: Floats, point: Floats, reach: Floats) -> Interval:
    """point + fraction * reach, for fractions (2, pieces, paths) and N points and reaches."""
    count = fractions[0].size
    # An infinite reach stands for every finite one, so each piece is a half-line or the line.
    size = Interval(np.tile([np.where(reach == np.inf, 0.0, reach), reach], count))
    spread = Interval(np.repeat(fractions.reshape(2, count), len(point), axis=1))
    return Interval.exactly(np.tile(point, count)) + spread * size


def _running_means(ends: Floats) -> Floats:
    """The means of the first 1, 2, ... pieces of intervals (2, pieces, paths, N), rounded out."""
    counts = np.arange(1.0, ends.shape[1] + 1)[:, None, None]
    means, error = ends.cumsum(1) / counts, 2 * UNIT * np.abs(ends).cumsum(1)
    return Interval.within(means.reshape(2, -1), error.reshape(2, -1)).ends.reshape(ends.shape)
