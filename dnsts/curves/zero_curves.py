"""Zero yields at maturities that a panel lacks, from curves fitted to it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts.core import plotting
from dnsts.core.checks import Array
from dnsts.core.silencing import silenced
from dnsts.curves.fitting import CurveFits, fit_curves
from dnsts.errors import DnstsWarning
from dnsts.panel import YieldPanel

_SAMPLED_DATES = 120
_EXACT_BP = 0.1
# Quicker decays would let the curve swing freely below the shortest observed maturity.
_TAU_RANGE_YEARS, _STEADY_TAUS_YEARS = (0.5, 15.0), (1.5, 15.0)


def _fitted(panel: YieldPanel, model: str, **options: object) -> CurveFits:
    with silenced(DnstsWarning):  # about single parameters, which matter here only through the curve
        return fit_curves(panel.to_continuous(), model, kind=panel.kind or "zero", **options)  # type: ignore[arg-type]


@dataclass(frozen=True)
class ZeroCurves:
    """A way to fit each date by itself: with fixed `taus_years`, or with the date's own if they are None.

    `steady` keeps a date's own decays slow and apart, so that its forward rates do not swing at the short end.
    """

    model: str
    taus_years: tuple[float, ...] | None
    steady: bool = False

    @classmethod
    def candidates(cls, panel: YieldPanel) -> Iterator["ZeroCurves"]:
        """From the closest to the steadiest. A publisher's own Svensson curves are recovered as they are."""
        counts = panel.yields.count(axis=1)
        some = panel.yields.loc[plotting.spread(counts.index[counts >= min(3, counts.max())], _SAMPLED_DATES)]
        sample, usual = YieldPanel(some, "Some dates", **panel._facts()), counts[counts > 0].quantile(0.05)
        if usual >= 7 and _fitted(sample, "svensson").diagnostics["rmse_bp"].median() < _EXACT_BP:
            yield cls("svensson", None)
        if counts.max() < 4:
            yield cls("nelson_siegel", (1.5,))  # three yields say nothing about the decay
            return
        for model in ["svensson"] * int(usual >= 6 and panel.maturities[0] <= 6) + ["nelson_siegel"]:
            params = _fitted(sample, model, common_decay=True, tau_range_years=_TAU_RANGE_YEARS, min_ratio=2).params
            yield cls(model, tuple(params.filter(like="tau").dropna().iloc[0]))

    def fit(self, panel: YieldPanel) -> CurveFits:
        limits = {"tau_range_years": _STEADY_TAUS_YEARS, "min_ratio": 2} if self.steady else {}
        return _fitted(panel, self.model, taus_years=self.taus_years, **limits)

    def __call__(self, panel: YieldPanel, months: Array) -> pd.DataFrame:
        """NaN on the dates that have too few yields."""
        return self.fit(panel).to_panel(months).yields.reindex(panel.dates)

    def __str__(self) -> str:
        name = self.model.title().replace("_", "-")
        if self.taus_years is None:
            return f"{name} curves"
        return f"{name} curves with τ = {' and '.join(f'{tau:.2f}' for tau in self.taus_years)} years"


def observed_range(panel: YieldPanel) -> tuple[Array, Array]:
    """Each date's shortest and longest maturity, as columns."""
    seen, months = panel.yields.notna().to_numpy(), panel.maturities
    return np.where(seen, months, np.inf).min(axis=1)[:, None], np.where(seen, months, -np.inf).max(axis=1)[:, None]
