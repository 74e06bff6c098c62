"""Sizes past which input is refused at once; docs/spec.md lists them."""

SPEC_BYTES = 32 * 2**20
YAML_DEPTH = 32
YAML_NODES = 5_000_000  # counted with aliases expanded
LOG_BYTES = 2**30
CERTIFICATE_BYTES = 8 * 2**30
SUBSYSTEMS = 1_000_000
EDGES = 10_000_000
STATES = 24
INPUTS = 24
DEGREE = 9
MONOMIALS = 1000  # all monomials in a subsystem's states up to its dictionary's degree
GRAM_SIZE = 80
SAMPLE_VALUES = 500_000_000  # members x samples x signals, over the network
FORMULA_LENGTH = 100_000
FORMULA_DEPTH = 64
COUPLING_VALUES = 100_000_000  # distinct matrices D_ij x their padded entries
SIMULATED_SAMPLES = 1_000_000  # of one member
