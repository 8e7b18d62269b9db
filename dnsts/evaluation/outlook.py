"""`outlook`: the recommended forecast with its own past record, as the commands show it."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from dnsts.core import timeline
from dnsts.core.diagnostics import Diagnostic, messages
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.silencing import silenced
from dnsts.errors import DnstsWarning, EstimationError
from dnsts.evaluation.backtesting import FEWEST_DATES, backtest
from dnsts.evaluation.scores import Backtest
from dnsts.io.reader import Yields, as_panel
from dnsts.models.combined.model import forecast_yields
from dnsts.models.registry import RECOMMENDED
from dnsts.panel import YieldPanel
from dnsts.projection.forecast import Forecast
from dnsts.projection.scenario import Scenario

_RECORD_DATES = 120
_RECORD_HORIZONS = (1, 3, 6, 12)
_RECORD_PATHS = 400


@dataclass(frozen=True, eq=False, repr=False)
class Outlook(Result):
    """The result of `outlook`. A part is None where the data are too few for it, or it was not asked for.

    Attributes
    ----------
    recommended, record
        The recommended forecast, and its backtest on these data.
    model, scenario
        The forecast of a chosen model, and the one under a scenario.
    """

    recommended: Forecast | None
    record: Backtest | None
    model: Forecast | None
    scenario: Forecast | None

    @property
    def leading(self) -> Forecast:
        """The recommended forecast, or the model's if there is none."""
        return next(forecast for forecast in (self.recommended, self.model) if forecast is not None)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The reasons to doubt any of the forecasts."""
        forecasts = [one for one in (self.recommended, self.model, self.scenario) if one is not None]
        return tuple(dict.fromkeys(found for one in forecasts for found in one.diagnostics))

    @property
    def findings(self) -> list[str]:
        """The recommended forecast, its record, the scenario and the chosen model, in a sentence or two each."""
        sentences = [self.leading._headline]
        if self.recommended is None:
            sentences.append("The data are too few for the recommended forecast.")
        elif self.record is None:
            sentences.append("The data are too few to show how it would have done in the past.")
        else:
            sentences.append(_record_in_words(self.record))
        if self.scenario is not None:
            sentences.append(" ".join([*self.scenario._assumptions, self.scenario._headline]))
        if self.model is not None and self.recommended is not None:
            sentences.append(f"For comparison: {self.model._headline}")
        return sentences

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the name of their CSV files. "forecast" is the chosen model's, or else the recommended one."""
        chosen = self.model or self.leading
        tables = {"forecast": chosen.to_frame(), "factor_forecast": chosen.to_frame(of="factors")}
        if self.recommended is not None:
            tables["combined_forecast"] = self.recommended.to_frame()
            tables["combined_quantiles"] = self.recommended.quantiles()
        if self.record is not None:
            tables["combined_record"] = self.record.overall.loc[RECOMMENDED]
        if self.scenario is not None:
            tables["scenario_forecast"] = self.scenario.to_frame()
        return tables

    def summary(self) -> Summary:
        summary = self.leading.summary()
        ((caption, table),) = summary.tables.items()
        for name, other in (("scenario", self.scenario), ("model", self.model)):
            if other is not None and other is not self.leading:
                table[other.model if name == "model" else name] = other.mean.iloc[-1]
        tables = {caption: table}
        if self.record is not None:
            tables["Its past record, over that of no change"] = self.record.overall.loc[RECOMMENDED]
        return Summary(summary.title, [*self.findings, *messages(self.diagnostics), *self.leading._details], tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """The fan charts of the scenario if there is one, and otherwise of the recommended forecast."""
        return (self.scenario or self.leading).plot(ax=ax)


def _record_in_words(record: Backtest) -> str:
    table, targets = record.overall.loc[RECOMMENDED], record.forecasts["target"]

    def listed(column: str, form: str = ".2f") -> str:
        return ", ".join(format(value, form) for value in table[column])

    differing = table[table["dm_pvalue"] <= 0.05]
    gaps = [f"{'gain' if row.rmse_ratio < 1 else 'loss'} at {row.Index}" for row in differing.itertuples()]
    return (
        f"Made afresh at each past date, its forecasts of {timeline.span(pd.DatetimeIndex(targets).sort_values())} "
        f"had {listed('rmse_ratio')} times the RMSE of no change at {', '.join(map(str, table.index))} steps, and its "
        f"{record.options['level']:.0%} intervals covered {listed('coverage', '.0%')}. "
        + (f"Significant at 5%: the {', '.join(gaps)}." if gaps else "No gap in RMSE is significant at 5%.")
    )


def _record(panel: YieldPanel, steps: int, level: float, seed: int, n_jobs: int | None) -> Backtest | None:
    dates = timeline.evenly_spaced(panel.yields).index
    horizons = [h for h in _RECORD_HORIZONS if h <= steps and len(dates) - FEWEST_DATES - h >= max(12, 2 * h)]
    if not horizons:
        return None

    def combined(past: YieldPanel, ahead: int) -> Forecast:
        with silenced(DnstsWarning):
            return forecast_yields(past, ahead, paths=_RECORD_PATHS, seed=seed)

    first = max(len(dates) - _RECORD_DATES, FEWEST_DATES + horizons[-1])
    try:
        record = backtest(panel, {RECOMMENDED: combined}, horizons, dates[first], level=level, n_jobs=n_jobs)
        return record if RECOMMENDED in record.overall.index else None
    except EstimationError:
        return None


def outlook(
    panel: Yields,
    steps: int = 12,
    *,
    level: float = 0.95,
    model: Forecast | None = None,
    scenario: Scenario | None = None,
    seed: int = 0,
    n_jobs: int | None = 1,
) -> Outlook:
    """`forecast_yields`, with a backtest of it over the panel's last 120 dates. `write_report` makes a page of it.

    Parameters
    ----------
    panel, steps, level, seed
        As in `forecast_yields`.
    model
        Another model's forecast to show beside it.
    scenario
        As in `Forecast.given`. It applies to the recommended forecast, unless it names a macro variable of `model`.
    n_jobs
        Workers for the backtest.

    Returns
    -------
    Outlook

    Examples
    --------
    >>> import dnsts
    >>> result = outlook(dnsts.datasets.us_monthly().select("2015"), scenario={"3M": {12: 2.0}})
    >>> result.record.overall.loc["combined"].index.tolist()
    [1, 3, 6, 12]
    """
    panel = as_panel(panel)
    recommended, record, conditional = None, None, None
    try:
        recommended = forecast_yields(panel, steps, level=level, seed=seed)
    except EstimationError:
        if model is None:
            raise
    if recommended is not None and model is not None and model.mean.equals(recommended.mean):
        model = None  # it is the recommended one
    if scenario is not None:
        baseline = Outlook(recommended, None, model, None).leading
        if model is not None and model.macro is not None and model.macro.columns.isin(list(scenario)).any():
            baseline = model
        conditional = baseline.given(scenario, seed=seed)
    if recommended is not None:
        record = _record(panel, steps, level, seed, n_jobs)
    return Outlook(recommended, record, model, conditional)
