"""Forward curves that are piecewise constant or cubic."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from dnsts.core.checks import Array
from dnsts.core.results import Summary
from dnsts.curves.curve import Curve


@lru_cache(maxsize=2048)
def b_splines(knots: tuple[float, ...], degree: int) -> tuple[BSpline, BSpline]:
    """Every B-spline on the knots, and their integrals from 0."""
    spline = BSpline(np.pad(knots, degree, mode="edge"), np.eye(len(knots) + degree - 1), degree)
    return spline, spline.antiderivative()


def zero_basis(knots: tuple[float, ...], degree: int, months: Array) -> Array:
    (spline, integral), inside = b_splines(knots, degree), np.minimum(months, knots[-1])
    column = np.asarray(months)[..., None]
    total = integral(inside) + (column - inside[..., None]) * spline(knots[-1])
    return np.where(column > 0, total / np.where(column > 0, column, 1), spline(0.0))


@dataclass(frozen=True, eq=False, repr=False)
class SplineCurve(Curve):
    """A curve whose forward rates are a sum of B-splines, and flat past the last knot.

    Parameters
    ----------
    knots
        The knots in months, starting from 0.
    coefficients
        The weight of each B-spline, in percent. Their number is that of the intervals between knots, plus the degree.
    degree
        3 for a cubic spline, and 0 for the flat steps of Fama and Bliss.

    Examples
    --------
    >>> SplineCurve((0, 12, 24), np.array([3.0, 5.0]), degree=0).zero(24).item()
    4.0

    References
    ----------
    Reppa (2008), Estimating yield curves from swap, BUBOR and FRA data, MNB Occasional Papers 73.
    """

    knots: tuple[float, ...]
    coefficients: Array
    degree: int = 3

    def _zero(self, months: Array) -> Array:
        return np.asarray(zero_basis(self.knots, self.degree, months) @ self.coefficients)

    def _forward(self, months: Array) -> Array:
        # A step curve takes at each knot the rate that leads up to it.
        inside = np.nextafter(np.minimum(months, self.knots[-1]), 0)
        return np.asarray(b_splines(self.knots, self.degree)[0](inside) @ self.coefficients)

    def summary(self) -> Summary:
        note = f"The curve has {len(self.coefficients)} parameters, on knots up to {self.knots[-1]:.4g} months."
        tables: dict[str, pd.DataFrame] = {"Rates by maturity in months": self.table()}
        return Summary(f"{'Cubic spline' if self.degree else 'Piecewise constant'} forward curve", [note], tables)
