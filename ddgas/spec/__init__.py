"""Reading a spec: YAML, then the schema, then the network, goals and sources it describes."""

from ddgas.spec.load import Spec, load_spec, parse_spec
from ddgas.spec.schema import SpecModel
from ddgas.spec.simulation import Simulation

__all__ = ["Simulation", "Spec", "SpecModel", "load_spec", "parse_spec"]
