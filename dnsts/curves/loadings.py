"""Nelson-Siegel loadings in discrete and continuous time, and the decay in its three spellings.

With maturity n in months and x = λn, the continuous loadings are 1, S(x) = (1 − e^−x)/x and
C(x) = S(x) − e^−x. Alfaro's discrete ones are 1, G(n) = (1 − φⁿ)/(n(1 − φ)) and H(n) = G(n) − φⁿ⁻¹.
For φ = e^−λ each set is a linear map of the other, which is how the discrete ones are computed here.
"""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.errors import InputError
from dnsts.panel import maturity_index

Returned = TypeVar("Returned")

FACTORS = ["level", "slope", "curvature"]
SVENSSON_FACTORS = [*FACTORS, "curvature2"]
FORMS = ("discrete", "continuous")

# C(x)/x = Σ (−x)^k (k + 1)/(k + 2)!, highest power first. It replaces a difference that cancels near 0.
_CURVATURE_SERIES = [(-1) ** k * (k + 1) / math.factorial(k + 2) for k in range(7, -1, -1)]


def phi_to_lambda(phi: float) -> float:
    """Convert φ to Diebold and Li's λ = −log φ. Both are per month.

    Parameters
    ----------
    phi
        The decay per month.

    Returns
    -------
    float

    Examples
    --------
    >>> round(phi_to_lambda(0.95), 4)
    0.0513

    References
    ----------
    Diebold and Li (2006), Journal of Econometrics.
    """
    return -math.log(checks.between("phi", phi, 0, 1))


def lambda_to_phi(lam: float) -> float:
    """Convert Diebold and Li's λ to φ = exp(−λ). Both are per month.

    Parameters
    ----------
    lam
        Diebold and Li's decay, per month.

    Returns
    -------
    float

    Examples
    --------
    >>> round(lambda_to_phi(0.0609), 4)
    0.9409

    References
    ----------
    Diebold and Li (2006), Journal of Econometrics.
    """
    return math.exp(-checks.between("lam", lam, 0))


def phi_to_tau(phi: float) -> float:
    """Convert φ to Nelson and Siegel's τ = −1/log φ, in months.

    Parameters
    ----------
    phi
        The decay per month.

    Returns
    -------
    float

    Examples
    --------
    >>> round(phi_to_tau(0.95), 1)
    19.5

    References
    ----------
    Nelson and Siegel (1987), Journal of Business.
    """
    return 1 / phi_to_lambda(phi)


def tau_to_phi(tau: float) -> float:
    """Convert Nelson and Siegel's τ, in months, to φ = exp(−1/τ).

    Parameters
    ----------
    tau
        Nelson and Siegel's decay, in months.

    Returns
    -------
    float

    Examples
    --------
    >>> round(tau_to_phi(18), 4)
    0.946

    References
    ----------
    Nelson and Siegel (1987), Journal of Business.
    """
    return lambda_to_phi(1 / checks.between("tau", tau, 0))


def given_phi(phi: float | None, lam: float | None) -> float | None:
    """φ from whichever of its two spellings was given, if either."""
    if lam is None:
        return phi
    if phi is not None:
        raise InputError("phi and lam are two spellings of one decay, φ = exp(−λ); give only one.")
    return lambda_to_phi(lam)


def accepts_lambda(function: Callable[..., Returned]) -> Callable[..., Returned]:
    """Let a function of `phi` take Diebold and Li's λ per month, as `lam=`, in its place."""

    @functools.wraps(function)
    def with_lambda(*arguments: Any, lam: float | None = None, **options: Any) -> Returned:
        if lam is not None:
            options["phi"] = given_phi(options.get("phi"), lam)
        return function(*arguments, **options)

    signature = inspect.signature(function)
    added = inspect.Parameter("lam", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=float | None)
    with_lambda.__signature__ = signature.replace(parameters=[*signature.parameters.values(), added])  # type: ignore[attr-defined]
    return with_lambda


