"""Ways to pose the design of a whole network, from the usual one to the last resorts."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ddgas.certificate.designs import SosDesigns
from ddgas.errors import NotProved
from ddgas.model.goals import Goals
from ddgas.model.network import Network
from ddgas.synthesis.composition.bottleneck import explain
from ddgas.synthesis.composition.compose import Composed
from ddgas.synthesis.composition.gains import Gains
from ddgas.synthesis.composition.loops import components, find_loops
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.tuning.budget import make_budget
from ddgas.synthesis.tuning.family import Family
from ddgas.synthesis.tuning.gentle import effort, peak_inputs
from ddgas.synthesis.tuning.loop import NARROW, Tuner
from ddgas.synthesis.tuning.search import AMPLE_RADIUS

_NEGLECTED = 1e-4  # the share of its size at which a link on no cycle is budgeted


def tune(network: Network, families: list[Family], goals: Goals, designer: Designer) -> Composed:
    """Designs that pass the small-gain test; NotProved names the bottleneck if there are none."""
    tuner = Tuner(network, families, goals, designer)
    outcome = tuner.run(network)
    if tuner.is_poor(outcome) and _balancing_helps(network, goals):
        with suppress(NotProved):
            other = Tuner(network, families, goals, designer).run(network, balanced=True)
            if isinstance(other, Composed) and _is_better(other, outcome, families):
                return other
    if isinstance(outcome, Composed):
        return outcome
    if goals.composition == "weighted" and _loop_gain(outcome, goals) > 0.99:
        for emphasised, members in _other_formulations(network, families):
            with suppress(NotProved):
                other = Tuner(network, members, goals, designer).run(emphasised)
                if isinstance(other, Composed):
                    return other
                outcome = min(outcome, other, key=lambda gains: _loop_gain(gains, goals))
    raise NotProved(*explain(network, outcome, goals))


def _balancing_helps(network: Network, goals: Goals) -> bool:
    """Whether the best linked members have less to withstand under a balanced budget."""
    if goals.composition != "weighted" or any(goals.pi) or network.graph.complete:
        return False
    plain, balanced = (make_budget(network, goals, balanced=each) for each in (False, True))
    return bool(balanced.strength.max() < 0.995 * plain.strength.max())


def _is_better(new: Composed, old: Composed | Gains, families: list[Family]) -> bool:
    """Whether it proves as much, with less input for its decay rate."""
    if isinstance(old, Gains):
        return True
    narrower = (new.radius or np.inf) < min(NARROW * (old.radius or np.inf), AMPLE_RADIUS)
    (new_kind, new_cost), (old_kind, old_cost) = (_kind_and_effort(c, families) for c in (new, old))
    return not narrower and new_kind >= old_kind and new_cost < old_cost


def _kind_and_effort(composed: Composed, families: list[Family]) -> tuple[int, float]:
    """The weakest form of proof (2 is global), and the `effort` of the largest linear gains."""
    designs = [batch for batch in composed.designs if isinstance(batch, SosDesigns)]
    family_of = {family.group.first: family for family in families}
    peak = max(
        peak_inputs(family_of[batch.group.first], batch[[batch.gain_norms.argmax()]])[0]
        for batch in designs
    )
    kind = min(batch.form.is_global + batch.form.dominated for batch in designs)
    return kind, effort(peak, composed.decay_rate)


def _loop_gain(gains: Gains, goals: Goals) -> float:
    return float(find_loops(gains, goals.min_decay_rate or 0.0).radius.max())


def _other_formulations(
    network: Network, families: list[Family]
) -> Iterator[tuple[Network, list[Family]]]:
    """Other ways to pose the designs: the network to budget for, and the structures to allow."""
    graph, label = network.graph, components(network.graph)
    # Links that lie on no cycle cost overshoot, not stability, so the designs may neglect them.
    if (outer := label[graph.source] != label[graph.target]).any():
        couplings = np.concatenate([graph.couplings, _NEGLECTED * graph.couplings])
        graph = replace(graph, kind=graph.kind + outer * len(graph.couplings), couplings=couplings)
        if graph.radius is not None:
            graph = replace(graph, radius=np.concatenate([graph.radius, _NEGLECTED * graph.radius]))
        network = replace(network, graph=graph)
        yield network, families
    # A global proof may pin entries of P that a regional one leaves free for the coupling.
    if any(family.structures[0].aleph for family in families):
        yield network, [replace(each, structures=each.structures[-1:]) for each in families]
