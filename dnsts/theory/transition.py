"""The factor transition of Proposition 1, and its shocks."""

import numpy as np
from numpy.typing import ArrayLike

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.curves.loadings import FORMS, accepts_lambda, to_continuous
from dnsts.errors import InputError

EXAMPLE_SD = (0.3, 0.5, 0.8)


@accepts_lambda
def transition_matrix(phi: float, *, months: float = 1.0, form: str = "discrete") -> Array:
    """Alfaro's transition matrix of the three factors, over a step of any length.

    For one month it is F = [[1, 0, 0], [0, φ, 1 − φ], [0, 0, φ]], and for h months it is F^h.

    Parameters
    ----------
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    months
        The length h of the step, which need not be a whole number.
    form
        Whether the factors are the "discrete" or the "continuous" ones.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> transition_matrix(0.5, months=2).tolist()
    [[1.0, 0.0, 0.0], [0.0, 0.25, 0.5], [0.0, 0.0, 0.25]]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    decay = checks.between("phi", phi, 0, 1) ** float(checks.months(months, "months"))
    matrix = np.array([[1, 0, 0], [0, decay, months * decay * (1 - phi) / phi], [0, 0, decay]])
    checks.choice("form", form, FORMS)
    if form == "discrete":
        return matrix
    change = to_continuous(phi)
    return np.asarray(change @ matrix @ np.linalg.inv(change))


def shock_covariance(
    shock_sd: ArrayLike | None, shock_cov: ArrayLike | None, default_sd: ArrayLike | None = None
) -> Array:
    """The 3 × 3 covariance of the monthly shocks, from whichever of its two spellings was given."""
    if shock_cov is None and shock_sd is None:
        shock_sd = default_sd
    if shock_cov is None and shock_sd is not None:
        sd = checks.numbers("shock_sd", shock_sd)
        if sd.shape != (3,) or (sd < 0).any():
            raise InputError("shock_sd must be three standard deviations: level, slope and curvature.")
        return np.diag(sd**2)
    if shock_cov is None or shock_sd is not None:
        raise InputError("Give either shock_sd (uncorrelated shocks) or shock_cov, and not both.")
    matrix = checks.numbers("shock_cov", shock_cov)
    if matrix.shape != (3, 3) or not np.allclose(matrix, matrix.T, atol=0) or not is_covariance(matrix):
        raise InputError("shock_cov must be a symmetric, positive semi-definite 3 × 3 matrix.")
    return matrix


def is_covariance(matrix: Array) -> bool:
    values = np.linalg.eigvalsh(matrix)
    return bool(values[0] >= -1e-12 * values[-1])
