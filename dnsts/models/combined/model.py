"""`forecast_yields`: one recommended forecast that needs no tuning."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.curves.loadings import FACTORS
from dnsts.io.reader import Yields, as_panel
from dnsts.models.combined._drifts import Drift, drifts, expected_changes
from dnsts.models.combined._history import History
from dnsts.models.combined._volatility import Spread
from dnsts.projection.forecast import PATHS, Forecast, Paths, affordable_paths, draw_paths

NAME = "combined"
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
    spread: Spread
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

    def _doubts(self, rng: np.random.Generator) -> Array:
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
        departures = self._observed(self.spread.departures(rng, drawn, self._total), _SHARE_OF_THE_WAY[history.basis])
        if history.basis == "month ends":  # the days between two month ends have their own noise
            departures += self.spread.shocks(rng, drawn, self.steps) / 12**0.5
        yields = mean + departures + self._doubts(rng)[rng.integers(_COEFFICIENT_DRAWS, size=drawn)]
        # Each path has its own bound. What lies above it is scaled so that the bound leaves the mean as it is.
        floors = self._lowest - rng.exponential(size=(drawn, 1, 1)) * self.spread.floor_margins(self.steps)
        above = np.maximum(yields - floors, 0)
        yields = (floors + above * (mean - floors.mean(axis=0)) / above.mean(axis=0))[:count]
        return Paths(yields, yields @ np.linalg.pinv(history.loadings).T)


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
    panel = as_panel(panel)
    checks.integer("steps", steps, 1, limits.STEPS)
    count = affordable_paths(checks.integer("paths", paths, 100, limits.DRAWS), steps, len(panel.maturities))
    history = History.of(panel)
    combination = _Combination(history, drifts(history), Spread.of(history), steps)
    sample, mean = draw_paths(combination, count, seed, n_jobs), combination.mean()
    dates, columns = timeline.future_dates(panel.dates, steps), panel.yields.columns
    intervals = "The intervals allow for recent volatility, parameter uncertainty and a lower bound."
    return Forecast(
        model=NAME,
        mean=pd.DataFrame(mean, dates, columns),
        sd=pd.DataFrame(sample.yields.std(axis=0), dates, columns),
        factors=pd.DataFrame(mean @ np.linalg.pinv(history.loadings).T, dates, FACTORS),
        factor_sd=pd.DataFrame(sample.variables.std(axis=0), dates, FACTORS),
        level=checks.between("level", level, 0, 1),
        panel=panel,
        notes=(f"{_STARTS[history.basis]} {intervals}", panel.nature),
        sample=sample,
        simulator=combination,
    )
