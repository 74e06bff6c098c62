"""The true plant, and the experiments that are run on it. Design code never imports this."""

from ddgas.simulation.experiments.collect import Collected, Progress, collect
from ddgas.simulation.experiments.plant import Plant, build_plant

__all__ = ["Collected", "Plant", "Progress", "build_plant", "collect"]
