"""The reports of a forecast and of a backtest."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from dnsts.core.tables.digits import PVALUE, holding
from dnsts.evaluation.outlook import Outlook
from dnsts.evaluation.scores import Backtest
from dnsts.models.registry import RECOMMENDED
from dnsts.projection.forecast import Forecast
from dnsts.report._page import Content, Section, provenance

_RATIOS = "A ratio under 1 beats no change in the yields."


def _section(title: str, forecast: Forecast) -> Section:
    summary = forecast.summary()
    details = {"Means": forecast.mean, "Factors": forecast.to_frame(of="factors")}
    return Section(title, forecast._details, {"Fan charts": forecast.plot()}, summary.tables, details)


def _forecast_content(
    forecast: Forecast, findings: Sequence[str], sections: Iterable[Section], tables: dict[str, pd.DataFrame]
) -> Content:
    options = {"model": forecast.model, "steps": len(forecast.mean), "level": forecast.level}
    return Content(
        kind="forecast",
        title="Yield forecast",
        subject=forecast.panel.name,
        findings=findings,
        sections=[*sections, provenance(forecast.panel.summary().notes, options)],
        tables=tables,
        inputs=forecast.panel.files,
        facts={"data": {"name": forecast.panel.name}, "options": options},
    )


def of_forecast(forecast: Forecast) -> Content:
    tables = {"forecast": forecast.to_frame(), "factor_forecast": forecast.to_frame(of="factors")}
    return _forecast_content(forecast, [forecast._headline], [_section("Forecast", forecast)], tables)


def outlook_sections(outlook: Outlook) -> Iterator[Section]:
    if outlook.recommended is not None:
        yield _section("Recommended forecast", outlook.recommended)
    if (record := outlook.record) is not None:
        yield Section(
            "Its past record",
            [f"Each forecast used only the data up to its own date. {_RATIOS}", record._description],
            {"RMSE ratios by maturity": record.plot()},
            {"Means over maturities, by steps ahead": record.overall.loc[RECOMMENDED]},
        )
    if outlook.scenario is not None:
        yield _section("Scenario", outlook.scenario)
    if outlook.model is not None:
        yield _section(f"Forecast of the model: {outlook.model.model}", outlook.model)


def of_outlook(outlook: Outlook) -> Content:
    chosen = outlook.model or outlook.leading
    return _forecast_content(chosen, outlook.findings, outlook_sections(outlook), outlook.tables())


def of_backtest(result: Backtest) -> Content:
    summary, confidence = result.summary(), result.confidence_set()
    tables = {"scores": result.table, "confidence_set": confidence, "forecasts": result.forecasts.set_index("model")}
    tables |= {"overall": result.overall, "by_period": result.by_period(), "calibration": result.calibration()}
    if len(result.failures):
        tables["failures"] = result.failures.set_index("model")
    section = Section(
        "Scores",
        [f"{_RATIOS} The 90% model confidence set holds the p-values above 0.1."],
        {"RMSE ratios": result.plot(), "Cumulative loss": result.plot("cumulative")},
        {**summary.tables, "Model confidence set: p-values by horizon": holding(confidence, PVALUE)},
        {
            "Means over maturities, with Diebold-Mariano tests of RMSE and CRPS": tables["overall"],
            "By period": tables["by_period"],
            "Calibration: how often each central interval covered": tables["calibration"],
            "Errors, tests and coverage by maturity": result.table,
        },
    )
    return Content(
        kind="backtest",
        title="Forecasts out of sample",
        subject=result.panel.name,
        findings=summary.notes,
        sections=[section, provenance(result.panel.summary().notes, result.options)],
        tables=tables,
        inputs=result.panel.files,
        facts={"data": {"name": result.panel.name}, "options": result.options},
    )
