"""An estimated shadow-rate model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz
from scipy.special import ndtri

from dnsts import _checks, _limits, _plotting, _time
from dnsts._checks import Array
from dnsts._polynomials import largest_root
from dnsts.panel import YieldPanel, maturity_index
from dnsts.projection.premium import TermPremium
from dnsts.results import LikelihoodFit, Summary
from dnsts.shadow._estimation import Likelihood, climb
from dnsts.shadow._pricing import SHADOW, Parameters, averages

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST = 120
_LIFTOFF_MONTHS, _LIFTOFF_PATHS = 240, 1000
_BOUND_SHIFT = 0.1
_DEEPEST = 15


@dataclass(frozen=True, eq=False, repr=False)
class ShadowRateFit(LikelihoodFit):
    """`forwards` are the one-month forward rates that were fitted. Everything by date is filtered, not smoothed."""

    panel: YieldPanel
    forwards: pd.DataFrame
    converged: bool
    notes: tuple[str, ...]
    _likelihood: Likelihood
    _point: Array

    @cached_property
    def _parameters(self) -> Parameters:
        return self._likelihood.parameters(self._point)

    @cached_property
    def _filtered(self) -> tuple[Array, Array]:
        _, states, covariances = self._likelihood.filtered(self._point)
        states[self.forwards.isna().all(axis=1)] = np.nan
        return states, covariances

    @property
    def loglik(self) -> float:
        return self._likelihood(self._point)

    @property
    def n_params(self) -> int:
        return len(self._point)

    @property
    def nobs(self) -> int:
        return int(self.forwards.notna().any(axis=1).sum())

    @property
    def params(self) -> pd.Series:
        """The pricing roots, the shadow rate's long-run mean under them, the errors' sd and the latest bound."""
        p = self._parameters
        delta0 = np.nan if self._likelihood.unit_root else p.delta0
        return pd.Series(
            {"rho1": p.rho1, "rho2": p.rho2, "delta0": delta0, "error_sd": p.error_sd, "lower_bound": p.bounds[-1]}
        )

    @property
    def lower_bound(self) -> pd.Series:
        return pd.Series(self._parameters.bounds, self.forwards.index, name="lower_bound", copy=True)

    @property
    def shadow_rate(self) -> pd.Series:
        return pd.Series(self._filtered[0] @ SHADOW, self.forwards.index, name="shadow_rate")

    def interval(self, level: float = 0.9) -> pd.DataFrame:
        """The filter's band for the shadow rate. It takes the parameters and the bound as known."""
        half = ndtri((1 + _checks.between("level", level, 0, 1)) / 2) * np.sqrt(self._filtered[1] @ SHADOW @ SHADOW)
        return pd.DataFrame({"lower": self.shadow_rate - half, "upper": self.shadow_rate + half})

    def term_premium(self, maturities: ArrayLike | None = None) -> TermPremium:
        """The fitted zero yields and the mean expected short rate, which both respect each date's bound.

        By default at the panel's maturities up to 10 years, which is as far as the model was fitted.
        """
        within = self.panel.maturities[self.panel.maturities <= _LONGEST]
        index, p, states = (
            maturity_index(within if maturities is None else maturities),
            self._parameters,
            self._filtered[0],
        )
        months = _checks.months(index)
        _checks.at_most("The longest maturity", months.max(), _limits.MONTHS)
        count = int(np.ceil(months.max())) + 1
        monthly = p.forwards(states, p.bounds[:, None], count), p.expected_short_rates(states, count)
        yields, expected = (pd.DataFrame(averages(rates, months), self.forwards.index, index) for rates in monthly)
        return TermPremium(yields, expected, (*self._faults(), *self.notes))

    @property
    def fitted(self) -> pd.DataFrame:
        """Zero yields at the panel's maturities up to 10 years."""
        return self.term_premium().yields

    def liftoff(self, *, seed: int = 0) -> pd.DataFrame:
        """For each date at the bound: the simulated months until the shadow rate first passes it, counted up to 240."""
        at_bound = (self.shadow_rate < self.lower_bound).to_numpy()
        means, responses = self._parameters.expected_shadow(self._filtered[0][at_bound], _LIFTOFF_MONTHS + 1)
        rng = np.random.default_rng(_checks.integer("seed", seed))
        noise = sum(
            rng.standard_normal((_LIFTOFF_PATHS, _LIFTOFF_MONTHS)) @ np.triu(toeplitz(response[:-1]))
            for response in responses.T
        )
        rows = []
        for mean, bound in zip(means, self._parameters.bounds[at_bound], strict=True):
            months = 1 + np.cumprod(mean[1:] + noise < bound, axis=1)[:, :-1].sum(axis=1)
            rows.append([months.mean(), *np.quantile(months, [0.5, 0.05, 0.95])])
        return pd.DataFrame(rows, self.forwards.index[at_bound], ["mean", "median", "5%", "95%"], dtype=float)

    @cached_property
    def bound_sensitivity(self) -> pd.DataFrame:
        """The shadow rate when the model is fitted again with the bound 0.1 points lower, and higher."""
        point, rates = self._point[:-1] if self._likelihood.bounds is None else self._point, {}
        for shift in (-_BOUND_SHIFT, _BOUND_SHIFT):
            shifted = replace(self._likelihood, bounds=self._parameters.bounds + shift)
            rates[shift] = shifted.filtered(climb(shifted, point, 4)[0])[1] @ SHADOW
        return pd.DataFrame(rates, self.forwards.index).rename_axis(columns="shift")

    def _faults(self) -> list[str]:
        faults, p = [], self._parameters
        if not self.converged:
            faults.append("The shadow-rate search did not converge; try a fixed lower_bound, or another sample.")
        under = (self.forwards.min(axis=1) < self.lower_bound - 0.25).sum()
        if under > 0.05 * self.nobs:
            faults.append(
                f"In {under} months a forward rate is over 0.25 points under the bound, which the model cannot fit. "
                "Lower the bound, or give one by date."
            )
        if (self.lower_bound - self.shadow_rate).max() > _DEEPEST:
            faults.append(
                f"The shadow rate falls to {self.shadow_rate.min():.0f}%, so the data do not pin it down. "
                "Give a lower_bound, add short maturities, or add years in which rates were above the bound."
            )
        if largest_root(p.transition) > 1.001:
            faults.append("The factors' VAR is explosive, so premia and times to lift-off are not reliable.")
        return faults

    def summary(self) -> Summary:
        rate, at_bound = self.shadow_rate, self.shadow_rate < self.lower_bound
        notes = [
            f"The shadow rate is {rate.iloc[-1]:.2f}% on {_time.label(rate.index[-1])}. Its lowest was "
            f"{rate.min():.2f}%, on {_time.label(rate.idxmin())}, and it was under the bound in {at_bound.sum()} of "
            f"{len(rate)} months.",
            f"Log-likelihood {self.loglik:.2f}, with {self.n_params} parameters; the bound was "
            f"{'estimated' if self._likelihood.bounds is None else 'given'}.",
        ]
        if at_bound.any():
            lower, higher = self.bound_sensitivity.sub(rate, axis=0)[at_bound].mean()
            notes.append(
                f"In those months, a bound {_BOUND_SHIFT} points lower moves it by {lower:+.2f} points on average, "
                f"and one that much higher by {higher:+.2f}."
            )
        else:
            notes.append("Rates never reached the bound, so these data say little about it.")
        tables = {"Parameters": self.params.to_frame("value").T}
        return Summary(f"Shadow rate of {self.panel.name}", [*notes, *self._faults(), *self.notes], tables)

    def plot(self) -> Figure:
        """The shadow rate with its 90% band, the bound and the nearest forward rate."""
        figure, (axis,) = _plotting.subplots()
        band, nearest = self.interval(), self.forwards.columns[0]
        axis.fill_between(band.index, band["lower"], band["upper"], alpha=0.25, lw=0)
        axis.plot(self.shadow_rate, lw=1, label="shadow rate")
        axis.plot(self.forwards[nearest], lw=0.7, label=f"forward rate in {nearest} months")
        axis.plot(self.lower_bound, color="0.3", ls="--", lw=0.8, label="bound")
        axis.set(ylabel="percent a year")
        axis.legend(frameon=False)
        return figure
