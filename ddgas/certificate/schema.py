"""The certificate's JSON, field by field. docs/certificate.md is the reference."""

from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, Struct, field

from ddgas import limits

FORMAT: Literal["ddgas-certificate"] = "ddgas-certificate"
VERSION: Literal[1] = 1

Vector = list[float]
Matrix = list[list[float]]
Index = Annotated[int, Meta(ge=0, lt=2**31)]
Bound = tuple[Annotated[float, Meta(ge=0)], ...]
Entry = TypeVar("Entry")


class Controller(Struct, gc=False):
    """u = gains @ terms(x), in deviations from the operating point."""

    terms: tuple[str, ...]
    gains: Matrix


class OperatingPoint(Struct):
    """The equilibrium that x and u are measured from."""

    states: tuple[float, ...]
    inputs: tuple[float, ...]


class PlantBox(Struct, gc=False, omit_defaults=True):
    """Every [A B] that fits the samples is within `radius` of `centre`; `witness` is one."""

    centre: Matrix
    radius: Matrix
    witness: Matrix
    quadrature: Vector
    window: Index
    binding: list[Index] = []


class LocalProof(Struct, gc=False):
    """The witnesses of one subsystem's inequality; `form` is a position in `forms`."""

    form: Index
    level: float
    surface: Matrix
    crossover: float = field(name="knee")
    gram: Matrix
    row_scale: Vector
    column_scale: Vector


class Subsystem(Struct, gc=False, omit_defaults=True):
    """One member: V_i = x'Px has V_i' <= -kappa V_i + rho * (sum over links of share * V_j)."""

    name: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    P: Matrix
    weight: float
    controller: Controller
    kappa: float
    rho: float
    Pi: Matrix
    plant: PlantBox
    proof: LocalProof
    operating_point: OperatingPoint | None = None


class NoiseEntry(Struct, omit_defaults=True):
    """The declared error bounds, per state."""

    derivative: Bound | None = None
    state: Bound | None = None
    energy: tuple[tuple[float, ...], ...] | None = None
    quadrature: Bound | None = None


class GroupEntry(Struct):
    """Consecutive members with one dictionary; `terms` lists what each equation may hold."""

    name: str
    count: Annotated[int, Meta(ge=1, le=limits.SUBSYSTEMS)]
    states: Annotated[tuple[str, ...], Meta(min_length=1, max_length=limits.STATES)]
    inputs: Annotated[tuple[str, ...], Meta(max_length=limits.INPUTS)]
    monomials: Annotated[list[str], Meta(min_length=1, max_length=limits.MONOMIALS)]
    terms: list[list[str]]
    operating_point: OperatingPoint
    noise: NoiseEntry
    hold: Literal["constant", "linear"]


class FormEntry(Struct):
    """How a local proof treats the nonlinear terms; `absent` holds (state, term) pairs."""

    group: Index
    dominated: bool
    actuated: list[str]
    absent: list[tuple[str, str]]
    gram_basis: Annotated[list[str], Meta(max_length=limits.GRAM_SIZE)]


class Links(Struct):
    """Link e adds couplings[coupling[e]] @ x[from[e]] to x[to[e]]'; matrices are zero-padded.

    If `complete`, link e goes from subsystem e to all the others.
    """

    complete: bool
    couplings: list[Matrix]
    source: list[Index] = field(name="from")
    target: list[Index] = field(name="to")
    coupling: list[Index]
    share: Vector


class BoundsEntry(Struct):
    """lower |x|^2 <= V <= upper |x|^2, so |x(t)| <= overshoot exp(-decay_rate t / 2) |x(0)|."""

    lower: float
    upper: float
    overshoot: float


class SampleFile(Struct):
    """The file of samples, relative to the certificate."""

    path: str
    sha256: Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]


class Document(Struct, Generic[Entry]):
    """A ddgas certificate: V = sum of weight_i x_i' P_i x_i has V' <= -decay_rate V."""

    format: Literal["ddgas-certificate"]
    version: Literal[1]
    name: str
    verdict: Literal["global", "conditional", "regional"]
    decay_rate: float
    radius: float | None
    assumptions: tuple[str, ...]
    bounds: BoundsEntry
    composition: Literal["weighted", "column_sum"]
    solver: str
    samples: SampleFile
    groups: Annotated[list[GroupEntry], Meta(min_length=1)]
    forms: list[FormEntry]
    links: Links
    subsystems: list[Entry]
