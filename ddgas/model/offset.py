"""With an unknown offset: whose operating inputs the design may choose."""

import numpy as np

from ddgas.model.arrays import Bools
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network


def free_inputs(network: Network) -> list[bool]:
    """For each group, whether other operating inputs would change only its unknown constants.

    That fails where a link reads an earlier input, or a monomial is not linear in one.
    """
    is_read = any(_reads_inputs(network, index) for index in range(len(network.learned.kinds)))
    return [
        group.unknown_offset and bool(group.inputs) and not (is_read or _is_curved(group))
        for group in network.groups
    ]


def _is_earlier_input(group: SubsystemGroup) -> Bools:
    return np.arange(len(group.states)) >= group.history * len(group.measured)


def _is_curved(group: SubsystemGroup) -> bool:
    earlier = _is_earlier_input(group)
    return any(sum(term) > 1 and np.array(term)[earlier].any() for term in group.dictionary)


def _reads_inputs(network: Network, index: int) -> bool:
    learned = network.learned
    if not (links := np.flatnonzero(learned.kind == index)).size:
        return False
    kind, ends = learned.kinds[index], (learned.target[links[0]], learned.source[links[0]])
    driven, driver = (_is_earlier_input(network.group_of(int(end))) for end in ends)
    return any(np.append(driven, driver)[list(term.signals)].any() for term in kind.terms)
