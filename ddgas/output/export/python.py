"""Controllers as a Python module with no imports."""

from ddgas.output.export.header import commented, inert
from ddgas.output.export.tables import Tables

_SOURCE = '''\
{about}


def control(member, x):
    """The list of inputs u of subsystem number `member` at its measured state x."""
    if not 0 <= member < len(_MEMBERS):
        raise IndexError("member must be from 0 to %d, not %r" % (len(_MEMBERS) - 1, member))
    name, layout, gains = _MEMBERS[member]
    x0, u0, powers = _LAYOUTS[layout]
    if len(x) != len(x0):
        raise ValueError("%s has %d states, but x has %d" % (name, len(x0), len(x)))
    deviation = [float(value) - rest for value, rest in zip(x, x0)]
    sums = [0.0] * len(u0)
    for column, exponents in enumerate(powers):
        term = 1.0
        for value, exponent in zip(deviation, exponents):
            for _ in range(exponent):
                term *= value
        for row in range(len(u0)):
            sums[row] += gains[row][column] * term
    return [rest + total for rest, total in zip(u0, sums)]


# x0, u0, and each term's powers of the states
_LAYOUTS = (
{layouts}
)

# name, layout, gains (inputs by terms)
_MEMBERS = (
{members}
)

NAMES = tuple(entry[0] for entry in _MEMBERS)
'''


def python_source(about: list[str], tables: Tables) -> str:
    """The module's text. `repr` gives digits that parse back to the same double."""
    layouts = (
        f"    # {inert(each.describe())}\n"
        f"    {(each.group.state_offset, each.group.input_offset, each.terms)!r},"
        for each in tables.layouts
    )
    members = (
        f"    {(name, layout, tuple(map(tuple, gains.tolist())))!a},"
        for name, layout, gains in tables.members
    )
    return _SOURCE.format(
        about=commented("#", about), layouts="\n".join(layouts), members="\n".join(members)
    )
