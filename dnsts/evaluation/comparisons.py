"""Tests that compare forecasts' losses, which overlap when the horizon is over one step."""

import numpy as np
import pandas as pd
from scipy.special import stdtr

from dnsts.core.checks import Array
from dnsts.timeseries.long_run import cosine_transforms


def _wave_count(dates: int, horizon: int) -> int:
    """As many slow cosines as have about the spectrum of frequency zero, when terms overlap for `horizon` dates."""
    return max(2, round(min(0.4 * dates ** (2 / 3), dates / (2.5 * horizon))))


def mean_test(differences: Array, horizon: int) -> tuple[float, int]:
    """The t statistic of a zero mean and its degrees of freedom; NaN if the dates are too few or all alike.

    The long-run variance is from cosine transforms, so it is never negative, and Student's t allows for its error.
    """
    if len(differences) <= max(2 * horizon, 10) or np.ptp(differences) <= 1e-12:
        return np.nan, 1
    count = _wave_count(len(differences), horizon)
    return float(differences.sum() / np.sqrt(np.mean(cosine_transforms(differences, count) ** 2))), count


def diebold_mariano(ours: Array, theirs: Array, horizon: int) -> float:
    """The two-sided p-value that two series of losses have one mean."""
    statistic, degrees = mean_test(ours - theirs, horizon)
    return float(2 * stdtr(degrees, -abs(statistic)))


def clark_west_terms(ours: Array, nested: Array) -> Array:
    """From the errors of a model and of one nested in it: the gain in squared error, before estimation noise."""
    return nested**2 - ours**2 + (nested - ours) ** 2


def clark_west(terms: Array, horizon: int) -> float:
    """The one-sided p-value that the larger model has no predictive content."""
    statistic, degrees = mean_test(terms, horizon)
    return float(stdtr(degrees, -statistic))


def confidence_set(losses: pd.DataFrame, horizon: int, reps: int, rng: np.random.Generator) -> pd.Series:
    """Hansen, Lunde and Nason's (2011) p-values, by the range statistic, from distinct models' losses by date.

    Under the null the losses' sums and slow cosine transforms are nearly independent and normal, with one covariance.
    Each draw makes them all afresh, so that it carries the error in the variances too.
    """
    count = _wave_count(len(losses), horizon)
    waves = np.column_stack([losses.sum(), cosine_transforms(losses.to_numpy().T, count)])
    # With few waves their covariance is a noisy one, which would make models look more alike than they are.
    differences = waves[:, 1:] - waves[:, 1:].mean(axis=0)
    covariance, size = differences @ differences.T / count, len(waves)
    covariance += np.eye(size) * np.trace(covariance) / (size - 1) * size / count / 2
    drawn = rng.multivariate_normal(np.zeros(size), covariance, (reps, count + 1)).swapaxes(1, 2)
    gaps = np.concatenate([waves[None], drawn])
    gaps = gaps[:, :, None] - gaps[:, None]
    statistics = gaps[..., 0] / np.sqrt(np.mean(gaps[..., 1:] ** 2, axis=-1) + 1e-300)
    left, pvalues, highest = list(range(size)), np.ones(size), 0.0
    while len(left) > 1:
        among = statistics[:, left][:, :, left]
        ranges = among.max(axis=(1, 2))
        highest = max(highest, float(np.mean(ranges >= ranges[0])))
        pvalues[left.pop(int(among[0].max(axis=1).argmax()))] = highest
    return pd.Series(pvalues, losses.columns)
