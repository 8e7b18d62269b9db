"""`outlook`: the recommended forecast with its own past record, as the commands show it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import pandas as pd

from dnsts.core import timeline
from dnsts.core.diagnostics import Diagnostic, messages
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.wording import against, in_a_list
from dnsts.errors import EstimationError
from dnsts.evaluation.backtesting import FEWEST_DATES, backtest
from dnsts.evaluation.scores import Backtest
from dnsts.io.reader import Yields, as_panel
from dnsts.models.combined.model import Replay, forecast_yields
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
            sentences.append(
                f"The data are too few for the recommended forecast, so this one is by {self.leading.model}."
            )
        elif self.record is None:
            sentences.append("The data are too few to show how it would have done in the past.")
        else:
            sentences.append(record_in_words(self.record))
        if self.scenario is not None:
            sentences.append(" ".join([*self.scenario._assumptions, self.scenario._headline]))
        if self.model is not None and self.recommended is not None:
            sentences.append(f"For comparison, here is the model “{self.model.model}”. {self.model._headline}")
        return sentences

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file. "forecast" is the chosen model's, or else the recommended one."""
        chosen = self.model or self.leading
        tables = {"forecast": chosen.to_frame(), "factor_forecast": chosen.to_frame(of="factors")}
        if chosen.macro is not None:
            tables["macro_forecast"] = chosen.to_frame(of="macro")
        if self.recommended is not None:
            tables["combined_forecast"] = self.recommended.to_frame()
            tables["combined_quantiles"] = self.recommended.quantiles()
        if self.record is not None:
            tables["combined_record"] = self.record.overall.loc[RECOMMENDED]
            tables["combined_record_fair"] = fair_record(self.record)
        if self.scenario is not None:
            tables["scenario_forecast"] = self.scenario.to_frame()
        return tables

    def summary(self) -> Summary:
        summary = self.leading.summary()
        caption, table = next(iter(summary.tables.items()))
        for name, other in (("scenario", self.scenario), ("model", self.model)):
            if other is not None and other is not self.leading:
                table[other.model if name == "model" else name] = other.mean.iloc[-1]
        tables = {**(self.model or self.leading).summary().tables, caption: table}
        if self.record is not None:
            tables["Its past errors as ratios to those of a random walk"] = fair_record(self.record)
        return Summary(summary.title, [*self.findings, *messages(self.diagnostics), *self.leading._details], tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the fan charts of the scenario if there is one, and otherwise those of the recommended forecast."""
        return (self.scenario or self.leading).plot(ax=ax)


def fair_record(record: Backtest) -> pd.DataFrame:
    """The recommended forecast's scores by horizon. The fair benchmark has no intervals to compare widths with."""
    return record.fair.overall.loc[RECOMMENDED].drop(columns="width_ratio")


def record_in_words(record: Backtest) -> str:
    table, dates = fair_record(record), record.panel.dates
    ends = table["rmse_ratio"].iloc[sorted({0, len(table) - 1})]
    errors = [f"{against(ratio)} a random walk's at {timeline.steps_in_words(h, dates)}" for h, ratio in ends.items()]
    errors[1:] = [one.replace("a random walk's", "it") for one in errors[1:]]
    gaps = [
        f"the {'gain' if row.rmse_ratio < 1 else 'loss'} at {timeline.steps_in_words(row.Index, dates)}"
        for row in table[table["dm_pvalue"] <= 0.05].itertuples()
    ]
    significant = f"Only {in_a_list(gaps)} {'is' if len(gaps) == 1 else 'are'}" if gaps else "No difference is"
    if len(gaps) == len(table):
        significant = "The difference is"
    return (
        f"In a backtest over {record._span}, this forecast's root mean squared error was {in_a_list(errors)}. "
        f"{significant} statistically significant. Its {record.options['level']:.0%} intervals covered "
        f"{table['coverage'].mean():.0%} of the outcomes. {''.join(record._worst_years())}"
    ).strip()


def past_record(panel: YieldPanel, steps: int, level: float, seed: int, n_jobs: int | None) -> Backtest | None:
    dates = timeline.evenly_spaced(panel.yields).index
    horizons = [h for h in _RECORD_HORIZONS if h <= steps and len(dates) - FEWEST_DATES - h >= max(12, 2 * h)]
    if not horizons:
        return None

    first = max(len(dates) - _RECORD_DATES, FEWEST_DATES + horizons[-1])
    try:
        record = backtest(
            panel,
            {RECOMMENDED: Replay(panel, _RECORD_PATHS, seed)},
            horizons,
            dates[first],
            level=level,
            joint=False,
            n_jobs=n_jobs,
        )
        return record if RECOMMENDED in record.overall.index else None
    except EstimationError:
        return None


def with_record(ahead: Outlook, seed: int, n_jobs: int | None) -> Outlook:
    if (forecast := ahead.recommended) is None:
        return ahead
    return replace(ahead, record=past_record(forecast.panel, len(forecast.mean), forecast.level, seed, n_jobs))


def outlook_without_record(
    panel: YieldPanel,
    steps: int,
    *,
    level: float = 0.95,
    model: Forecast | None,
    scenario: Scenario | None = None,
    seed: int,
) -> Outlook:
    recommended, conditional = None, None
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
    return Outlook(recommended, None, model, conditional)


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
    """Make the recommended forecast, and measure how well it did on the panel's last 120 dates.

    The forecast is that of `forecast_yields`. `write_report` makes a page of the result.

    Parameters
    ----------
    panel, steps, level, seed
        As in `forecast_yields`.
    model
        Another model's forecast to show beside it.
    scenario
        As in `Forecast.given`. It applies to the recommended forecast, unless it names a macro variable of `model`.
    n_jobs
        The number of worker processes for the backtest.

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
    ahead = outlook_without_record(as_panel(panel), steps, level=level, model=model, scenario=scenario, seed=seed)
    return with_record(ahead, seed, n_jobs)
