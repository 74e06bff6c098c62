"""How the parts of the checker report."""

from ddgas.model.arrays import Bools

# Each condition, worded as its failure, with the members for which it holds.
Conditions = dict[str, Bools]
