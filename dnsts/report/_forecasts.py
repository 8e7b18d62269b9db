"""The reports of a forecast and of a backtest."""

import pandas as pd

from dnsts.forecasting.scores import Backtest
from dnsts.projection.forecast import Forecast
from dnsts.report._page import Content, Section, provenance


def of_forecast(forecast: Forecast) -> Content:
    summary, factors = forecast.summary(), forecast.to_frame(of="factors")
    options = {"model": forecast.model, "steps": len(forecast.mean), "level": forecast.level}
    section = Section(
        "Forecast", (), {"Fan charts": forecast.plot()}, summary.tables, {"Means": forecast.mean, "Factors": factors}
    )
    return Content(
        kind="forecast",
        title="Yield forecast",
        subject=forecast.panel.name,
        findings=summary.notes,
        sections=[section, provenance(forecast.panel.summary().notes, options)],
        tables={"forecast": forecast.to_frame(), "factor_forecast": factors},
        inputs=forecast.panel.files,
        facts={"data": {"name": forecast.panel.name}, "options": options},
    )


def _formula_safe(table: pd.DataFrame) -> pd.DataFrame:
    """A model's name is the user's text: one that a spreadsheet would run as a formula gets an apostrophe."""
    return table.rename(index=lambda name: f"'{name}" if str(name).startswith(tuple("=+-@")) else name, level="model")


def of_backtest(result: Backtest) -> Content:
    summary, confidence = result.summary(), result.confidence_set()
    tables = {"scores": result.table, "confidence_set": confidence, "forecasts": result.forecasts.set_index("model")}
    if len(result.failures):
        tables["failures"] = result.failures.set_index("model")
    section = Section(
        "Scores",
        ["A ratio under 1 beats no change in the yields. The 90% model confidence set holds the p-values above 0.1."],
        {"RMSE ratios": result.plot()},
        {**summary.tables, "Model confidence set: p-values by horizon": confidence},
        {"Errors, Diebold-Mariano tests and coverage by maturity": result.table},
    )
    return Content(
        kind="backtest",
        title="Forecasts out of sample",
        subject=result.panel.name,
        findings=summary.notes,
        sections=[section, provenance(result.panel.summary().notes, result.options)],
        tables={name: _formula_safe(table) for name, table in tables.items()},
        inputs=result.panel.files,
        facts={"data": {"name": result.panel.name}, "options": result.options},
    )
