"""Whether Markov chains have converged, as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Each function takes draws as (chain, draw, parameter).
"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dnsts.core.checks import Array


def _halves(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    ranks = pd.DataFrame(draws.reshape(-1, draws.shape[2])).rank().to_numpy()
    return np.asarray(ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(draws.shape))


def _variances(draws: Array) -> tuple[Array, Array]:
    """Within the chains, and of the target."""
    within = draws.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    return within, within * (1 - 1 / draws.shape[1]) + draws.mean(axis=1).var(axis=0, ddof=1)


def r_hat(draws: Array) -> Array:
    """The larger of those of the ranks and of the distances from the median, on split chains."""
    split = _halves(draws)
    both = (_variances(_normal_scores(one)) for one in (split, np.abs(split - np.median(split, axis=(0, 1)))))
    return np.asarray(np.sqrt(np.max([total / within for within, total in both], axis=0)))


def effective_draws(draws: Array) -> Array:
    """The bulk effective sample size, by Geyer's initial monotone sequence."""
    scores = _normal_scores(_halves(draws))
    (chains, length, size), (within, total) = scores.shape, _variances(scores)
    spectra = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    correlations = 1 - (within - np.fft.irfft(spectra.mean(axis=0), axis=0)[:length] / length) / total
    correlations[0] = 1
    pairs = correlations[: length // 2 * 2].reshape(-1, 2, size).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs.clip(0)).sum(axis=0) - 1
    return np.asarray(chains * length / np.maximum(time, 1 / np.log10(chains * length)))
