"""Term premia by Adrian, Crump and Moench's regressions."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks, limits, timeline
from dnsts.core.checks import Array
from dnsts.core.inference import Estimated, Inference
from dnsts.core.parallel import run_tasks
from dnsts.core.plotting import Ax, Figure
from dnsts.core.polynomials import largest_root
from dnsts.core.results import Summary
from dnsts.errors import ConvergenceWarning, EstimationError, InputError
from dnsts.io.formats.file_kinds import Source
from dnsts.io.reader import Yields, as_panel
from dnsts.io.surveys import read_surveys
from dnsts.models.acm._grid import POOR_FIT_BP, Grid, with_funds_rate
from dnsts.models.acm._regressions import FEWEST_MONTHS, PERCENT_A_YEAR, Affine
from dnsts.panel import YieldPanel, at_frequency, known_maturities, maturity_label
from dnsts.projection.expectations import Expectations, LinearRates, sensitivity_sentence, with_bands
from dnsts.projection.premium import TermPremium
from dnsts.timeseries.var.bootstrap import Persistence

_NO_FIT_BP = 1000


def _least_squares(grid: pd.DataFrame, n_factors: int) -> Affine:
    rates = grid.to_numpy() / PERCENT_A_YEAR
    model = Affine.estimate(rates, n_factors)
    if model.miss_bp(rates) > _NO_FIT_BP:
        raise EstimationError(
            f"ACM's bond prices explode on the yields of {timeline.span(grid.index)}; use a smaller n_factors."
        )
    return model


def _expectations(model: Affine, grid: pd.DataFrame) -> Expectations:
    factors = model.factors(grid.to_numpy() / PERCENT_A_YEAR)
    rates = LinearRates(factors, PERCENT_A_YEAR * model.short_rate)
    persistence = Persistence(factors, model.transition)
    return Expectations(pd.DataFrame(factors, grid.index), model.true_dynamics, rates, persistence)


def _estimate(grid: pd.DataFrame, n_factors: int, bias_correction: bool, seed: int) -> Affine:
    model = _least_squares(grid, n_factors)
    return model.under(_expectations(model, grid).revised(bias_correction, None, 0, seed)[0])


def _last_month(
    past: pd.DataFrame, n_factors: int, bias_correction: bool, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    return _split(_estimate(past, n_factors, bias_correction, seed), past.iloc[-1:])


def _shown(grid: pd.DataFrame, maturities: ArrayLike | None) -> pd.Index:
    return grid.columns if maturities is None else known_maturities(grid.columns, np.ravel(maturities))


def _neutral_yields(rows: Array, states: Array, loadings: Array) -> Array:
    return np.asarray(states[rows] @ loadings.swapaxes(-1, -2))


def _split(model: Affine, grid: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fitted and risk-neutral yields."""
    states = model.states(grid.to_numpy() / PERCENT_A_YEAR)
    fitted, neutral = (
        pd.DataFrame(states @ loadings.T, grid.index, grid.columns, copy=False)
        for loadings in (model.pricing_loadings, model.yield_loadings(*model.true_dynamics))
    )
    return fitted, neutral


