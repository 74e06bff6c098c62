"""The keys of a spec. The published JSON Schema is generated from these models."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from ddgas import limits
from ddgas.model.goals import Composition
from ddgas.model.group import Hold
from ddgas.model.network import Verdict
from ddgas.sources.logs.source import DataSource
from ddgas.sources.spec.schema_network import NetworkModel
from ddgas.sources.spec.schema_simulator import SimulatorModel
from ddgas.sources.spec.values import (
    LIST,
    MAPPING,
    Bounds,
    BoundsOrMatrix,
    ByForm,
    Count,
    FirstError,
    Identifier,
    Index,
    Name,
    PointEntry,
    Positive,
    RangePerName,
    Section,
    Texts,
)

VERSION = 1


class DegreeModel(Section):
    """Every monomial in the states, from degree 1 up to `degree`."""

    degree: Count = Field(le=limits.DEGREE, description="The highest degree.")


Monomials = Annotated[
    Annotated[DegreeModel, Tag(MAPPING)]
    | Annotated[Texts, Field(min_length=1, max_length=limits.MONOMIALS), Tag(LIST)],
    ByForm,
]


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


class DisturbanceModel(Section):
    """Bounds on a term that acts on the plant, in the log and in closed loop: each per state."""

    max: Bounds = Field(description="Bound on its size at every instant.")
    rms: Bounds | None = Field(None, description="Bound on its root mean square over the log.")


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
    monomials: Monomials | None = Field(
        None,
        description="Every monomial that the dynamics may hold. With functions or history, it "
        "may be left out for degree 1.",
    )
    functions: Annotated[Texts, Field(max_length=limits.MONOMIALS)] | None = Field(
        None,
        description="More terms with unknown coefficients, such as sin(x1) or x1*u1. Each counts "
        "less its value at the operating point.",
    )
    terms: dict[str, Texts] | None = Field(
        None,
        description="For some states, the only monomials, inputs and functions in their equation.",
    )
    noise: NoiseModel | None = Field(None, description="Left out, rounding is the only error.")
    disturbance: DisturbanceModel | None = Field(
        None, description="An unknown term that acts on the plant, also in closed loop."
    )
    offset: Literal["unknown"] | None = Field(
        None, description="Each equation has an unknown constant: the operating point is a target."
    )
    history: Count = Field(
        1,
        le=limits.STATES,
        description="Discrete time: the states are measured outputs, and this many of their "
        "latest values, with the inputs between them, form the state.",
    )
    operating_point: dict[str, PointEntry] | None = Field(
        None,
        description="The equilibrium to stabilise: {states: ..., inputs: ...}, each maybe with a "
        "row per member; a value for each name; or {file: ...}. Zero where left out.",
    )
    input_limits: RangePerName | None = Field(
        None, description="[lowest, highest] of each input, which is never commanded past them."
    )
    domain: RangePerName | None = Field(
        None, description="[lowest, highest] of each state: where the model is trusted."
    )
    sample_time: Positive | None = Field(
        None, description="Continuous time: the longest that the controller's output is held."
    )
    hold: Hold = Field("constant", description="How the inputs move between samples.")
    synthesis: GainsModel | None = Field(None, description="This group's own kappa and pi.")
    simulator: SimulatorModel | None = Field(None, description="A plant to collect samples from.")
    data: DataSource | None = Field(None, description="Logs to read, in place of a simulator.")


class SynthesisModel(GainsModel):
    """What is asked of the design."""

    composition: Composition = Field("weighted", description="Which small-gain test to use.")
    min_decay_rate: Positive | None = Field(None, description="The least network decay rate.")
    max_gain: Positive | None = Field(
        None, description="A cap on the 2-norm of each controller's linear gain matrix."
    )


class SpecModel(Section):
    """A network of unknown subsystems, and where their samples come from."""

    version: Literal[1] = Field(description="The version of this format.")
    name: Name = Field(description="The network's name.")
    seed: Index = Field(0, description="Seeds all that the simulator draws.")
    time: Literal["continuous", "discrete"] = Field(
        "continuous", description="In discrete time, each row of a log is one step of a map."
    )
    require: Verdict | None = Field(
        None,
        description="The weakest verdict that is a success. Left out: practical with a "
        "disturbance or an offset, conditional for a polynomial plant with known links, an ideal "
        "actuator and continuous time, and otherwise regional.",
    )
    subsystems: Annotated[list[GroupModel], FirstError] = Field(
        min_length=1, description="Groups, whose members are numbered from 0, in order."
    )
    network: NetworkModel | None = Field(None, description="Optional for a single subsystem.")
    synthesis: SynthesisModel | None = Field(None, description="Left out, all is tuned.")