def slope_and_curvature(x: ArrayLike) -> tuple[Array, Array]:
    """S(x) and C(x), to full relative precision down to x = 0."""
    x = np.asarray(x, dtype=float)
    slope = np.divide(-np.expm1(-x), x, out=np.ones_like(x), where=x != 0)
    curvature = np.asarray(slope - np.exp(-x))
    small = x < 0.03
    if small.any():
        curvature[small] = x[small] * np.polyval(_CURVATURE_SERIES, x[small])
    return slope, curvature


def to_continuous(phi: float, form: str = "discrete") -> Array:
    """The matrix M with continuous factors = M @ factors, and loadings = continuous loadings @ M."""
    checks.choice("form", form, FORMS)
    if form == "continuous":
        return np.eye(3)
    slope, curvature = slope_and_curvature(phi_to_lambda(phi))
    return np.array([[1, 0, 0], [0, 1 / slope, -curvature / slope / phi], [0, 0, 1 / phi]])


def loading_array(months: Array, phi: float, form: str = "discrete") -> Array:
    """Loadings along a new last axis, for maturities of any shape."""
    slope, curvature = slope_and_curvature(phi_to_lambda(phi) * months)
    return np.stack([np.ones_like(slope), slope, curvature], axis=-1) @ to_continuous(phi, form)


def loadings_by_decay(decays: Array, months: Array, form: str) -> Array:
    """(..., maturity, factor), for an array of λ of any shape."""
    decay = decays[..., None]
    slope, curvature = slope_and_curvature(decay * months)
    if form == "discrete":
        slope = slope * decay / -np.expm1(-decay)
        curvature = slope - np.exp(-decay * (months - 1))
    return np.stack([np.ones_like(slope), slope, curvature], axis=-1)


def curves_by_decay(factors: Array, decays: Array, form: str, months: Array) -> Array:
    """(..., maturity): the zero yields of `factors` (..., factor), each with its own λ."""
    return np.asarray((loadings_by_decay(decays, months, form) @ factors[..., :3, None])[..., 0])


@accepts_lambda
def loadings(maturities: ArrayLike, phi: float, *, form: str = "discrete") -> pd.DataFrame:
    """The loadings of the level, the slope and the curvature.

    Parameters
    ----------
    maturities
        The maturities, in months.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    form
        "discrete" (Alfaro) or "continuous" (Diebold and Li).

    Returns
    -------
    pandas.DataFrame
        A row for each maturity.

    Examples
    --------
    >>> loadings([1, 12], 0.95).round(4).abs().to_numpy().tolist()
    [[1.0, 1.0, 0.0], [1.0, 0.7661, 0.1973]]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.

    Diebold and Li (2006), Journal of Econometrics.
    """
    index = maturity_index(maturities)
    return pd.DataFrame(loading_array(index.to_numpy(dtype=float), phi, form), index, FACTORS)


@accepts_lambda
def convert_factors(factors: pd.DataFrame, phi: float, *, to: str) -> pd.DataFrame:
    """Convert factors between the discrete and the continuous form. They describe the same yields in both.

    Parameters
    ----------
    factors
        A frame with the columns level, slope and curvature.
    phi, lam
        The decay per month, as φ or as Diebold and Li's λ = −log φ. Give one of them.
    to
        "continuous" or "discrete": the form that is wanted. The factors are taken to be in the other.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> factors = pd.DataFrame({"level": [5.0], "slope": -2.0, "curvature": 1.0})
    >>> convert_factors(factors, 0.95, to="continuous").round(3).to_numpy().tolist()
    [[5.0, -2.078, 1.053]]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.

    Diebold and Li (2006), Journal of Econometrics.
    """
    checks.choice("to", to, FORMS)
    matrix = to_continuous(phi)
    matrix = matrix if to == "continuous" else np.linalg.inv(matrix)
    return pd.DataFrame(factors[FACTORS].to_numpy() @ matrix.T, factors.index, FACTORS)
