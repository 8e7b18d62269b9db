"""Scores of a forecast's whole distribution against what happened."""

import numpy as np
from scipy.special import ndtr

from dnsts.core.checks import Array


def of_normal(mean: Array, sd: Array, actual: Array) -> tuple[Array, Array]:
    """The continuous ranked probability score, in the yields' unit, and the chance of an outcome this low."""
    z = (actual - mean) / np.maximum(sd, 1e-12)
    return sd * (z * (2 * ndtr(z) - 1) + (2 / np.pi) ** 0.5 * np.exp(-(z**2) / 2) - np.pi**-0.5), ndtr(z)


def of_sample(sample: Array, actual: Array) -> tuple[Array, Array]:
    """The same from draws along the first axis: E|X − actual| − E|X − X'| / 2, without the bias of a finite sample."""
    count = len(sample)
    weights = (2 * np.arange(1, count + 1) - count - 1) / (count * (count - 1))
    crps = np.abs(sample - actual).mean(axis=0) - np.tensordot(weights, np.sort(sample, axis=0), 1)
    return crps, np.where(np.isnan(actual), np.nan, (sample < actual).mean(axis=0))


def no_change_sd(past: Array, horizon: int) -> Array:
    """By maturity: the root mean square of the past changes over the horizon; NaN if there are none."""
    changes = past[horizon:] - past[:-horizon]
    counts = np.isfinite(changes).sum(axis=0)
    return np.sqrt(np.nansum(changes**2, axis=0) / np.where(counts > 0, counts, np.nan))
