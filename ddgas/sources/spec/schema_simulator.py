"""The keys that describe the true plant, for the simulator."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from ddgas.sources.spec.values import (
    LIST,
    MAPPING,
    NUMBER,
    TABLE,
    Bounds,
    ByForm,
    Count,
    Coupling,
    Formula,
    Identifier,
    Numbers,
    Positive,
    Section,
    form_of,
)


class UniformModel(Section):
    """A value drawn for each member."""

    uniform: Numbers = Field(min_length=2, max_length=2, description="Lowest and highest value.")


class TableModel(Section):
    """A table that is read like a log."""

    file: str = Field(min_length=1, description="A CSV file with a header.")
    encoding: str | None = Field(None, description="The file's code page, if it needs naming.")
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark; needed only where 1,234 could mean two things."
    )


class ColumnModel(TableModel):
    """A column of a table that has a row for each member."""

    column: str | None = Field(None, description="Its header; left out, the parameter's name.")


def _form_of_parameter(value: Any) -> str:
    in_table = isinstance(value, ColumnModel) or (isinstance(value, dict) and "file" in value)
    return TABLE if in_table else form_of(value)


Parameter = Annotated[
    Annotated[float, Tag(NUMBER)]
    | Annotated[Numbers, Tag(LIST)]
    | Annotated[UniformModel, Tag(MAPPING)]
    | Annotated[ColumnModel, Tag(TABLE)],
    Discriminator(_form_of_parameter),
]
LinkParameter = Annotated[
    Annotated[float, Tag(NUMBER)] | Annotated[UniformModel, Tag(MAPPING)], ByForm
]


class SimulatorModel(Section):
    """The true plant, which only data collection and simulation see."""

    parameters: dict[Identifier, Parameter] | None = Field(
        None, description="Each a number, a list with one value per member, a range or a file."
    )
    dynamics: dict[str, Formula] | None = Field(
        None, description="Each state's derivative, or its next value, without the coupling."
    )
    callable: str | None = Field(
        None,
        description="In place of dynamics: 'file.py:function' or 'module:function', called as "
        "f(x, u, **parameters). It runs only with --allow-code.",
    )
    vectorized: bool = Field(
        False, description="Whether the callable takes all members at once, one per column."
    )
    samples: Count = Field(description="The number of samples of each member.")
    max_samples: Count | None = Field(
        None, description="The most samples to collect when more would help; 8 x samples."
    )
    step: Positive | None = Field(
        None, description="The time between samples. In discrete time it may be left out for 1."
    )
    initial_state: Bounds = Field(
        1.0, description="Half-width of the box around the operating point that starts are from."
    )
    input_amplitude: Bounds | None = Field(
        None, description="The largest deviation of the inputs; left out, it is chosen."
    )
    derivatives: bool = Field(
        True, description="Whether x', or the next state, is logged. With history, it is not."
    )
    add_noise: bool = Field(True, description="Whether noise within the declared bounds is added.")


class LinkSimulatorModel(Section):
    """The true links, which only data collection and simulation see."""

    coupling: Coupling | None = Field(
        None, description="The true D_ij of each link whose own is not known, before its weight."
    )
    couplings: dict[str, Coupling] | None = Field(
        None, description="The same, for the links that use a name from the network's couplings."
    )
    link_terms: dict[str, Formula] | None = Field(
        None,
        description="What each link adds to a state's equation, less its value at the operating "
        "point. It may use both ends' states, weight, and the driven member's parameters.",
    )
    parameters: dict[Identifier, LinkParameter] | None = Field(
        None, description="For link_terms: each a number, or a range to draw from for each link."
    )
