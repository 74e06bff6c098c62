"""Controllers as one function file for MATLAB or Octave."""

import re
from collections.abc import Sequence
from pathlib import Path
from string import Template

from ddgas.errors import InputError
from ddgas.output.export.header import commented, inert
from ddgas.output.export.tables import Tables

_SOURCE = Template("""\
function u = $name(member, x)
% u = $name(member, x) is the column of inputs of subsystem number `member`,
% counted from 0 as in the certificate, at its measured state x.
%
$about

persistent layouts members
if isempty(members)
    [layouts, members] = ddgas_tables();
end
if ~(isnumeric(member) && isscalar(member) && isreal(member) && member == floor(member) ...
        && member >= 0 && member < $size)
    error('ddgas:member', 'member must be a whole number from 0 to %d', $size - 1);
end
[layout, gains] = members{double(member) + 1, :};
[x0, u0, powers] = layouts{layout, :};
if ~(isnumeric(x) && isvector(x) && numel(x) == numel(x0))
    error('ddgas:state', 'x must be a vector of the %d states of member %d', numel(x0), member);
end
deviation = double(x(:)) - x0(:);
u = zeros(numel(u0), 1);
if isempty(u)
    return
end
for column = 1:size(powers, 1)
    term = 1;
    for k = 1:numel(x0)
        for left = 1:powers(column, k)
            term = term * deviation(k);
        end
    end
    u = u + gains(:, column) * term;
end
u = u0(:) + u;
end

function [layouts, members] = ddgas_tables()
% x0, u0, and each term's powers of the states
layouts = {
$layouts
};
% layout, gains (inputs by terms)
members = {
$members
};
end
""")

# Keywords of MATLAB and Octave, and the functions that the file would hide from itself.
_TAKEN = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|until|while|unwind_protect(_cleanup)?"
    "|end(arguments|classdef|enumeration|events|for|function|if|methods|parfor|properties|spmd"
    "|switch|while|_try_catch|_unwind_protect)?"
    "|ddgas_tables|double|error|floor|is(empty|numeric|real|scalar|vector)|numel|size|zeros"
)


def function_name(path: Path) -> str:
    """The function in a file, which MATLAB finds by the file's own name."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", path.stem) or _TAKEN.fullmatch(path.stem):
        raise InputError(
            f"{path}: MATLAB names a function after its file, and {path.stem!r} is reserved or is "
            "not a name. Use letters, digits and _, with a letter first, as in controllers.m."
        )
    return path.stem


def matlab_source(about: list[str], tables: Tables, name: str) -> str:
    """The file's text. `repr` gives digits that parse back to the same double."""
    layouts = (
        f"    {_matrix([each.group.state_offset])}, {_matrix([each.group.input_offset])}, "
        f"{_matrix(each.terms)} % {inert(each.describe())}"
        for each in tables.layouts
    )
    members = (
        f"    {each.layout + 1}, {_matrix(each.gains.tolist())} % {number}: {inert(each.name)}"
        for number, each in enumerate(tables.members)
    )
    return _SOURCE.substitute(
        name=name,
        about=commented("%", about),
        size=len(tables.members),
        layouts="\n".join(layouts),
        members="\n".join(members),
    )


def _matrix(rows: Sequence[Sequence[float]]) -> str:
    return f"[{'; '.join(', '.join(map(repr, row)) for row in rows)}]"
