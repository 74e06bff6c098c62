"""A group's `simulator` section, checked and parsed."""

import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ddgas.model.expression import Expression, parse_expression
from ddgas.model.group import SubsystemGroup
from ddgas.model.messages import show
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.per_name import check_names, per_name
from ddgas.sources.spec.schema_simulator import ColumnModel, SimulatorModel, UniformModel

DEFAULT_GROWTH = 8


@dataclass(frozen=True)
class Uniform:
    """A parameter that is drawn for each member."""

    low: float
    high: float


@dataclass(frozen=True)
class BlackBox:
    """A Python function that a spec names; reading the spec does not import it."""

    module: str  # a path if it ends in .py
    function: str
    vectorized: bool


Parameter = float | tuple[float, ...] | Uniform


@dataclass(frozen=True)
class Simulation:
    """A group's true plant, and the experiment to run on it."""

    parameters: dict[str, Parameter]
    dynamics: tuple[Expression, ...] | BlackBox
    samples: int
    max_samples: int
    step: float
    initial_state: tuple[float, ...]
    input_amplitude: tuple[float, ...] | None  # None: to be chosen
    derivatives: bool
    add_noise: bool


def build_simulation(
    model: SimulatorModel, group: SubsystemGroup, base: Path, key: Key
) -> Simulation:
    """The section's content, with one entry per state or input wherever it allows several."""
    parameters = _parameters(model, group, base, (*key, "parameters"))
    if model.step is None and not group.discrete:
        raise Mistake((*key, "step"), "this key is required. Add `step: 0.01`.")
    derivatives = model.derivatives and group.history == 1
    if model.max_samples is not None and model.max_samples < model.samples:
        raise Mistake((*key, "max_samples"), f"is less than samples ({model.samples}). Raise it.")
    if group.history > 1 and model.samples <= group.history:
        raise Mistake((*key, "samples"), "must be more than `history`. Raise it.")
    if not derivatives and model.samples < 2:
        raise Mistake((*key, "samples"), "without derivatives, one sample says nothing. Raise it.")
    amplitude = None
    if model.input_amplitude is not None:
        at = (*key, "input_amplitude")
        amplitude = per_name(model.input_amplitude, group.inputs, "input", at, default=None)
    start = per_name(model.initial_state, group.measured, "state", (*key, "initial_state"), 1.0)
    return Simulation(
        parameters=parameters,
        dynamics=_dynamics(model, group, key),
        samples=model.samples,
        max_samples=model.max_samples or DEFAULT_GROWTH * model.samples,
        step=model.step or 1.0,
        initial_state=start,
        input_amplitude=amplitude,
        derivatives=derivatives,
        add_noise=model.add_noise,
    )


def uniform(model: UniformModel, key: Key) -> Uniform:
    """The range that a parameter is drawn from."""
    low, high = model.uniform
    if not 0 <= high - low < math.inf:
        raise Mistake((*key, "uniform"), "is not a range. Write [lowest, highest].")
    return Uniform(low, high)


def _parameters(
    model: SimulatorModel, group: SubsystemGroup, base: Path, key: Key
) -> dict[str, Parameter]:
    parameters: dict[str, Parameter] = {}
    for name, value in (model.parameters or {}).items():
        if name in group.states + group.inputs:
            raise Mistake((*key, name), "a state or an input has this name. Rename the parameter.")
        if isinstance(value, UniformModel):
            parameters[name] = uniform(value, (*key, name))
        elif isinstance(value, ColumnModel):
            from ddgas.sources.spec.member_table import read_column  # few specs need it

            at = (*key, name, "file")
            parameters[name] = read_column(value, value.column or name, group.count, base, at)
        elif isinstance(value, list):
            if len(value) != group.count:
                raise Mistake(
                    (*key, name),
                    f"found {len(value)} values, but `count` is {group.count}. Give one for each "
                    "member, or a range as {uniform: [lowest, highest]}.",
                )
            parameters[name] = tuple(value)
        else:
            parameters[name] = value
    return parameters


def _dynamics(
    model: SimulatorModel, group: SubsystemGroup, key: Key
) -> tuple[Expression, ...] | BlackBox:
    if model.callable is not None:
        if model.dynamics is not None:
            raise Mistake((*key, "callable"), "`dynamics` is given too. Keep one of them.")
        module, _, function = model.callable.rpartition(":")
        is_module = all(part.isidentifier() for part in module.split("."))
        if not function.isidentifier() or not (is_module or module.endswith(".py")):
            raise Mistake(
                (*key, "callable"),
                f"{show(model.callable)} does not name a function. "
                "Write file.py:function or module:function.",
            )
        return BlackBox(module, function, model.vectorized)
    if model.dynamics is None:
        raise Mistake(key, "the plant is missing. Add `dynamics`, with a formula for each state.")
    check_names(model.dynamics, group.measured, "state", (*key, "dynamics"), complete=True)
    names = (*group.states, *group.inputs, *(model.parameters or ()))
    expressions = []
    for state in group.measured:
        try:
            expressions.append(_parsed(str(model.dynamics[state]), names))
        except ValueError as error:
            raise Mistake((*key, "dynamics", state), str(error)) from None
    return tuple(expressions)


@lru_cache(maxsize=1024)  # many groups often have the same formulas
def _parsed(text: str, names: tuple[str, ...]) -> Expression:
    return parse_expression(text, dict.fromkeys(names))
