"""Reading a spec: YAML, then the schema, then the network, goals and sources it describes."""

from ddgas.sources.spec.load import Spec, load_spec, parse_spec
from ddgas.sources.spec.schema import SpecModel
from ddgas.sources.spec.simulation import Simulation

__all__ = ["Simulation", "Spec", "SpecModel", "load_spec", "parse_spec"]
