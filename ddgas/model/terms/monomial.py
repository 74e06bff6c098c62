"""A product of powers of deviations. One signal, and the constant 1, are the simplest cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import mul

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.ball import Ball
from ddgas.model.monomials import Monomial, factors, format_monomial
from ddgas.model.terms.term import Language


@dataclass(frozen=True)
class MonomialTerm:
    """See `Term`. `factors` holds the position of each factor, with repeats."""

    name: str
    factors: tuple[int, ...]

    @staticmethod
    def of(powers: Monomial, names: Sequence[str]) -> "MonomialTerm":
        """The term with these exponents on the signals of these names."""
        return _term_of(tuple(powers), tuple(names))

    @property
    def signals(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.factors)))

    @property
    def is_linear(self) -> bool:
        return len(self.factors) == 1

    def evaluate(self, deviation: Floats, point: Floats) -> Floats:
        return reduce(mul, (deviation[..., k] for k in self.factors), np.ones(deviation.shape[:-1]))

    def gradient(self, deviation: Floats, point: Floats) -> Floats:
        gradient = np.zeros(deviation.shape)
        for k in self.signals:
            gradient[..., k] = self.factors.count(k) * self._without(k).evaluate(deviation, point)
        return gradient

    def enclose(self, deviation: Ball, point: Floats) -> Ball:
        one = [] if self.factors else [Ball(np.ones(deviation.mid.shape[:-1]))]
        return reduce(mul, [deviation[..., k] for k in self.factors] + one)

    @np.errstate(all="ignore")
    def slopes(self, reach: Floats, point: Floats) -> Ball:
        """d^c = sum_j w_j (d^c / d_j) d_j for any weights w_j that add up to 1.

        If just one power is odd, all the weight is on it: the rest is then a square, and so has
        a known sign. Otherwise w_j = c_j / |c|, as in Euler's identity.
        """
        slopes = Ball(np.zeros(reach.shape))
        if self.is_linear:
            slopes.mid[..., self.factors[0]] = 1.0
            return slopes
        odd = [k for k in self.signals if self.factors.count(k) % 2]
        sharing = odd if len(odd) == 1 else list(self.factors)
        for k in set(sharing):
            rest = self._without(k)
            share = Ball(float(len(sharing))).reciprocal() * float(sharing.count(k))
            half = (rest.enclose(Ball(reach), point) * share * 0.5).magnitude()
            is_square = all(rest.factors.count(j) % 2 == 0 for j in rest.signals)
            slopes[..., k] = Ball(half, half) if is_square else Ball(np.zeros_like(half), 2 * half)
        return slopes

    def code(self, language: Language) -> str:
        return "*".join(map(language.deviation, self.factors)) or language.number(1.0)

    def _without(self, signal: int) -> "MonomialTerm":
        position = self.factors.index(signal)
        return MonomialTerm("", self.factors[:position] + self.factors[position + 1 :])


@lru_cache(4096)
def _term_of(powers: Monomial, names: tuple[str, ...]) -> MonomialTerm:
    return MonomialTerm(format_monomial(powers, names) or "1", tuple(factors(powers)))
