"""The profile likelihood of the double root φ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from dnsts.core import plotting
from dnsts.core.calibration import cautions
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.timeseries.arma.arima import ArimaFit, fit_arima

_DROP = chdtri(1, 0.05) / 2


@dataclass(frozen=True, eq=False, repr=False)
class PhiProfile(Result):
    """The result of `profile_phi`.

    Attributes
    ----------
    loglik
        The highest log-likelihood of the equal-root model at each φ, per month.
    phi
        The φ that has the highest log-likelihood.
    """

    loglik: pd.Series
    phi: float

    @property
    def interval(self) -> tuple[float, float]:
        """A rough 95% range: the lowest and highest φ whose log-likelihood is within 1.92 of the maximum.

        Some values between them may be excluded, and `ranges` shows which are not.
        """
        inside = self.loglik.index[self.loglik >= self.loglik.max() - _DROP]
        return float(inside.min()), float(inside.max())

    @property
    def ranges(self) -> list[tuple[float, float]]:
        """The separate stretches of φ whose log-likelihood is within 1.92 of the maximum."""
        inside = self.loglik >= self.loglik.max() - _DROP
        stretches = inside[inside].groupby((~inside).cumsum())
        return [(float(stretch.index[0]), float(stretch.index[-1])) for _, stretch in stretches]

    def admits(self, phi: float) -> bool:
        """Whether the log-likelihood at a value of φ is within 1.92 of the maximum."""
        return bool(np.interp(phi, self.loglik.index, self.loglik) >= self.loglik.max() - _DROP)

    @property
    def _headline(self) -> str:
        low, high = self.interval
        verdict = (
            "says little about" if high - low > 0.6 else "only loosely bounds" if high - low > 0.3 else "narrows down"
        )
        parts = [f"at {a:.2f}" if round(a, 2) == round(b, 2) else f"from {a:.2f} to {b:.2f}" for a, b in self.ranges]
        note = f"With equal roots φ = {self.phi:.3f}, and values {' and '.join(parts)} fit about as well: "
        return f"{note}this series {verdict} φ."

    def summary(self) -> Summary:
        return Summary("Profile likelihood of φ", [self._headline, *cautions("phi_profile")])

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the profile, with the cut-off that gives `interval`."""
        figure, (axis,) = plotting.subplots(ax=ax, height=2.8)
        axis.plot(self.loglik - self.loglik.max())
        axis.axhline(-_DROP, color="C3", ls="--", lw=1, label="95% cut-off from χ²(1)")
        axis.set(xlabel="φ per month", ylabel="log-likelihood less its maximum")
        axis.legend(frameon=False)
        return figure


def profile_of(fit: ArimaFit) -> PhiProfile:
    from dnsts.timeseries.arma import _kernel, _search

    sample, q = fit._sample, fit.order[2]
    grid = np.union1d(np.r_[np.arange(50) / 50, 0.99, _kernel.MAX_DOUBLE_ROOT], fit.ar[0] / 2)
    optima = list(fit.optima.filter(regex=r"^ma\d").to_numpy())
    best = dict.fromkeys(grid, -np.inf)
    for sweep in (grid, grid[::-1]):  # each φ also starts from its neighbour's solution
        previous = fit.ma
        for phi in sweep:
            cancelling = np.r_[-2 * phi, phi**2, np.zeros(q)][:q]
            best_here = _search.best_at_phi(sample.y, phi, [previous, cancelling, *optima])
            best[phi], previous = max(best[phi], sample.in_units(best_here).loglik), best_here.ma
    index = pd.Index(grid ** (1 / sample.step_months), name="phi")
    loglik = pd.Series(list(best.values()), index, name="loglik")
    return PhiProfile(loglik, float(loglik.idxmax()))


def profile_phi(levels: Any, order: tuple[int, int, int] = (2, 1, 2)) -> PhiProfile:
    """The profile likelihood of φ in one series whose AR part is (1 − φL)². It shows how much the series says on φ.

    Parameters
    ----------
    levels
        The series, before any differences. A missing value is a gap.
    order
        The orders (2, d, q) of the ARIMA.

    Returns
    -------
    PhiProfile

    Examples
    --------
    >>> import dnsts
    >>> series = dnsts.datasets.us_series()["GS10"]["2000":]
    >>> profile = dnsts.profile_phi(series)
    >>> profile.admits(profile.phi)
    True

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    return profile_of(fit_arima(levels, order, equal_roots=True))
