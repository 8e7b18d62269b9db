"""Lag polynomials: their roots, autocovariances and names."""

from functools import reduce

import numpy as np
from numpy.polynomial.chebyshev import chebroots
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dtbtrs

from dnsts.core.checks import Array


def inverse_roots(coefficients: Array) -> Array:
    """Of 1 + c1 L + c2 L² + ..., largest first."""
    roots = np.roots(np.r_[1.0, coefficients]).astype(complex)
    return roots[np.argsort(-np.abs(roots), kind="stable")]


def largest_root(transitions: Array) -> Array:
    """The largest modulus of the eigenvalues of a transition matrix, or of each in a stack."""
    return np.asarray(np.abs(np.linalg.eigvals(transitions)).max(axis=-1))


def autoregression(ar: ArrayLike, shocks: Array, axis: int = -1) -> Array:
    """y(t) = ar[0] y(t−1) + ar[1] y(t−2) + ... + shock(t), from zeros.

    It is a banded triangular system. SciPy's `lfilter` gives the same, but takes half a second to import.
    """
    shocks = np.moveaxis(np.asarray(shocks, dtype=float), axis, -1)
    if not shocks.size:
        return np.moveaxis(shocks, -1, axis)
    bands = np.tile(np.append(1.0, np.negative(ar)), (shocks.shape[-1], 1)).T
    solved = dtbtrs(bands, shocks.reshape(-1, shocks.shape[-1]).T, uplo="L", diag="U")[0]
    return np.moveaxis(solved.T.reshape(shocks.shape), -1, axis)


def _inside(roots: Array) -> Array:
    """Each root outside the unit circle is reflected in it, which leaves an MA's autocorrelations as they are."""
    return roots / np.maximum(np.abs(roots), 1) ** 2


def invertible(ma: Array) -> Array:
    """For each row, the MA part with the same autocorrelations and no inverse root outside the unit circle."""
    result, order = ma.copy(), ma.shape[1]
    if order:
        companions = np.repeat(np.eye(order, k=-1)[None], len(ma), axis=0)
        companions[:, 0] = -ma
        roots = np.linalg.eigvals(companions)
        for row in np.flatnonzero(np.abs(roots).max(axis=1) > 1):
            result[row] = reduce(np.convolve, ([1, -root] for root in _inside(roots[row])), np.ones(1)).real[1:]
    return result


def ma_autocovariances(weights: ArrayLike) -> Array:
    """Of a moving average with these weights on one shock of unit variance, from lag 0."""
    values = np.asarray(weights, dtype=float)
    return np.correlate(values, values, "full")[len(values) - 1 :]


def ma_from_autocovariances(autocovariances: Array) -> tuple[Array, float]:
    """The invertible MA part that has them, and its shock's variance."""
    # The spectrum is a Chebyshev series in cos ω. Each of its roots is (z + 1/z)/2 for an MA root z.
    centres = chebroots(np.r_[autocovariances[0], 2 * autocovariances[1:]]).astype(complex)
    roots = centres + np.sqrt(centres**2 - 1)
    weights = np.atleast_1d(np.poly(_inside(roots))).real
    ma = np.pad(weights[1:], (0, len(autocovariances) - len(weights)))
    return ma, float(autocovariances[0] / (weights @ weights))


def named_terms(ar: Array, ma: Array) -> dict[str, float]:
    return {f"{part}{lag}": c for part, terms in (("ar", ar), ("ma", ma)) for lag, c in enumerate(terms, 1)}
