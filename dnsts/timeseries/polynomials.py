"""Roots of lag polynomials."""

import numpy as np

from dnsts._checks import Array


def inverse_roots(coefficients: Array) -> Array:
    """Of 1 + c1 L + c2 L² + ..., largest first."""
    roots = np.roots(np.r_[1.0, coefficients]).astype(complex)
    return roots[np.argsort(-np.abs(roots), kind="stable")]


def invertible(ma: Array) -> Array:
    """The MA part with the same autocorrelations and no inverse root outside the unit circle."""
    roots = inverse_roots(ma)
    outside = np.abs(roots) > 1
    if not outside.any():
        return ma
    roots[outside] = 1 / roots[outside].conj()
    return np.poly(roots).real[1:]
