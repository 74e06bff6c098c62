"""Formulas, parsed into postfix steps. Nothing here or in the simulator evaluates text."""

import math
import re
from collections.abc import Collection

from ddgas import limits
from ddgas.model.messages import show, suggest

FUNCTIONS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("exp", "log", "sqrt", "abs", "sign"),
)

# A step is ("number", value), ("name", name), ("unary", function) or ("binary", operator).
Step = tuple[str, float | str]
Expression = tuple[Step, ...]

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?:from\.)?\w+|\*\*|\S")
_END = ""
_HIGHEST_WHOLE_POWER = 1024


def parse_expression(
    text: str, names: Collection[str], meaning: str = "a state, an input or a parameter"
) -> Expression:
    """The steps that compute a formula in `names`; a mistake raises ValueError.

    `meaning` says what the names are, for the message about one that is not among them.

    >>> parse_expression("-x^2", ["x"])
    (('name', 'x'), ('number', 2.0), ('binary', '^'), ('unary', '-'))
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise ValueError(
            f"the formula is longer than the limit of {limits.FORMULA_LENGTH:,} characters. "
            "Shorten it, or use `callable`."
        )
    parser = _Parser(text, names, meaning)
    parser.sum()
    parser.expect(_END)
    return tuple(parser.steps)


def operand_start(expression: Expression, end: int) -> int:
    """Where the operand begins whose last step is just before position `end`."""
    missing = 1
    while missing:
        end -= 1
        missing += {"unary": 0, "binary": 1}.get(expression[end][0], -1)
    return end


def whole_exponent(expression: Expression, position: int) -> int | None:
    """The exponent of the power at this position, if it is written as a whole number but 0.

    Such a power is a repeated product, and so its base may be negative.
    """
    match expression[operand_start(expression, position) : position]:
        case (("number", float(value)),):
            pass
        case (("number", float(value)), ("unary", "-")):
            value = -value
        case _:
            return None
    return int(value) if value.is_integer() and 0 < abs(value) <= _HIGHEST_WHOLE_POWER else None


class _Parser:
    """Recursive descent, with the precedence that mathematics has."""

    def __init__(self, text: str, names: Collection[str], meaning: str) -> None:
        # Text pasted from a paper has the typographic minus sign.
        tokens = _TOKEN.findall(text.replace("\u2212", "-"))
        self.tokens = [_END, *("^" if token == "**" else token for token in reversed(tokens))]
        self.names, self.meaning = names, meaning
        self.steps: list[Step] = []
        self.depth = 0

    def take(self, *choices: str) -> str | None:
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def expect(self, wanted: str) -> None:
        token = self.tokens[-1]
        if self.take(wanted) is not None:
            return
        if token in (_END, ")"):
            raise ValueError("the parentheses do not match. Close each one that is opened.")
        if token == "(" or token[0].isalnum():
            raise ValueError(f"an operator is missing before {show(token)}. Write products with *.")
        raise _unexpected(token)

    def sum(self) -> None:
        self.product()
        while operator := self.take("+", "-"):
            self.product()
            self.steps.append(("binary", operator))

    def product(self) -> None:
        self.signed()
        while operator := self.take("*", "/"):
            self.signed()
            self.steps.append(("binary", operator))

    def signed(self) -> None:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise ValueError(
                f"the formula is nested more than {limits.FORMULA_DEPTH} deep, which is the "
                "limit. Multiply it out."
            )
        if sign := self.take("+", "-"):
            self.signed()
            if sign == "-":
                self.steps.append(("unary", "-"))
        else:
            self.atom()
            if self.take("^"):
                self.signed()
                self.steps.append(("binary", "^"))
        self.depth -= 1

    def atom(self) -> None:
        token = self.tokens.pop()
        if token == "(":
            self.sum()
            self.expect(")")
        elif token in FUNCTIONS and self.take("("):
            self.sum()
            self.expect(")")
            self.steps.append(("unary", token))
        elif token in self.names:
            self.steps.append(("name", token))
        elif token == "pi":
            self.steps.append(("number", math.pi))
        elif re.match(r"\.?[0-9]", token):
            if not math.isfinite(float(token)):
                raise ValueError(f"{show(token)} is too large. Give a finite number.")
            self.steps.append(("number", float(token)))
        elif not token.removeprefix("from.").isidentifier():
            raise _unexpected(token)
        elif self.take("("):
            raise ValueError(f"{show(token)} is not a function. {suggest(token, FUNCTIONS)}")
        else:
            raise ValueError(f"{show(token)} is not {self.meaning}. {suggest(token, self.names)}")


def _unexpected(token: str) -> ValueError:
    problem = f"unexpected {show(token)}" if token else "the formula ends too soon"
    return ValueError(f"{problem}. Use numbers, names, + - * / ^ and parentheses.")
