"""The keys of a spec. The published JSON Schema is generated from these models."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from ddgas import limits
from ddgas.model.goals import Composition
from ddgas.model.group import Hold
from ddgas.model.network import Verdict
from ddgas.sources.logs.source import DataSource
from ddgas.sources.spec.values import (
    LIST,
    MAPPING,
    NUMBER,
    Bounds,
    BoundsOrMatrix,
    ByForm,
    Count,
    Coupling,
    CouplingOrName,
    FirstError,
    Formula,
    Identifier,
    Index,
    Name,
    Numbers,
    Positive,
    Section,
    Texts,
    Values,
)

VERSION = 1
Topology = Literal["full", "ring", "line", "star", "binary_tree", "grid"]


class DegreeModel(Section):
    """Every monomial in the states, from degree 1 up to `degree`."""

    degree: Count = Field(le=limits.DEGREE, description="The highest degree.")


class NoiseModel(Section):
    """Bounds on the error in the samples: each one number, or one per state."""

    derivative: Bounds | None = Field(None, description="Bound on each sample of x'.")
    state: Bounds | None = Field(None, description="Bound on each sample of x.")
    energy: BoundsOrMatrix | None = Field(
        None,
        description="Lambda, where the errors E in x' have E E' <= Lambda Lambda': a multiple of "
        "the identity, a diagonal or a matrix.",
    )
    quadrature: Bounds | None = Field(
        None, description="Bound on the trapezoid rule's error in the mean of x' over a step."
    )


class UniformModel(Section):
    """A value drawn for each member."""

    uniform: Numbers = Field(min_length=2, max_length=2, description="Lowest and highest value.")


Parameter = Annotated[
    Annotated[float, Tag(NUMBER)]
    | Annotated[Numbers, Tag(LIST)]
    | Annotated[UniformModel, Tag(MAPPING)],
    ByForm,
]


class SimulatorModel(Section):
    """The true plant, which only data collection and simulation see."""

    parameters: dict[Identifier, Parameter] | None = Field(
        None, description="Each a number, a list with one value per member, or a range."
    )
    dynamics: dict[str, Formula] | None = Field(
        None, description="The derivative of each state, without the coupling."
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
    step: Positive = Field(description="The time between samples.")
    initial_state: Bounds = Field(
        1.0, description="Half-width of the box around the operating point that starts are from."
    )
    input_amplitude: Bounds | None = Field(
        None, description="The largest deviation of the inputs; left out, it is chosen."
    )
    derivatives: bool = Field(True, description="Whether x' is logged.")
    add_noise: bool = Field(True, description="Whether noise within the declared bounds is added.")


class GainsModel(Section):
    """The local design's constants; those left out are tuned."""

    kappa: Positive | None = Field(None, description="Each subsystem's own decay rate.")
    pi: Positive | None = Field(None, description="The weight in Young's inequality for coupling.")


class GroupModel(GainsModel):
    """Subsystems with the same states, inputs and dictionary."""

    name: Name = Field(description="A name that no other group has.")
    count: Count = Field(1, le=limits.SUBSYSTEMS, description="The number of members.")
    states: list[Identifier] = Field(
        min_length=1, max_length=limits.STATES, description="The names of the states."
    )
    inputs: Annotated[list[Identifier], Field(max_length=limits.INPUTS)] | None = Field(
        None, description="The names of the inputs, if any."
    )
    monomials: Annotated[
        Annotated[DegreeModel, Tag(MAPPING)]
        | Annotated[Texts, Field(min_length=1, max_length=limits.MONOMIALS), Tag(LIST)],
        ByForm,
    ] = Field(description="The dictionary: every monomial that the dynamics may hold.")
    terms: dict[str, Texts] | None = Field(
        None, description="For some states, the only monomials and inputs in their equation."
    )
    noise: NoiseModel | None = Field(None, description="Left out, rounding is the only error.")
    operating_point: dict[str, Values] | None = Field(
        None,
        description="The equilibrium to stabilise: {states: ..., inputs: ...}, or a value for "
        "each name. Zero where left out.",
    )
    hold: Hold = Field("constant", description="How the inputs move between samples.")
    synthesis: GainsModel | None = Field(None, description="This group's own kappa and pi.")
    simulator: SimulatorModel | None = Field(None, description="A plant to collect samples from.")
    data: DataSource | None = Field(None, description="Logs to read, in place of a simulator.")


class EdgeModel(Section):
    """A link that adds weight * coupling @ x[from] to x[to]'."""

    source: Index = Field(alias="from", lt=limits.SUBSYSTEMS, description="The driving subsystem.")
    target: Index = Field(alias="to", lt=limits.SUBSYSTEMS, description="The driven subsystem.")
    coupling: CouplingOrName | None = Field(None, description="Left out, the network's coupling.")
    weight: float = Field(1.0, description="A factor on the coupling.")
    two_way: bool | None = Field(None, description="Left out, the network's two_way.")


class EdgeFileModel(Section):
    """Edges in a table."""

    file: str = Field(
        min_length=1, description="A CSV file with columns from, to and maybe weight, coupling."
    )
    encoding: str | None = Field(None, description="The file's code page, if it needs naming.")
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark; needed only where 1,234 could mean two things."
    )


class NetworkModel(Section):
    """Who drives whom: a topology, or edges."""

    topology: Topology | None = Field(None, description="A standard graph on all subsystems.")
    shape: Annotated[list[Count], Field(min_length=2, max_length=2)] | None = Field(
        None, description="The rows and columns of a grid."
    )
    edges: (
        Annotated[
            Annotated[list[EdgeModel], FirstError, Tag(LIST)]
            | Annotated[EdgeFileModel, Tag(MAPPING)],
            ByForm,
        ]
        | None
    ) = Field(None, description="In place of a topology: a list of edges, or a file of them.")
    coupling: CouplingOrName | None = Field(
        None, description="D_ij: a matrix, a multiple of the identity, or a name from couplings."
    )
    couplings: dict[str, Coupling] | None = Field(None, description="Couplings, by name.")
    two_way: bool = Field(False, description="Whether each edge also runs backwards.")


class SynthesisModel(GainsModel):
    """What is asked of the design."""

    composition: Composition = Field("weighted", description="Which small-gain test to use.")
    min_decay_rate: Positive | None = Field(None, description="The least network decay rate.")
    max_gain: Positive | None = Field(
        None, description="A cap on the 2-norm of each controller's linear gain matrix."
    )


class SpecModel(Section):
    """A network of unknown polynomial subsystems, and where their samples come from."""

    version: Literal[1] = Field(description="The version of this format.")
    name: Name = Field(description="The network's name.")
    seed: Index = Field(0, description="Seeds all that the simulator draws.")
    require: Verdict = Field("conditional", description="The weakest verdict that is a success.")
    subsystems: Annotated[list[GroupModel], FirstError] = Field(
        min_length=1, description="Groups, whose members are numbered from 0, in order."
    )
    network: NetworkModel | None = Field(None, description="Optional for a single subsystem.")
    synthesis: SynthesisModel | None = Field(None, description="Left out, all is tuned.")
