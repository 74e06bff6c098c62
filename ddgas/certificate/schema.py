"""The certificate's JSON, field by field. docs/certificate.md is the reference."""

from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, Struct, field

from ddgas import limits
from ddgas.certificate.content import Robustness
from ddgas.certificate.entries.plants import PlantBox
from ddgas.certificate.entries.values import Bound, Count, Index, Matrix, Vector

FORMAT: Literal["ddgas-certificate"] = "ddgas-certificate"

Range = tuple[float | None, float | None]  # lowest and highest, as logged; null where open
Entry = TypeVar("Entry")


class Controller(Struct, gc=False):
    """u = gains @ terms(x), in deviations from the operating point."""

    terms: tuple[str, ...]
    gains: Matrix


class OperatingPoint(Struct):
    """The equilibrium that x and u are measured from."""

    states: tuple[float, ...]
    inputs: tuple[float, ...]


class LocalProof(Struct, gc=False, omit_defaults=True):
    """The witnesses of one subsystem's inequality; `form` is a position in `forms`.

    A sum-of-squares proof has those from `surface` to `column_scale`, and a sector proof the rest.
    """

    form: Index
    level: float
    surface: Matrix | None = None
    crossover: float | None = field(name="knee", default=None)
    gram: Matrix | None = None
    row_scale: Vector | None = None
    column_scale: Vector | None = None
    reach: Vector | None = None
    entry_scale: Matrix | None = None
    ellipsoid_scale: Vector | None = None
    disturbance_scale: Vector | None = None
    disturbance_cost: float | None = None
    hold_weight: Matrix | None = None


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
    region: Vector | None = None
    settles_within: Vector | None = None
    settling_level: float | None = None


class NoiseEntry(Struct, omit_defaults=True):
    """The declared error bounds, per state."""

    derivative: Bound | None = None
    state: Bound | None = None
    energy: tuple[tuple[float, ...], ...] | None = None
    quadrature: Bound | None = None


class DisturbanceEntry(Struct, omit_defaults=True):
    """The declared bounds on what acts on the plant, per state."""

    max: Bound
    rms: Bound | None = None


class GroupEntry(Struct, omit_defaults=True):
    """Consecutive members with one dictionary; `terms` lists what each equation may hold."""

    name: str
    count: Annotated[int, Meta(ge=1, le=limits.SUBSYSTEMS)]
    states: Annotated[tuple[str, ...], Meta(min_length=1, max_length=limits.STATES)]
    inputs: Annotated[tuple[str, ...], Meta(max_length=limits.INPUTS)]
    monomials: Annotated[list[str], Meta(min_length=1, max_length=limits.MONOMIALS)]
    terms: list[list[str]]
    operating_point: OperatingPoint | list[OperatingPoint]
    noise: NoiseEntry
    hold: Literal["constant", "linear"]
    functions: Annotated[list[str], Meta(max_length=limits.MONOMIALS)] = []
    offset: Literal["unknown"] | None = None
    disturbance: DisturbanceEntry | None = None
    history: Annotated[int, Meta(ge=1, le=limits.STATES)] = 1
    input_limits: list[Range] | None = None
    domain: list[Range] | None = None
    sample_time: Annotated[float, Meta(gt=0)] | None = None
    every: Count = 1
    span: Range | None = None


class SectorEntry(Struct):
    """Whether a sector proof's slopes hold `everywhere`, and whether its controller `cancels`."""

    everywhere: bool
    cancels: bool


class FormEntry(Struct, omit_defaults=True):
    """How a local proof treats the nonlinear terms; `absent` holds (state, term) pairs."""

    group: Index
    dominated: bool
    actuated: list[str]
    absent: list[tuple[str, str]]
    gram_basis: Annotated[list[str], Meta(max_length=limits.GRAM_SIZE)]
    sector: SectorEntry | None = None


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


class LinkKind(Struct):
    """The `terms` of a learned link, and those that each of the driven `equations` holds."""

    driven: tuple[str, ...]
    driver: tuple[str, ...]
    terms: Annotated[list[str], Meta(max_length=limits.MONOMIALS)]
    equations: list[list[str]]


class LearnedLinks(Struct):
    """Link e adds C @ terms to x[to[e]]', for a zero-padded C within radius[e] of centre[e]."""

    kinds: list[LinkKind]
    source: list[Index] = field(name="from")
    target: list[Index] = field(name="to")
    kind: list[Index]
    share: Vector
    centre: list[Matrix]
    radius: list[Matrix]
    witness: list[Matrix]


class BoundsEntry(Struct):
    """lower |x|^2 <= V <= upper |x|^2, so |x(t)| <= overshoot exp(-decay_rate t / 2) |x(0)|."""

    lower: float
    upper: float
    overshoot: float


class SampleFile(Struct):
    """The file of samples, relative to the certificate."""

    path: str
    sha256: Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]


class Document(Struct, Generic[Entry], kw_only=True):
    """A ddgas certificate: V = sum of weight_i x_i' P_i x_i decays at `decay_rate`."""

    format: Literal["ddgas-certificate"]
    version: Literal[1, 2]
    name: str
    verdict: Literal["global", "conditional", "regional", "practical"]
    time: Literal["continuous", "discrete"] = "continuous"
    decay_rate: float
    radius: float | None
    assumptions: tuple[str, ...]
    bounds: BoundsEntry
    robustness: Robustness | None = None
    composition: Literal["weighted", "column_sum"]
    solver: str
    samples: SampleFile
    groups: Annotated[list[GroupEntry], Meta(min_length=1)]
    forms: list[FormEntry]
    links: Links
    learned_links: LearnedLinks | None = None
    subsystems: list[Entry]
