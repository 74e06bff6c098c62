"""`domain`: the state never leaves the box in which the model is trusted."""

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.verification.constraints.ranges import distance_to_ends


def room(group: SubsystemGroup, members: Ints) -> Floats:
    """See `CONSTRAINTS`."""
    points, states = group.points(members), np.s_[:, : len(group.states)]
    bounds = np.full(points.shape, np.inf)
    if group.domain is not None:
        bounds[states] = distance_to_ends(group.domain, points[states])
    return bounds
