"""Nyblom's statistic for a φ that drifts, and its distribution when φ is constant."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dnsts.core import timeline
from dnsts.core.checks import Array
from dnsts.core.polynomials import autoregression
from dnsts.curves.loadings import loading_array
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.null_model import regression_weights
from dnsts.timeseries.long_run import first_autocorrelation
from dnsts.timeseries.wild import wild_bootstrap


class DateScores(NamedTuple):
    """Each date's first and second derivative of its squared errors in φ. Both are zero on a date without a fit."""

    scores: Array
    weights: Array

    @property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.weights))

    def by_month(self, step_months: float) -> DateScores:
        """Days are added up, if they make five years."""
        months = len(self.scores) * step_months
        if step_months >= 1 or months < 60:
            return self
        starts = np.linspace(0, len(self.scores), round(months), endpoint=False).astype(int)
        return DateScores(np.add.reduceat(self.scores, starts), np.add.reduceat(self.weights, starts))

    def nyblom(self) -> float:
        scores, weights = (part[self.weights != 0] for part in self)
        scores = scores - weights * scores.sum() / weights.sum()  # a Newton step to the φ that is best for them all
        return float(np.mean(scores.cumsum() ** 2) / (scores @ scores))


class ConstantPhi(NamedTuple):
    """Scores under the null. `unit` holds those of the data's residuals on curves whose curvature is 1."""

    unit: DateScores
    mean: float
    root: float
    shocks: Array
    step_months: float

    @classmethod
    def of(cls, fit: DNSFit) -> ConstantPhi:
        residuals, months = timeline.evenly_spaced(fit.residuals).to_numpy(), fit.panel.maturities
        loadings, seen = loading_array(months, fit.phi), np.isfinite(residuals)
        # A change in φ moves only the curvature's loading in a way that the factors cannot make up for.
        bend = (loading_array(months, fit.phi**1.001) - loadings)[:, 2]
        bend = np.where(seen, bend - regression_weights(loadings, seen) @ bend @ loadings.T, 0)
        bend[seen.sum(axis=1) <= 3] = 0
        unit = DateScores(np.nansum(residuals * bend, axis=1), (bend**2).sum(axis=1))

        curvature = timeline.evenly_spaced(fit.factors)["curvature"].interpolate(limit_direction="both").to_numpy()
        centred, step = curvature - curvature.mean(), fit.panel.step_months
        rho = float(first_autocorrelation(centred))
        root = max(min(rho + (1 + 3 * rho) / len(centred), 0.995**step), fit.phi**step)  # with Kendall's correction
        return cls(unit, curvature.mean(), root, centred - root * np.r_[0, centred[:-1]], step)

    def statistics(self, rng: np.random.Generator, count: int) -> list[float]:
        paths = self.mean + autoregression(self.root, wild_bootstrap(rng, self.shocks, count))
        drawn = (DateScores(path * self.unit.scores, path**2 * self.unit.weights) for path in paths)
        return [one.by_month(self.step_months).nyblom() for one in drawn]
