"""`network.simulator`: the true links, which only data collection and simulation see."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.expression import Expression, parse_expression
from ddgas.model.graph import Graph
from ddgas.model.links import DRIVER
from ddgas.model.network import Network
from ddgas.sources.spec.couplings import Coupling, Couplings
from ddgas.sources.spec.edges import Edges, assemble
from ddgas.sources.spec.learned_links import alike_edges, check_driven_states
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.schema_network import NetworkModel
from ddgas.sources.spec.schema_simulator import LinkSimulatorModel, UniformModel
from ddgas.sources.spec.simulation import Parameter, Simulation, uniform

WEIGHT = "weight"
_KEY = ("network", "simulator")
Simulations = Sequence[Simulation | None]  # one per group; None for a logged one


@dataclass(frozen=True, eq=False)
class FormulaLinks:
    """Links that each add the same formulas to the equations of the member that they drive."""

    source: Ints
    target: Ints
    weight: Floats
    driven: tuple[str, ...]  # the names of the states
    driver: tuple[str, ...]
    formulas: dict[int, Expression]  # by the position of the driven state


@dataclass(frozen=True, eq=False)
class TrueLinks:
    """The true D_ij of all the links, and what they add besides."""

    graph: Graph
    nonlinear: tuple[FormulaLinks, ...] = ()
    parameters: dict[str, Parameter] = field(default_factory=dict)  # drawn for each link


def build_true_links(
    model: NetworkModel | None, network: Network, edges: Edges | None, simulations: Simulations
) -> TrueLinks:
    """What the simulator runs: the known links, completed by `network.simulator`."""
    if model is None or not any(simulations) or not (network.learned or model.simulator):
        return TrueLinks(network.graph)
    if edges is None or not network.learned:
        if network.size == 1:
            return TrueLinks(network.graph)
        raise Mistake(
            _KEY,
            "no link is learned, so the simulator uses the known couplings. Remove this section, "
            "or give `network` `coupling: unknown` or `link_terms`.",
        )
    section = model.simulator or LinkSimulatorModel.model_construct()
    counts = [group.count for group in network.groups]
    simulated = np.repeat([each is not None for each in simulations], counts)
    learned = network.learned
    if not simulated[learned.target].any():
        return TrueLinks(network.graph)
    if not (section.link_terms or section.couplings or section.coupling is not None):
        raise Mistake(
            _KEY,
            "the links are learned, so the simulator must be told the true ones. Under `network`, "
            "add `simulator: {coupling: 0.1}` with a number or a matrix, or "
            "`simulator: {link_terms: {<state>: <formula>}}`.",
        )
    parameters: dict[str, Parameter] = {}
    for name, value in (section.parameters or {}).items():
        at = (*_KEY, "parameters", name)
        if name == WEIGHT or any(name in group.states for group in network.groups):
            raise Mistake(at, "a state, or the edge's weight, has this name. Rename the parameter.")
        parameters[name] = uniform(value, at) if isinstance(value, UniformModel) else value
    graph = assemble(_with_true_couplings(edges, section, Couplings.of(model)), network.groups)
    return TrueLinks(graph, _formula_links(edges, section, network, simulations), parameters)


def _with_true_couplings(edges: Edges, section: LinkSimulatorModel, known: Couplings) -> Edges:
    def read(value: object, key: Key) -> Coupling:
        coupling = known.read(value, key)
        if coupling.is_learned:
            raise Mistake(key, "the simulator needs true values. Give a number in each entry.")
        return coupling

    default = None if section.coupling is None else read(section.coupling, (*_KEY, "coupling"))
    named = {}
    for name, value in (section.couplings or {}).items():
        at = (*_KEY, "couplings", name)
        if name not in known.named or not known.named[name].is_learned:
            raise Mistake(at, "`network.couplings` has no unknown one of this name. Remove it.")
        named[name] = read(value, at)

    def truth(coupling: Coupling) -> Coupling:
        if coupling.is_given and not coupling.is_learned:
            return coupling
        found = named.get(coupling.name or "", default)
        if found is None and not section.link_terms:
            raise Mistake(_KEY, "some unknown links have no true value. Add `coupling` here.")
        return found or coupling

    def blame(_: int, message: str) -> Mistake:
        return Mistake((*_KEY, "coupling"), message)

    return replace(edges, couplings=list(map(truth, edges.couplings)), blame=blame)


def _formula_links(
    edges: Edges, section: LinkSimulatorModel, network: Network, simulations: Simulations
) -> tuple[FormulaLinks, ...]:
    if not section.link_terms:
        return ()
    check_driven_states(section.link_terms, network.groups, (*_KEY, "link_terms"))
    owner = np.repeat(np.arange(len(network.groups)), [group.count for group in network.groups])
    # An edge whose known coupling is zero, with nothing to learn, is no link at all.
    links, size = network.all_links, network.size
    is_link = np.isin(edges.source * size + edges.target, links.source * size + links.target)
    is_simulated = np.array([each is not None for each in simulations])[owner[edges.target]]
    found = []
    for alike in alike_edges(edges, network.groups):
        alike = alike[(is_link & is_simulated)[alike]]
        if not len(alike):
            continue
        source, target = edges.source[alike], edges.target[alike]
        driven, driver = network.group_of(target[0]), network.group_of(source[0])
        own = [each.parameters for k in np.unique(owner[target]) if (each := simulations[k])]
        names = [*driven.states, *(DRIVER + name for name in driver.states), WEIGHT]
        names += [*(section.parameters or ()), *(p for p in own[0] if all(p in o for o in own))]
        formulas = {
            row: _parse(str(section.link_terms[state]), names, state)
            for row, state in enumerate(driven.measured)
            if state in section.link_terms
        }
        weight = edges.weight[alike]
        found.append(FormulaLinks(source, target, weight, driven.states, driver.states, formulas))
    return tuple(links for links in found if links.formulas)


def _parse(text: str, names: list[str], state: str) -> Expression:
    try:
        return parse_expression(text, names)
    except ValueError as error:
        raise Mistake((*_KEY, "link_terms", state), str(error)) from None
