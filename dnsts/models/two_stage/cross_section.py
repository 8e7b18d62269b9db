"""Least squares of yields on the three loadings, for every cross-section at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dnsts.core.checks import Array
from dnsts.curves.loadings import loading_array

# A loading is collinear when less than this share of its length is not explained by the others.
_COLLINEAR = 1e-8
# Cross-sections are solved in blocks that stay in the processor's cache, which keeps time linear.
_BLOCK = 2048


@dataclass(frozen=True)
class Solution:
    """A row for each cross-section; NaN where it has under three yields or a singular design."""

    factors: Array
    unscaled_variances: Array  # the diagonal of (X'X)^-1
    sse: Array
    residuals: Array  # shaped like the yields


class CrossSections:
    """The observed cells of a panel, grouped into regressions.

    `groups` numbers the regression of each row from 0 and must not decrease.
    """

    def __init__(self, yields: Array, months: Array, groups: Array) -> None:
        self._observed = ~np.isnan(yields)
        self._months, self._place_of = np.unique(months[self._observed], return_inverse=True)
        group_of = np.repeat(groups, self._observed.sum(axis=1))
        values = yields[self._observed]
        self.nobs = np.bincount(group_of, minlength=groups[-1] + 1)
        self._mean = np.bincount(group_of, values, len(self.nobs)) / np.maximum(self.nobs, 1)
        self._centred = values - self._mean[group_of]
        sst = np.bincount(group_of, self._centred**2, len(self.nobs))
        # A flat curve leaves only rounding to explain, so it has no R².
        self.sst = np.where(sst > 1e-24 * self.nobs * self._mean**2, sst, np.nan)

    def _blocks(self) -> Iterator[tuple[Array, slice]]:
        filled, ends = np.flatnonzero(self.nobs), np.cumsum(self.nobs)
        for first in range(0, len(filled), _BLOCK):
            rows = filled[first : first + _BLOCK]
            yield rows, slice(ends[rows[0]] - self.nobs[rows[0]], ends[rows[-1]])

    def solve(self, phi: float, form: str) -> Solution:
        _, slope, curvature = loading_array(self._months, phi, form).T
        factors, variances = np.full((2, len(self.nobs), 3), np.nan)
        sse, flat = np.full(len(self.nobs), np.nan), np.empty_like(self._centred)
        for rows, cells in self._blocks():
            places = self._place_of[cells]
            factors[rows], variances[rows], sse[rows], flat[cells] = _regress(
                self._centred[cells], slope[places], curvature[places], self.nobs[rows]
            )
        factors[:, 0] += self._mean
        residuals = np.full(self._observed.shape, np.nan, order="F")
        residuals[self._observed] = flat
        return Solution(factors, variances, sse, residuals)


def _regress(y: Array, g: Array, h: Array, sizes: Array) -> tuple[Array, Array, Array, Array]:
    """Centred `y` on (1, g, h) in consecutive groups, by modified Gram-Schmidt. Overwrites g and h."""
    starts = np.cumsum(sizes) - sizes

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    mean_g, mean_h = total(g) / sizes, total(h) / sizes
    g -= mean_g.repeat(sizes)
    h -= mean_h.repeat(sizes)
    gg = total(g * g)
    gg[(sizes < 3) | (gg <= _COLLINEAR**2 * sizes * mean_g**2)] = np.nan
    h_on_g = total(g * h) / gg
    h -= h_on_g.repeat(sizes) * g
    hh = total(h * h)
    hh[hh <= _COLLINEAR**2 * (sizes * mean_h**2 + h_on_g**2 * gg)] = np.nan
    y_on_g = total(g * y) / gg
    residuals = y - y_on_g.repeat(sizes) * g
    curvature = total(h * residuals) / hh
    residuals -= curvature.repeat(sizes) * h
    slope = y_on_g - h_on_g * curvature
    level = -mean_g * slope - mean_h * curvature
    variances = [
        1 / sizes + mean_g**2 / gg + (mean_h - h_on_g * mean_g) ** 2 / hh,
        1 / gg + h_on_g**2 / hh,
        1 / hh,
    ]
    return (
        np.column_stack([level, slope, curvature]),
        np.column_stack(variances),
        total(residuals**2),
        residuals,
    )
