"""The sum of squared errors as a function of φ, its minimum, and that minimum's standard error.

The search is in u = log λ = log(−log φ), in which the sum of squares is much nearer a parabola than in φ.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.special import stdtrit

from dnsts.core.checks import Array
from dnsts.core.compounding import Quoting
from dnsts.curves.durations import par_duration
from dnsts.curves.loadings import loading_array
from dnsts.curves.par_bonds import fit_par_yields
from dnsts.models.two_stage.cross_section import CrossSections
from dnsts.models.two_stage.phi_grid import REFINEMENT_LIMITS
from dnsts.timeseries.long_run import cosine_count, cosine_covariance, cosine_transforms

_STEP = 1e-2
_PRECISION = 1e-4


def to_phi(u: float) -> float:
    return float(np.exp(-np.exp(u)))


def from_phi(phi: float) -> float:
    return float(np.log(-np.log(phi)))


SCAN = np.linspace(from_phi(REFINEMENT_LIMITS[1]), from_phi(REFINEMENT_LIMITS[0]), 38)


class SquaredErrors:
    """Of dates that all identify three factors. Zero yields sit at `months`; `par` yields are priced as bonds."""

    def __init__(self, yields: Array, months: Array, par: Quoting | None = None) -> None:
        self._yields, self._months, self._par = yields, months, par
        self._zero: Array | None = None  # for par yields, the last curves fitted, from which the next fit starts
        # For par yields, the fit at their durations is only the first approximation.
        placed = (
            par_duration(months, yields, frequency=par.coupons_a_year or 2)
            if par
            else np.broadcast_to(months, yields.shape)
        )
        self._sections = CrossSections(yields, placed, np.arange(len(yields)))

    def fit(self, phi: float) -> tuple[Array, Array]:
        """The factors and the residuals."""
        if self._par is None:
            linear = self._sections.solve(phi, "discrete")
            return linear.factors, linear.residuals
        loadings = loading_array(self._months, phi)
        if self._zero is None:
            across = pd.DataFrame(self._yields).interpolate(axis=1, limit_direction="both")
            self._zero = across.to_numpy()
        start = self._zero @ np.linalg.pinv(loadings, rcond=1e-4).T
        factors, residuals = fit_par_yields(self._yields, self._months, phi, start, self._par)
        self._zero = factors @ loadings.T
        return factors, residuals

    def by_date(self, u: float) -> Array:
        """Infinite for a date that is singular at this φ."""
        factors, residuals = self.fit(to_phi(u))
        return np.where(np.isnan(factors[:, 0]), np.inf, np.nansum(residuals**2, axis=1))

    def scan(self) -> Array:
        """The linear fit's sum of squares at each point of `SCAN`."""
        return np.nan_to_num([self._sections.solve(to_phi(u), "discrete").sse.sum() for u in SCAN], nan=np.inf)


def minimum(errors: SquaredErrors, scanned: Array) -> float:
    """The u with the least sum of squares. Each dip of the scan that comes near the lowest is followed down."""
    padded = np.r_[np.inf, scanned, np.inf]
    dips = np.flatnonzero((scanned <= padded[:-2]) & (scanned <= padded[2:]) & (scanned <= 1.3 * scanned.min()))

    def total(u: float) -> float:
        return min(float(errors.by_date(u).sum()), 1e100)

    def best_between(low: float, high: float) -> tuple[float, float, bool]:
        search = minimize_scalar(total, bounds=np.clip([low, high], SCAN[0], SCAN[-1]), options={"xatol": _PRECISION})
        return search.fun, float(search.x), min(search.x - low, high - search.x) > 10 * _PRECISION

    width = SCAN[1] - SCAN[0]
    _, u, inside = min(best_between(SCAN[at] - width, SCAN[at] + width) for at in dips[np.argsort(scanned[dips])[:3]])
    for _ in SCAN:  # the minimum for par bonds can lie outside the bracket of their approximation
        if inside:
            break
        _, u, inside = best_between(u - width, u + width)
    return u


@dataclass(frozen=True)
class Derivatives:
    """Each step's first and second derivative of its sum of squares at `u`; zero where there is no fitted date."""

    u: float
    scores: Array
    curvatures: Array
    step_months: float

    @classmethod
    def of(cls, errors: SquaredErrors, u: float, fitted: Array, step_months: float) -> "Derivatives":
        below, at, above = (errors.by_date(u + k * _STEP).clip(max=1e100) for k in (-1, 0, 1))
        scores, curvatures = np.zeros((2, len(fitted)))
        scores[fitted], curvatures[fitted] = (above - below) / (2 * _STEP), (above - 2 * at + below) / _STEP**2
        return cls(u, scores, curvatures, step_months)

    @property
    def degrees(self) -> int:
        return cosine_count(self.scores, self.step_months)

    @property
    def std_error(self) -> float:
        """Of u, allowing for any dependence between the errors of one date or of nearby dates."""
        if np.count_nonzero(self.curvatures) < 2 or not self.curvatures.sum() > 0:
            return np.inf
        # Where a few years hold most of the information, fitting u has used up a part of the slow waves.
        used_up = np.mean(cosine_transforms(self.curvatures / self.curvatures.sum(), self.degrees) ** 2)
        variance = cosine_covariance(self.scores[None], self.degrees).item() / max(1 - used_up, 0.25)
        return float(np.sqrt(variance) / self.curvatures.sum())

    def interval(self, level: float) -> tuple[float, float]:
        """For φ, within the range searched.

        The information on φ is uneven through time, which ties the waves together, so each counts for two thirds.
        """
        margin = np.inf if np.isinf(self.std_error) else stdtrit(2 / 3 * self.degrees, (1 + level) / 2) * self.std_error
        margin = max(margin, _PRECISION)
        return to_phi(min(self.u + margin, SCAN[-1])), to_phi(max(self.u - margin, SCAN[0]))