class ACM:
    """An affine term-structure model, estimated by three regressions on monthly data.

    The factors x are principal components of the yields, and follow a VAR(1). Each bond's excess return is
    β′(λ0 + λ1 x(t)) − ½ (β′Σβ + σ²) + β′v(t+1) + error, where v is the VAR's shock. A term premium is the fitted
    yield less the one that λ0 = λ1 = 0 would give.

    Parameters
    ----------
    panel
        Daily or weekly yields are taken at month ends. Unless the panel has zero yields at every month up to
        `longest`, they come from curves fitted to it.
    n_factors
        At most; fitted curves with common decays have only three or four.
    longest
        In months; by default 120, or as far as the panel goes.
    funds_rate
        The monthly federal funds rate, for the New York Fed's treatment of the short rate: before 1982, the 1-month
        yield is its fitted value from a regression on that rate over the later dates.

    Examples
    --------
    >>> import dnsts
    >>> fit = ACM(dnsts.datasets.us_monthly()).fit()
    >>> fit.term_premium([24, 120]).premium.shape
    (834, 2)

    References
    ----------
    Adrian, Crump and Moench (2013), Journal of Financial Economics 110, 110-138.
    """

    def __init__(
        self, panel: Yields, *, n_factors: int = 5, longest: int | None = None, funds_rate: pd.Series | None = None
    ) -> None:
        self.panel = at_frequency(as_panel(panel), "last")
        if self.panel.step_months != 1:
            raise InputError(f"ACM needs monthly returns, and the panel is {self.panel.frequency}; use finer data.")
        self.n_factors, self.funds_rate = checks.integer("n_factors", n_factors, 1, 8), funds_rate
        reach = int(self.panel.maturities.max() + 1e-6)
        if reach < 60:
            raise InputError(f"ACM needs yields out to 5 years; the longest here is {maturity_label(reach)}.")
        self.longest = checks.integer("longest", min(120, reach) if longest is None else longest, 60, reach)

    def fit(self, *, bias_correction: bool = False, surveys: Source | None = None, seed: int = 0) -> ACMFit:
        """Estimate the model on the whole sample.

        Parameters
        ----------
        bias_correction, seed
            Least squares understate the factors' persistence, and so make the premia move too much with the level
            of rates. Correct that by simulation, as Bauer, Rudebusch and Wu (2012) do, keeping the VAR stationary.
        surveys
            Anchor the VAR to survey forecasts of the short rate, given as `read_surveys` takes them.
        """
        builder, grid, notes = Grid.suiting(self.panel, self.longest, self.n_factors)
        grid, on_short_rate = with_funds_rate(grid, self.funds_rate)
        model, table = _least_squares(grid, self.n_factors), None if surveys is None else read_surveys(surveys)
        var, _, revisions = _expectations(model, grid).revised(bias_correction, table, 0, seed)
        notes += [*on_short_rate, *revisions]
        fit = ACMFit(self.panel, grid, bias_correction, table, tuple(notes), model.under(var), model, builder)
        for fault in fit._faults():
            warnings.warn(fault, ConvergenceWarning, stacklevel=2)
        return fit

    def real_time(
        self,
        start: Any = None,
        *,
        maturities: ArrayLike | None = None,
        bias_correction: bool = False,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> TermPremium:
        """Each month's split as it would have been estimated in that month, from `start` on.

        By default that is the middle of the sample. Any fitted curves keep the decays that suited the data then.
        """
        dates = self.panel.dates
        first = dates[timeline.within(dates, dates[len(dates) // 2] if start is None else start, None)][0]
        if dates.get_loc(first) < FEWEST_MONTHS:
            raise EstimationError(f"Real-time estimates need {FEWEST_MONTHS} months before their start.")
        builder = Grid.suiting(self.panel.select(end=first), self.longest, self.n_factors)[0]
        grid, notes = builder(self.panel)
        pasts = [with_funds_rate(grid.loc[:date], self.funds_rate)[0] for date in grid.dropna().loc[first:].index]
        work = partial(_last_month, n_factors=self.n_factors, bias_correction=bias_correction, seed=seed)
        rows = run_tasks(work, pasts, description="Months", n_jobs=n_jobs)
        fitted, neutral = (pd.concat(frames).reindex(grid.loc[first:].index) for frames in zip(*rows, strict=True))
        shown = _shown(grid, maturities)
        return TermPremium(fitted[shown], neutral[shown], notes, real_time=True)


@dataclass(frozen=True, eq=False, repr=False)
class ACMFit(Estimated):
    """The result of `ACM.fit`. Its `pvalues` and `conf_int` are those of the prices of risk.

    Attributes
    ----------
    panel
        The monthly yields.
    grid
        The zero yields that it used, by date and month of maturity.
    bias_correction, surveys, notes
        What was done to the VAR, and sentences on that and on the data.
    """

    panel: YieldPanel
    grid: pd.DataFrame
    bias_correction: bool
    surveys: pd.DataFrame | None
    notes: tuple[str, ...]
    _model: Affine
    _unrevised: Affine
    _builder: Grid

    @property
    def name(self) -> str:
        """With what was done to the VAR."""
        treatments = {"bias corrected": self.bias_correction, "anchored to surveys": self.surveys is not None}
        return ", ".join(["ACM", *(name for name, used in treatments.items() if used)])

    @property
    def factors(self) -> pd.DataFrame:
        """Principal components with a variance of 1."""
        values = self._model.factors(self.grid.to_numpy() / PERCENT_A_YEAR)
        return pd.DataFrame(values, self.grid.index, [f"pc{k + 1}" for k in range(values.shape[1])])

    @property
    def fitted(self) -> pd.DataFrame:
        """The model's zero yields, shaped like `grid`."""
        return _split(self._model, self.grid)[0]

    @property
    def risk_neutral(self) -> pd.DataFrame:
        """The yields if risk had no price: the mean expected short rate, less a small term for convexity."""
        return _split(self._model, self.grid)[1]

    @cached_property
    def rmse(self) -> float:
        """Of the fitted yields against the grid, in percentage points."""
        return self._model.miss_bp(self.grid.to_numpy() / PERCENT_A_YEAR) / 100

    @property
    def transition(self) -> pd.DataFrame:
        """Of the factors' VAR, with a row for each equation."""
        return pd.DataFrame(self._model.transition, self.factors.columns, self.factors.columns)

    @property
    def max_root(self) -> float:
        """The largest modulus of the VAR's roots."""
        return float(largest_root(self._model.transition))

    @property
    def prices_of_risk(self) -> pd.DataFrame:
        """λ0 and λ1, with a row for each factor's shock."""
        return pd.DataFrame(self._model.risk, self.factors.columns, ["const", *self.factors])

    @property
    def std_errors(self) -> pd.DataFrame:
        """Of the `prices_of_risk`. They are those of least squares, also where the VAR was corrected or anchored."""
        return pd.DataFrame(self._model.risk_errors, self.factors.columns, ["const", *self.factors], copy=True)

    @property
    def _inference(self) -> Inference:
        return Inference(self.prices_of_risk, self.std_errors)

    @property
    def expected_returns(self) -> pd.DataFrame:
        """On each bond over the next month, above the short rate, in percent a year. Jensen's term is included."""
        model = self._model
        exposures = np.insert(model.log_prices(*model.pricing_dynamics)[:-1, 1:], 0, 0.0, axis=0)
        returns = model.states(self.grid.to_numpy() / PERCENT_A_YEAR) @ (exposures @ model.risk).T
        return pd.DataFrame(PERCENT_A_YEAR * returns, self.grid.index, self.grid.columns)

    def term_premium(
        self,
        maturities: ArrayLike | None = None,
        *,
        on: YieldPanel | None = None,
        level: float | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
    ) -> TermPremium:
        """The fitted yields, split into risk-neutral yields and premia.

        Parameters
        ----------
        maturities
            Whole months; by default all.
        on
            Other dates to split with these estimates, such as every day of the panel.
        level, reps, seed, n_jobs
            Add bootstrap bands for the uncertainty about the VAR. They allow for its bias whether or not the
            estimate does, so an uncorrected estimate may lie off their centre.
        """
        model, grid = self._model, self.grid if on is None else self._builder(as_panel(on))[0]
        shown = _shown(grid, maturities)
        fitted, neutral = (frame[shown] for frame in _split(model, grid))
        result = TermPremium(fitted, neutral, (*self._faults(), *self.notes), sensitivity=self._sensitivity)
        if level is None:
            return result
        count = checks.integer("reps", reps, 19, limits.DRAWS)
        draws = _expectations(self._unrevised, self.grid).revised(self.bias_correction, self.surveys, count, seed)[1]
        loadings = model.yield_loadings(*draws)[:, grid.columns.get_indexer(shown)]
        neutral = partial(_neutral_yields, states=model.states(grid.to_numpy() / PERCENT_A_YEAR), loadings=loadings)
        return with_bands(result, neutral, level, count, n_jobs)

    def _faults(self) -> list[str]:
        faults = []
        if 100 * self.rmse > POOR_FIT_BP:
            faults.append(
                f"The model misses the yields by {100 * self.rmse:.3g} basis points, so its premia are not reliable. "
                "Try another n_factors, a longer sample or a shorter `longest`."
            )
        if self.max_root >= 1:
            faults.append(
                f"The factors' VAR is explosive (root {self.max_root:.4f}), so distant expected rates diverge. "
                "Use a longer sample, or bias_correction=True, which keeps it stationary."
            )
        return faults

    def _headline(self, split: TermPremium) -> str:
        longest, last = split.yields.columns[-1], split.yields.dropna().index[-1]
        row = split.to_frame().loc[(last, longest)]
        return (
            f"On {timeline.label(last, self.panel.dates)} the {maturity_label(longest)} premium is "
            f"{row['premium']:.2f} points by {self.name}, with a {split.level:.0%} band from {row['lower']:.2f} to "
            f"{row['upper']:.2f}."
        )

    def _description(self) -> str:
        known = self.grid.dropna()
        return (
            f"{self.factors.shape[1]} factors fit {len(known):,} months, {timeline.span(known.index)}, with an RMSE of "
            f"{100 * self.rmse:.1f} basis points. The VAR's largest root is {self.max_root:.4f}."
        )

    def summary(self) -> Summary:
        last = self.grid.dropna().index[-1]
        split = self.term_premium(self.grid.columns[11::12].union(self.grid.columns[-1:]), level=0.9)
        notes = [self._headline(split), self._description(), self._sensitivity(), *split.notes]
        tables = {
            f"Yields on {timeline.label(last, self.panel.dates)}": split.to_frame().loc[last],
            "Prices of risk": self.prices_of_risk,
        }
        return Summary(f"ACM term premia of {self.panel.name}", notes, tables)

    def _sensitivity(self) -> str:
        count, longest, later = self.factors.shape[1], self.grid.columns[-1], self.grid.iloc[len(self.grid) // 2 :]
        others = {}
        if self.bias_correction or self.surveys is not None:
            others["with plain least squares"] = self.grid, False
        else:
            others["with a correction for bias"] = self.grid, True
        if later[1].diff().count() >= FEWEST_MONTHS:
            others["on the later half of the sample alone"] = later, self.bias_correction
        premium, changes = (self.fitted - self.risk_neutral)[longest], {}
        for name, (grid, corrected) in others.items():
            with suppress(EstimationError):  # half of the sample may have no estimate
                fitted, neutral = _split(_estimate(grid, count, corrected, 0), grid)
                changes[name] = (fitted - neutral)[longest] - premium
        return sensitivity_sentence(longest, changes)

    def plot(self, *, ax: Ax = None) -> Figure:
        """The split of the longest yield, with a 90% band for its premium."""
        return self.term_premium(self.grid.columns[-1:], level=0.9).plot(ax=ax)
