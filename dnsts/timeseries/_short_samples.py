"""The null distribution of ADF and DF-GLS statistics in samples too short for the tables, lag choice included."""

from functools import lru_cache

import numpy as np

from dnsts.core.checks import Array

_WALKS = 9_999


def _regression(walks: Array, terms: Array, lags: int, skipped: int) -> tuple[Array, Array]:
    """Each walk's t statistics (the level's, then each lag's) and its log error variance times the sample's size."""
    changes = np.diff(walks)
    columns = [walks[:, skipped:-1], *(changes[:, skipped - lag : -lag] for lag in range(1, lags + 1))]
    x, y = np.stack(np.broadcast_arrays(*columns, *terms[skipped + 1 :].T), axis=1), changes[:, skipped:]
    inverse = np.linalg.inv(x @ x.swapaxes(1, 2))
    coefficients = inverse @ (x @ y[..., None])
    squares = ((y - (coefficients * x).sum(axis=1)) ** 2).sum(axis=1)
    variances = np.einsum("w,wii->wi", squares / (x.shape[2] - x.shape[1]), inverse)
    return coefficients[..., 0] / np.sqrt(variances), y.shape[1] * np.log(squares)


@lru_cache(maxsize=64)
def random_walk_statistics(test: str, trend: str, length: int, most_lags: int, criterion: str) -> Array:
    """Of seeded random walks, each with the lags that the `criterion` chooses for it."""
    walks = np.random.default_rng(0).standard_normal((_WALKS, length)).cumsum(axis=1)
    terms, orders = np.vander(np.arange(1.0, length + 1), len(trend), increasing=True), range(most_lags + 1)
    candidates = [_regression(walks, terms, lags, most_lags) for lags in orders]
    if criterion == "t-stat":  # the most lags whose last is significant at 10%
        chosen = np.max([lags * (np.abs(t[:, lags]) > 1.645) for lags, (t, _) in enumerate(candidates)], axis=0)
    else:
        penalty = 2 if criterion == "aic" else np.log(length - most_lags - 1)
        chosen = np.argmin([fit + penalty * lags for lags, (_, fit) in enumerate(candidates)], axis=0)
    if test == "dfgls":  # Elliott, Rothenberg and Stock's trend, from quasi-differences
        quasi = np.eye(length) - (1 - {"c": 7, "ct": 13.5}[trend] / length) * np.eye(length, k=-1)
        walks, terms = walks - walks @ (terms @ np.linalg.pinv(quasi @ terms) @ quasi).T, terms[:, :0]
    return np.concatenate([_regression(walks[chosen == lags], terms, lags, lags)[0][:, 0] for lags in orders])
