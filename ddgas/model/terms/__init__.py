"""The terms of a dictionary. Each kind is one file here, and provides what `Term` lists."""

from ddgas.model.terms.formula import FormulaTerm, parse_term
from ddgas.model.terms.monomial import MonomialTerm
from ddgas.model.terms.singularity import singularity
from ddgas.model.terms.term import Language, Term, enclose_all, evaluate_all, slopes_of_all

__all__ = [
    "FormulaTerm",
    "Language",
    "MonomialTerm",
    "Term",
    "enclose_all",
    "evaluate_all",
    "parse_term",
    "singularity",
    "slopes_of_all",
]
