"""`input_limits`: the controller never commands an input past them."""

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.verification.constraints.ranges import distance_to_ends


def room(group: SubsystemGroup, members: Ints) -> Floats:
    """See `CONSTRAINTS`."""
    points, inputs = group.points(members), np.s_[:, len(group.states) :]
    bounds = np.full(points.shape, np.inf)
    if group.input_limits is not None:
        bounds[inputs] = distance_to_ends(group.input_limits, points[inputs])
    return bounds
