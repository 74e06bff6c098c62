"""Controllers as one function file for MATLAB or Octave."""

import re
from collections.abc import Sequence
from pathlib import Path
from string import Template

from ddgas.errors import InputError
from ddgas.output.export.header import commented, inert
from ddgas.output.export.language import Syntax
from ddgas.output.export.tables import Layout, Member, Tables

_PLAIN = Template("""\
function u = $name(member, x)
% u = $name(member, x) is the column of inputs of subsystem number `member`,
% counted from 0 as in the certificate, at its state x.
%
$about

u = ddgas_control(member, x);
end
""")

_WITH_HISTORY = Template("""\
function [out, past] = $name(action, member, y, given)
% u = $name(member, x) is the column of inputs of subsystem number `member`,
% counted from 0 as in the certificate, at its state x: the outputs y, then past values.
% past = $name('start', member, y, u) gives the past values of a plant at rest at y and u.
% [u, past] = $name('step', member, y, past) gives the inputs, and the next past values. It
% keeps u within the input limits, which changes nothing from a certified start.
% Both raise ddgas:finite if a value that they read or compute is NaN or infinite.
%
$about

if nargin == 2
    out = ddgas_control(action, member);
    return
end
[layout, ~, u0, ~, limits] = ddgas_member(member);
% the number of outputs, and where 'step' and 'start' find each past value
histories = {
$histories
};
[outputs, delayed, at_rest] = histories{layout, :};
signals = [double(y(:)); double(given(:))];
if ~all(isfinite(signals))
    error('ddgas:finite', 'the outputs, inputs and past values must be finite');
end
if strcmp(action, 'start') && numel(y) == outputs && numel(given) == numel(u0)
    out = signals(at_rest(:));
elseif strcmp(action, 'step') && numel(y) == outputs && numel(given) == numel(delayed)
    out = ddgas_control(member, signals);
    if ~all(isfinite(out))
        error('ddgas:finite', 'the law of member %d is not finite at these outputs', member);
    end
    for k = 1:numel(out)
        if out(k) < limits(1, k)
            out(k) = limits(1, k);
        elseif out(k) > limits(2, k)
            out(k) = limits(2, k);
        end
    end
    signals = [signals; out];
    past = signals(delayed(:));
else
    error('ddgas:state', ['give ''start'' with %d outputs and %d inputs, ' ...
        'or ''step'' with the outputs and %d past values'], outputs, numel(u0), numel(delayed));
end
end
""")

_SHARED = Template("""
function u = ddgas_control(member, x)
[layout, x0, u0, gains] = ddgas_member(member);
if ~(isnumeric(x) && isvector(x) && numel(x) == numel(x0))
    error('ddgas:state', 'x must be a vector of the %d states of member %d', numel(x0), member);
end
u = zeros(numel(u0), 1);
if isempty(u)
    return
end
t = ddgas_terms(layout, double(x(:)), x0(:));
if ~isreal(t)
    error('ddgas:state', 'a term of member %d is not defined at x', member);
end
for column = 1:numel(t)
    u = u + gains(:, column) * t(column);
end
u = u0(:) + u;
end

function t = ddgas_terms(layout, x, x0)
d = x - x0;
switch layout
$terms
end
end

function varargout = ddgas_member(member)
persistent members
if isempty(members)
    members = ddgas_tables();
end
if ~(isnumeric(member) && isscalar(member) && isreal(member) && member == floor(member) ...
        && member >= 0 && member < $size)
    error('ddgas:member', 'member must be a whole number from 0 to %d', $size - 1);
end
varargout = members(double(member) + 1, :);
end

function members = ddgas_tables()
% layout, x0, u0, gains (inputs by terms)$limits
members = {
$members
};
end
""")

_CALLS = {"power": "({})^({})", "whole_power": "({})^({})"}

# Keywords of MATLAB and Octave, and the functions that the file would hide from itself.
_TAKEN = re.compile(
    "break|case|catch|classdef|continue|do|else|elseif|for|function|global|if|otherwise|parfor"
    "|persistent|return|spmd|switch|try|until|while|unwind_protect(_cleanup)?"
    "|end(arguments|classdef|enumeration|events|for|function|if|methods|parfor|properties|spmd"
    "|switch|while|_try_catch|_unwind_protect)?"
    "|ddgas_(control|member|tables|terms)"
    "|double|error|floor|is(empty|numeric|real|scalar|vector)|numel|size|zeros"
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
    syntax = Syntax(lambda k: f"({k + 1})", repr, _CALLS)
    layouts, has_history = tables.layouts, tables.has_history
    terms = "\n".join(_case(number, layout, syntax) for number, layout in enumerate(layouts, 1))
    called_by_step = ("all", "isfinite", "nargin", "strcmp") if has_history else ()
    if name in syntax.used - set(_CALLS) or name in called_by_step:
        raise InputError(
            f"MATLAB names a function after its file, and these controllers call MATLAB's own "
            f"{name}. Use another name, as in controllers.m."
        )
    entry = (_WITH_HISTORY if has_history else _PLAIN).substitute(
        name=name, about=commented("%", about), histories="\n".join(map(_history, layouts))
    )
    return entry + _SHARED.substitute(
        terms=terms,
        size=len(tables.members),
        limits=", input limits" if has_history else "",
        members="\n".join(
            f"    {_entry(member, has_history)} % {number}: {inert(member.name)}"
            for number, member in enumerate(tables.members)
        ),
    )


def _case(number: int, layout: Layout, syntax: Syntax) -> str:
    lines = "".join(
        f"\n        t({column}) = {term.code(syntax)}; % {inert(term.name)}"
        for column, term in enumerate(layout.terms, 1)
    )
    opening = f"    case {number} % {inert(layout.describe())}"
    return f"{opening}\n        t = zeros({len(layout.terms)}, 1);{lines}"


def _history(layout: Layout) -> str:
    sources = (_matrix([[k + 1 for k in each]]) for each in (layout.delayed, layout.at_rest))
    return f"    {layout.outputs}, {', '.join(sources)}"


def _entry(member: Member, with_limits: bool) -> str:
    arrays = [member.x0[None], member.u0[None], member.gains] + [member.limits] * with_limits
    return ", ".join([str(member.layout + 1), *(_matrix(array.tolist()) for array in arrays)])


def _matrix(rows: Sequence[Sequence[float]]) -> str:
    return f"[{'; '.join(', '.join(map(repr, row)) for row in rows)}]"
