"""The decrease of V in each time domain, brought to one form. Each domain is one file here."""

from ddgas.certificate.designs import SectorDesigns
from ddgas.verification.time import continuous, discrete, held
from ddgas.verification.time.decrease import Decrease


def decrease(designs: SectorDesigns) -> Decrease:
    """The form that suits the group's time domain."""
    if designs.group.discrete:
        return discrete.decrease(designs)
    return (held if designs.group.is_held else continuous).decrease(designs)
