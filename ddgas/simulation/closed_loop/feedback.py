"""A certificate's controllers, evaluated for all members at once."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import controller_terms
from ddgas.model.arrays import Floats
from ddgas.model.monomials import factors


class Feedback:
    """u = gains @ terms(x), in deviations from the operating point, on padded arrays."""

    def __init__(self, certificate: NetworkProof) -> None:
        self._inputs = max(len(group.inputs) for group in certificate.network.groups)
        self._laws = []
        for batch in certificate.designs:
            terms, members = controller_terms(batch.group, batch.form), batch.members
            # Most gains are zero for the whole batch. High degrees go first, so that the terms
            # that cancel the plant's are not added to small ones and rounded twice.
            used = np.flatnonzero(batch.gains.any((0, 1)))[::-1]
            columns = [(factors(terms[k]), batch.gains[..., k].T.copy()) for k in used]
            consecutive = (np.diff(members) == 1).all()
            rows = slice(members[0], members[-1] + 1) if consecutive else members
            if columns:
                self._laws.append((rows, columns))

    def __call__(self, x: Floats) -> Floats:
        """Inputs (members, most inputs) for states (members, width)."""
        u = np.zeros((len(x), self._inputs))
        for rows, columns in self._laws:
            states, total = x[rows].T.copy(), np.zeros(columns[0][1].shape)
            for (first, *others), gains in columns:
                term = states[first]
                for k in others:
                    term = term * states[k]
                total += gains * term
            u[rows, : len(total)] = total.T
        return u
