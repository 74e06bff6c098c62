"""A parsed formula as text again: its name in specs and certificates, or source code."""

import math
from collections.abc import Callable, Collection

from ddgas.model.expression import Expression, whole_exponent
from ddgas.model.terms.term import Language

# How tightly a piece of text holds together.
_SUM, _PRODUCT, _NEGATION, _POWER, _ATOM = range(5)
_Piece = tuple[str, int]


def spell(expression: Expression, names: Collection[str]) -> str:
    """The one spelling of a formula in these names. It parses back to the same steps.

    >>> from ddgas.model.expression import parse_expression
    >>> spell(parse_expression("((x)**2.0)*sin( x-pi/2 )", ["x"]), ["x"])
    'x^2*sin(x - pi/2)'
    """

    def number(value: float) -> str:
        return "pi" if value == math.pi and "pi" not in names else repr(value).removesuffix(".0")

    return _write(expression, str, number, None)


def as_code(expression: Expression, signal: Callable[[str], str], language: Language) -> str:
    """The formula in a programming language, where `signal` gives the code for each name."""
    return _write(expression, signal, language.number, language)


def _write(
    expression: Expression,
    signal: Callable[[str], str],
    number: Callable[[float], str],
    language: Language | None,
) -> str:
    stack: list[_Piece] = []
    for position, (kind, item) in enumerate(expression):
        if kind == "number":
            stack.append((number(float(item)), _ATOM))
        elif kind == "name":
            stack.append((signal(str(item)), _ATOM))
        elif kind == "unary" and item == "-":
            stack.append(("-" + _enclosed(stack.pop(), _POWER), _NEGATION))
        elif kind == "unary":
            argument = stack.pop()[0]
            call = language.call(str(item), argument) if language else f"{item}({argument})"
            stack.append((call, _ATOM))
        else:
            right, left = stack.pop(), stack.pop()
            if item == "^" and language:
                whole = whole_exponent(expression, position)
                name, exponent = ("whole_power", str(whole)) if whole else ("power", right[0])
                stack.append((language.call(name, left[0], exponent), _ATOM))
            else:
                stack.append(_binary(left, str(item), right))
    return stack.pop()[0]


def _binary(left: _Piece, operator: str, right: _Piece) -> _Piece:
    if operator == "^":
        return f"{_enclosed(left, _ATOM)}^{_enclosed(right, _NEGATION)}", _POWER
    if operator in "*/":
        return f"{_enclosed(left, _PRODUCT)}{operator}{_enclosed(right, _POWER)}", _PRODUCT
    return f"{left[0]} {operator} {_enclosed(right, _PRODUCT)}", _SUM


def _enclosed(piece: _Piece, needed: int) -> str:
    text, strength = piece
    return text if strength >= needed else f"({text})"
