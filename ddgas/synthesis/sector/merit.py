"""How designs are compared. Merits are logarithms, so each weight is the power of a ratio.

A `rate` is a share of the natural rate, a `region` or `band` a multiple of the logged states, and
a `peak` the largest unlimited input at the logged states, as a share of the logged inputs.
"""

from math import log, log1p

GENTLE = 0.3  # a peak below this is hardly worth lowering
NARROW = 1e-3  # nor is a band below this, at the price of the region
_SLUGGISH = 0.1  # a rate below this costs far more
_HEADROOM = 1.4  # the region should be this much wider than the band
_AMPLE = 10.0  # a region beyond this counts for less


def of_global(rate: float, peak: float) -> float:
    """Twice the rate is worth 1.7 times the input."""
    return 0.75 * log(rate) - log(peak + GENTLE)


def of_region(region: float, rate: float, peak: float) -> float:
    """The region counts most. Twice the rate is worth 9% of it, and half the input 40%."""
    size = log(region) - 0.7 * log(max(1.0, region / _AMPLE))
    speed = 0.12 * log(rate) + 0.3 * log(min(1.0, rate / _SLUGGISH))
    return size + speed - 0.5 * log(max(1.0, peak))


def of_band(band: float, region: float, peak: float) -> float:
    """The band counts most. Until the region covers the logs, twice of it is worth 30% of that."""
    if region == float("inf"):
        return -log(band) - 1.5 * log1p(peak / 3)
    size = 0.4 * log(min(region, max(1.0, 3 * band)))
    return -log(band + NARROW) + size + of_fit(band, region) - 1.5 * log1p(peak / 3)


def of_fit(band: float, region: float) -> float:
    """The price of a region that barely holds its band, and so would not hold a wider one.

    A band that does not fit at all proves nothing, but shows the search where to go.
    """
    room = region / band
    return 10 * log(min(1.0, room / 1.05)) + 2 * log(min(1.0, room / _HEADROOM))
