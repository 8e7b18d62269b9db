"""`forecast_yields`: one recommended forecast that needs no tuning."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS
from dnsts.io.reader import Yields, as_panel
from dnsts.models.combined._drifts import Drift, drifts, expected_changes
from dnsts.models.combined._history import History
from dnsts.models.combined._volatility import ForecastVolatility
from dnsts.models.contract import Entries, ModelSpec, State
from dnsts.models.registry import RECOMMENDED
from dnsts.panel import YieldPanel
from dnsts.projection.extension import extended
from dnsts.projection.forecast import PATHS, Forecast, Paths, simulated_forecast

_COEFFICIENT_DRAWS = 100
# A period's mean lies this share of the way from the last period's end to its own. Where the ends are only estimated
# from the means, the estimate takes in more of each surprise.
_SHARE_OF_THE_WAY = {"points": 1.0, "month ends": 0.5, "means": 1 / (3 - 3**0.5)}
_STARTS = {
    "points": "It starts from the last observed yields.",
    "month ends": "It forecasts monthly means, and starts from the last day's yields.",
    "means": "It forecasts period means, and starts from where the last means suggest that the period ended.",
}


@dataclass(frozen=True)
class _Combination:
    history: History
    drifts: list[Drift]
    volatility: ForecastVolatility
    steps: int

    @property
    def _total(self) -> int:
        return self.history.skipped + self.steps

    @property
    def _lowest(self) -> float:
        """Zero is a bound to reckon with only until the data have gone below it."""
        return min(0.0, self.history.lowest, float(self.history.latest.min()))

    def _observed(self, changes: Array, share: float) -> Array:
        """From changes up to each period's end to those of what the panel records, without the skipped steps."""
        within = np.diff(changes, axis=-2, prepend=0)
        return np.asarray(changes - (1 - share) * within)[..., self.history.skipped :, :]

    def _expected(self, factor_changes: Array) -> Array:
        return self._observed(factor_changes, 1.0 if self.history.basis == "points" else 0.5) @ self.history.loadings.T

    def mean(self) -> Array:
        """The models count equally, which has proved hard to beat with weights estimated from a few decades."""
        paths = expected_changes(self.history, np.array([drift.coefficients for drift in self.drifts]), self._total)
        return np.maximum(self.history.latest + self._expected(paths.mean(axis=0)), self._lowest)

    def _parameter_draws(self, rng: np.random.Generator) -> Array:
        """Departures from the mean under other weights on the models, and other values of their coefficients."""
        drawn = [
            drift.coefficients
            + (rng.standard_normal((_COEFFICIENT_DRAWS, drift.root.shape[1])) @ drift.root.T).reshape(-1, 3, 5)
            for drift in self.drifts
        ]
        weights = rng.dirichlet(np.ones(len(drawn)), _COEFFICIENT_DRAWS)
        paths = np.einsum("dm,mdsk->dsk", weights, expected_changes(self.history, np.array(drawn), self._total))
        return self._expected(paths - paths.mean(axis=0))

    def __call__(self, rng: np.random.Generator, count: int) -> Paths:
        history, mean, drawn = self.history, self.mean(), max(count, 200)
        departures = self._observed(
            self.volatility.departures(rng, drawn, self._total), _SHARE_OF_THE_WAY[history.basis]
        )
        if history.basis == "month ends":  # the days between two month ends have their own noise
            departures += self.volatility.shocks(rng, drawn, self.steps) / 12**0.5
        yields = mean + departures + self._parameter_draws(rng)[rng.integers(_COEFFICIENT_DRAWS, size=drawn)]
        # Each path has its own bound. What lies above it is scaled so that the bound leaves the mean as it is.
        floors = self._lowest - rng.exponential(size=(drawn, 1, 1)) * self.volatility.floor_margins(self.steps)
        above = np.maximum(yields - floors, 0)
        yields = (floors + above * (mean - floors.mean(axis=0)) / above.mean(axis=0))[:count]
        return Paths(yields, yields @ np.linalg.pinv(history.loadings).T)


@dataclass(frozen=True, eq=False, repr=False)
class CombinedFit:
    """The recommended forecast, ready to be made. It has no parameters to keep, so `update` estimates afresh."""

    panel: YieldPanel
    _history: History
    name = RECOMMENDED
    converged = True
    diagnostics = ()

    def forecast(
        self, steps: int = 12, *, level: float = 0.95, paths: int = PATHS, seed: int = 0, n_jobs: int | None = None
    ) -> Forecast:
        history, panel = self._history, self.panel
        dates = timeline.future_dates(panel.dates, checks.integer("steps", steps, 1, limits.STEPS))
        combination = _Combination(history, drifts(history), ForecastVolatility.of(history), steps)
        intervals = "The intervals allow for recent volatility, parameter uncertainty and a lower bound."
        notes = f"This forecast is an average of four models. {_STARTS[history.basis]} {intervals}", panel.nature
        forecast = simulated_forecast(self.name, panel, dates, combination, notes, level, paths, seed, n_jobs)
        mean = pd.DataFrame(combination.mean(), dates, panel.yields.columns)
        factors = (mean @ np.linalg.pinv(history.loadings).T).set_axis(FACTORS, axis=1)
        return replace(forecast, mean=mean, factors=factors)._checked((), "combined_forecast")

    def update(self, later: YieldPanel) -> "CombinedFit":
        return CombinedSpec().fit(extended(self.panel, later))

    def to_state(self) -> State:
        return State(self.panel, {RECOMMENDED: {}})


@dataclass(frozen=True, kw_only=True)
class CombinedSpec(ModelSpec):
    """It forecasts the yields as they were published, zero or par, and allows for averaging by itself."""

    def fit(self, panel: YieldPanel) -> CombinedFit:
        return CombinedFit(panel, History.of(panel))

    @classmethod
    def restore(cls, entries: Entries, panel: YieldPanel) -> CombinedFit:
        return cls().fit(panel)


def forecast_yields(
    panel: Yields, steps: int = 12, *, level: float = 0.95, paths: int = PATHS, seed: int = 0, n_jobs: int | None = None
) -> Forecast:
    """The recommended forecast of a panel's yields, with simulated paths. It has no settings to tune.

    It starts from the last observed yields, and averages four views of how they will move: no change, Alfaro's
    transition, and two regressions that are shrunk towards no change. The paths allow for recent volatility, for
    doubt about the models and their coefficients, and for a lower bound near the lowest yields so far.

    Parameters
    ----------
    panel
        The yields, zero or par. If `to_monthly` made them from daily data, the forecast starts from the last day.
    steps
        Rows of the panel ahead.
    level
        Of the intervals, which are quantiles of the paths.
    paths, seed
        How many paths to draw, and from which seed. The mean depends on neither.
    n_jobs
        Workers, which share batches of 10,000 paths.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import dnsts
    >>> forecast = forecast_yields(dnsts.datasets.us_monthly().select(end="2012"), steps=1)
    >>> lower, upper = forecast.interval(0.95)
    >>> bool(upper[3].item() - lower[3].item() < 0.6)
    True

    References
    ----------
    Bates and Granger (1969), Operational Research Quarterly, on combining forecasts. The four views are this toolkit's
    own.
    """
    return CombinedSpec().fit(as_panel(panel)).forecast(steps, level=level, paths=paths, seed=seed, n_jobs=n_jobs)
