"""From ranges in logged coordinates to bounds on deviations."""

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.group import Ranges


def distance_to_ends(ranges: Ranges, points: Floats) -> Floats:
    """At most the distance from points (members, signals) to the nearer end; negative outside."""
    low, high = np.reshape(ranges, (-1, 2)).T
    nearer = np.minimum(points - low, high - points)
    is_open = np.isneginf(low) & np.isposinf(high)
    return np.where(is_open, np.inf, np.nextafter(nearer, -np.inf))
