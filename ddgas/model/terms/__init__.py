"""The terms of a dictionary. Each kind is one file here, and provides what `Term` lists."""

from ddgas.model.terms.monomial import MonomialTerm
from ddgas.model.terms.term import Term, enclose_all, evaluate_all, slopes_of_all

__all__ = ["MonomialTerm", "Term", "enclose_all", "evaluate_all", "slopes_of_all"]
