"""The keys of the `network` section."""

from typing import Annotated, Literal

from pydantic import Field, Tag

from ddgas import limits
from ddgas.sources.spec.schema_simulator import LinkSimulatorModel, TableModel
from ddgas.sources.spec.values import (
    LIST,
    MAPPING,
    ByForm,
    Count,
    Coupling,
    FirstError,
    Index,
    Section,
    Texts,
)

Topology = Literal["full", "ring", "line", "star", "binary_tree", "grid"]


class EdgeModel(Section):
    """A link that adds weight * coupling @ x[from] to x[to]'."""

    source: Index = Field(alias="from", lt=limits.SUBSYSTEMS, description="The driving subsystem.")
    target: Index = Field(alias="to", lt=limits.SUBSYSTEMS, description="The driven subsystem.")
    coupling: Coupling | None = Field(None, description="Left out, the network's coupling.")
    weight: float = Field(1.0, description="A factor on the coupling.")
    two_way: bool | None = Field(None, description="Left out, the network's two_way.")


class EdgeFileModel(TableModel):
    """Edges in a table with the columns from, to and maybe weight and coupling."""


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
    coupling: Coupling | None = Field(
        None,
        description="D_ij: a matrix, a multiple of the identity, a name from couplings, or "
        "unknown. Single entries of a matrix may be unknown too.",
    )
    couplings: dict[str, Coupling] | None = Field(None, description="Couplings, by name.")
    two_way: bool = Field(False, description="Whether each edge also runs backwards.")
    link_terms: dict[str, Annotated[Texts, Field(max_length=limits.MONOMIALS)]] | None = Field(
        None,
        description="For some states, terms that each link adds to their equation, each with an "
        "unknown coefficient. The driver's states are written from.<state>.",
    )
    simulator: LinkSimulatorModel | None = Field(
        None, description="The true links, for simulated groups whose links are learned."
    )
