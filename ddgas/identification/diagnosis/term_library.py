"""The terms that are tried when a dictionary falls short."""

from itertools import combinations, islice, permutations, product

from ddgas import limits
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import Monomial, monomials
from ddgas.model.terms import Term, parse_term

_MOST_MONOMIALS = 300
_MOST_OF_A_FORM = 60

# x and y stand for states, and u for an input. Of two that fit alike, the earlier is proposed.
_OF_A_STATE = (
    *("sin({x})", "cos({x})", "tanh({x})", "atan({x})", "sqrt({x})", "exp({x})", "exp(-{x})"),
    *("log({x})", "1/{x}", "tan({x})", "{x}*abs({x})", "sin({x})*cos({x})"),
    *("{x}/(1 + {x})", "{x}/(1 + {x}^2)", "tanh(10*{x})"),
)
_OF_AN_INPUT = ("{u}^2", "{u}^3", "sin({u})", "tan({u})", "tanh({u})", "{u}*abs({u})")
_INPUT_GAINS = ("{x}*{u}", "cos({x})*{u}", "sin({x})*{u}", "{x}^2*{u}")
_OF_A_DIFFERENCE = ("sin({x} - {y})", "cos({x} - {y})", "sqrt({x} - {y})")
_OF_TWO_STATES = ("{y}*sin({x})", "{y}*cos({x})", "{y}^2*sin({x})")


def library_monomials(group: SubsystemGroup) -> list[Monomial]:
    """The monomials that the group lacks, up to two degrees above its own."""
    n = len(group.states)
    found: list[Monomial] = []
    for degree in range(1, min(group.degree + 2, limits.DEGREE) + 1):
        found += monomials(n, degree, degree)
        if len(found) > _MOST_MONOMIALS:
            break
    return [each for each in found if each not in group.dictionary][:_MOST_MONOMIALS]


def library_functions(group: SubsystemGroup) -> list[Term]:
    """The functions of the library that the group lacks."""
    states, inputs = group.measured, group.inputs
    arguments = (
        (_OF_A_STATE, [{"x": x} for x in states]),
        (_OF_AN_INPUT, [{"u": u} for u in inputs]),
        (_INPUT_GAINS, [{"x": x, "u": u} for x, u in product(states, inputs)]),
        (_OF_A_DIFFERENCE, [{"x": x, "y": y} for x, y in combinations(states, 2)]),
        (_OF_TWO_STATES, [{"x": x, "y": y} for x, y in permutations(states, 2)]),
    )
    terms = (
        parse_term(form.format(**names), group.states + inputs)
        for forms, choices in arguments
        for form in forms
        for names in islice(choices, _MOST_OF_A_FORM)
    )
    return [term for term in terms if term.name not in group.regressors]
