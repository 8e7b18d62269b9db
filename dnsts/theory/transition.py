"""The factor transition of Proposition 1."""

import numpy as np

from dnsts import _checks
from dnsts._checks import Array
from dnsts.curves.loadings import to_continuous


def transition_matrix(phi: float, *, months: float = 1.0, form: str = "discrete") -> Array:
    """F^h for F = [[1, 0, 0], [0, φ, 1 − φ], [0, 0, φ]] and a step of h `months`, whole or not.

    >>> transition_matrix(0.5, months=2).tolist()
    [[1.0, 0.0, 0.0], [0.0, 0.25, 0.5], [0.0, 0.0, 0.25]]
    """
    decay = _checks.between("phi", phi, 0, 1) ** float(_checks.months(months, "months"))
    matrix = np.array([[1, 0, 0], [0, decay, months * decay * (1 - phi) / phi], [0, 0, decay]])
    _checks.choice("form", form, ("discrete", "continuous"))
    if form == "discrete":
        return matrix
    change = to_continuous(phi)
    return np.asarray(change @ matrix @ np.linalg.inv(change))
