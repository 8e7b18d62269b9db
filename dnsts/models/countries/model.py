"""The global model of Diebold, Li and Yue."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from dnsts.core import checks
from dnsts.core.diagnostics import warn_of
from dnsts.core.parallel import run_tasks
from dnsts.curves.loadings import FACTORS, given_phi
from dnsts.errors import EstimationError
from dnsts.io.panels import as_panels, by_month
from dnsts.io.reader import Yields
from dnsts.models.countries._one_factor import fit_one_factor
from dnsts.models.countries.factors import country_factors
from dnsts.models.countries.fit import GlobalFit
from dnsts.panel import YieldPanel
from dnsts.projection.forecast import Forecast


class GlobalDNS:
    """A model of many countries, in which each factor is a loading on a global factor plus a country's own part.

    Every part is an AR(1), and each of the three factors is estimated by maximum likelihood apart from the others.

    Parameters
    ----------
    panels
        Monthly or daily yields by country. They may have different months and maturities.
    phi, lam
        The decay at which all countries' factors are fitted; by default the median of their own.

    Examples
    --------
    >>> import dnsts
    >>> world = dnsts.theory.simulate_countries({"A": 0.8, "B": 0.8, "C": 0.6, "D": 0.2}, 360)
    >>> GlobalDNS(world).fit().shares.idxmin().to_dict()
    {'level': 'D', 'slope': 'D', 'curvature': 'D'}

    References
    ----------
    Diebold, Li and Yue (2008), Journal of Econometrics.
    """

    def __init__(self, panels: Mapping[str, Yields], *, phi: float | None = None, lam: float | None = None) -> None:
        self.panels, self.phi = as_panels(panels, 2), given_phi(phi, lam)

    def fit(self, *, n_jobs: int | None = None) -> GlobalFit:
        """Estimate the model. A country whose sample is too short is left out, with a warning.

        Worker processes can share the level, the slope and the curvature.
        """
        fit = self._fit(self.panels, n_jobs, errors=True)
        warn_of(fit.diagnostics)
        return fit

    def _fit(self, panels: Mapping[str, YieldPanel], n_jobs: int | None, *, errors: bool) -> GlobalFit:
        factors = country_factors(panels, self.phi)
        series = [factors.frame[factor].to_numpy() for factor in FACTORS]
        fits = run_tasks(partial(fit_one_factor, errors=errors), series, description="Factors", n_jobs=n_jobs)
        return GlobalFit(panels, factors, dict(zip(FACTORS, fits, strict=True)))

    def _forecast(self, past: YieldPanel, steps: int, name: str) -> Forecast:
        first, last = by_month(past).dates[[0, -1]]
        others = {other: by_month(panel) for other, panel in self.panels.items()}
        known = {other: (one, one.yields[first:last].count().any()) for other, one in others.items()}
        fit = self._fit(
            {other: one.select(first, last) for other, (one, has) in known.items() if has} | {name: past},
            1,
            errors=False,
        )
        if name in fit._factors.left_out:
            raise EstimationError(fit._factors.left_out[name])
        return fit.forecast(name, steps)

    def forecaster(self, name: str) -> Callable[[YieldPanel, int], Forecast]:
        """A model for `backtest` on this country's panel. At each origin it sees no country's later months."""
        checks.choice("name", name, self.panels)
        return partial(self._forecast, name=name)
