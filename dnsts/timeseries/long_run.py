"""Variances of sums of serially correlated terms. Time runs along the last axis, with zeros in the gaps."""

import numpy as np
from scipy.fft import dct

from dnsts.core.checks import Array


def bartlett_sums(terms: Array, lags: int) -> Array:
    """Moving sums whose squares and cross-products add up to Newey and West's variance with these lags."""
    padding = [(0, 0)] * (terms.ndim - 1) + [(lags + 1, lags)]
    totals = np.pad(terms, padding).cumsum(axis=-1)
    return np.asarray((totals[..., lags + 1 :] - totals[..., : -lags - 1]) / np.sqrt(lags + 1))


def newey_west(terms: Array, lags: int) -> Array:
    """The covariance matrix of the sums of the series along the second-last axis."""
    sums = bartlett_sums(terms, lags)
    return np.asarray(sums @ sums.swapaxes(-1, -2))


def first_autocorrelation(terms: Array) -> Array:
    """Of terms with a mean of zero."""
    return np.asarray((terms[..., 1:] * terms[..., :-1]).sum(axis=-1) / ((terms**2).sum(axis=-1) + 1e-300))


def cosine_count(series: Array, step_months: float) -> int:
    """How many of the lowest frequencies have about the spectrum of frequency zero.

    It is 0.4 T^(2/3) for T months, as Lazarus, Lewis, Stock and Watson (2018) advise; but for a persistent series
    no more than a fifth of its effective number of observations as an AR(1). A slow component under white noise hides
    from the first autocorrelation. If two years of them show one, it is a twelfth of the number that they imply.
    """
    centred, count = series - series.mean(), int(np.count_nonzero(series))
    rho, lags = max(0.0, float(first_autocorrelation(centred))), min(round(24 / step_months), count // 10)
    following = centred.cumsum()[np.minimum(np.arange(len(series)) + lags, len(series) - 1)] - centred.cumsum()
    variance_ratio, as_ar1 = 1 + 2 * centred @ following / (centred @ centred + 1e-300), (1 + rho) / (1 - rho)
    waves = min(0.4 * (count * min(step_months, 1)) ** (2 / 3), count / as_ar1 / 5)
    if variance_ratio > max(2, as_ar1):
        waves = min(waves, count / variance_ratio / 12)
    return int(min(max(3, round(waves)), len(series) - 1))


def cosine_covariance(terms: Array, count: int) -> Array:
    """As `newey_west`, from the first `count` cosine transforms. A ratio to it is Student's t with `count` degrees.

    Each transform is scaled up by the fall in an AR(1)'s spectrum between frequency zero and its own.
    """
    rho = first_autocorrelation(terms - terms.mean(axis=-1, keepdims=True)).clip(0, 0.99)[..., None]
    frequencies = np.pi * np.arange(1, count + 1) / terms.shape[-1]
    fall = np.minimum((1 + rho**2 - 2 * rho * np.cos(frequencies)) / (1 - rho) ** 2, 2)
    waves = cosine_transforms(terms, count) * np.sqrt(fall)
    return np.asarray(waves @ waves.swapaxes(-1, -2) / count)


def cosine_transforms(terms: Array, count: int) -> Array:
    """Sums weighted by the slowest cosines, which have a mean of 0 and a mean square of 1."""
    return np.asarray(dct(terms, norm="ortho")[..., 1 : count + 1] * np.sqrt(terms.shape[-1]))
