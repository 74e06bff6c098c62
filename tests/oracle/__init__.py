from tests.oracle.polynomial import confirm, counterexample, is_positive_definite  # noqa: F401
