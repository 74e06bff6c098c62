"""Controllers as a Python module that imports nothing, or only `math`."""

from ddgas.output.export.header import commented, inert
from ddgas.output.export.language import Syntax
from ddgas.output.export.tables import Layout, Member, Tables

_SOURCE = '''\
{about}
{imports}

def control(member, x):
    """The list of inputs u of subsystem number `member` at its state x."""
    name, layout, x0, u0, gains = _find(member)[:5]
    if len(x) != len(x0):
        raise ValueError("%s has %d states, but x has %d" % (name, len(x0), len(x)))
    x = [float(value) for value in x]
    terms = _TERMS[layout](x, x0, [value - rest for value, rest in zip(x, x0)])
    sums = [0.0] * len(u0)
    for row in range(len(u0)):
        for gain, term in zip(gains[row], terms):
            sums[row] += gain * term
    return [rest + total for rest, total in zip(u0, sums)]
{history}

def _find(member):
    if not 0 <= member < len(_MEMBERS):
        raise IndexError("member must be from 0 to %d, not %r" % (len(_MEMBERS) - 1, member))
    return _MEMBERS[member]
{functions}

_TERMS = ({layouts})

# name, layout, x0, u0, gains (inputs by terms){limits}
_MEMBERS = (
{members}
)

NAMES = tuple(entry[0] for entry in _MEMBERS)
'''

_HISTORY = '''

def start(member, y, u):
    """The first past values: those of a plant that has rested at outputs y with inputs u."""
    name, layout, x0, u0 = _find(member)[:4]
    outputs, _, at_rest = _HISTORIES[layout]
    y, u = _finite(y, "y"), _finite(u, "u")
    if (len(y), len(u)) != (outputs, len(u0)):
        raise ValueError("%s has %d outputs and %d inputs" % (name, outputs, len(u0)))
    signals = [*y, *u]
    return [float(signals[k]) for k in at_rest]


def step(member, y, past):
    """The inputs u at the measured outputs y, and the past values to pass at the next step.

    u is kept within the input limits, which changes nothing from a certified start.
    A NaN or an infinity in y, in past or in the law's value raises ValueError.
    """
    name, layout, _, _, _, (lowest, highest) = _find(member)
    outputs, delayed, _ = _HISTORIES[layout]
    y, past = _finite(y, "y"), _finite(past, "past")
    if (len(y), len(past)) != (outputs, len(delayed)):
        raise ValueError("%s has %d outputs and %d past values" % (name, outputs, len(delayed)))
    x = [*y, *past]
    asked = _finite(control(member, x), "the input that the law gives")
    u = [min(max(v, low), high) for v, low, high in zip(asked, lowest, highest)]
    signals = x + u
    return u, [float(signals[k]) for k in delayed]


def _finite(values, what):
    """A number, or a sequence of them, as a list of finite floats."""
    try:
        values = list(values)
    except TypeError:
        values = [values]
    values = [float(value) for value in values]
    if not all(abs(value) < float("inf") for value in values):
        raise ValueError("%s must be finite, but is %r" % (what, values))
    return values


# For each layout: the number of outputs, and where `step` and `start` find each past value.
_HISTORIES = {!r}
'''

_HELPERS = {
    "sign": "\n\ndef _sign(value):\n    return float((value > 0) - (value < 0))\n",
}
_CALLS = {
    "abs": "abs({})",
    "sign": "_sign({})",
    "power": "math.pow({}, {})",
    "whole_power": "({})**{}",
}


def python_source(about: list[str], tables: Tables) -> str:
    """The module's text. `repr` gives digits that parse back to the same double."""
    syntax = Syntax("[{}]".format, repr, _CALLS, prefix="math.")
    functions = [_terms(number, each, syntax) for number, each in enumerate(tables.layouts)]
    functions += [text for name, text in _HELPERS.items() if name in syntax.used]
    has_history = tables.has_history
    histories = tuple((each.outputs, each.delayed, each.at_rest) for each in tables.layouts)
    return _SOURCE.format(
        about=commented("#", about),
        imports="\nimport math\n" if syntax.used - {"abs", "sign", "whole_power"} else "",
        history=_HISTORY.format(histories) if has_history else "",
        functions="".join(functions),
        layouts="".join(f"_terms_{number}, " for number in range(len(tables.layouts))).rstrip(),
        limits=", input limits" if has_history else "",
        members="\n".join(_entry(member, has_history) for member in tables.members),
    )


def _terms(number: int, layout: Layout, syntax: Syntax) -> str:
    lines = "".join(f"        {t.code(syntax)},  # {inert(t.name)}\n" for t in layout.terms)
    return (
        f"\n\ndef _terms_{number}(x, x0, d):\n    # {inert(layout.describe())}\n"
        f"    return (\n{lines}    )\n"
    )


def _entry(member: Member, with_limits: bool) -> str:
    arrays = [member.x0, member.u0, member.gains] + [member.limits] * with_limits
    return f"    {(member.name, member.layout, *(array.tolist() for array in arrays))!a},"
