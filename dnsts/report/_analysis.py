"""The report of the main job."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from dnsts.analysis.result import Analysis
from dnsts.core.plotting import curve_months
from dnsts.models.two_stage.fit import DNSFit
from dnsts.report._explorer import explorer, points_of
from dnsts.report._forecasts import outlook_sections
from dnsts.report._page import Content, Section, Verdict, captioned, provenance
from dnsts.timeseries.arma.equal_roots import WALD_CAUTION


def content(analysis: Analysis) -> Content:
    fit, panel, tables = analysis.fit, analysis.fit.panel, analysis.tables()
    readings = [asdict(reading) for reading in panel.readings]
    estimate, check, verdict = analysis.phi_estimate, analysis.check, Verdict(analysis.verdict)
    if check is not None:
        verdict = Verdict(check.verdict, check.table.to_dict("records"), check.notes, check.parts.to_dict("records"))
    data = {"name": panel.name, "frequency": panel.frequency, "history": panel.history, "readings": readings}
    return Content(
        kind="analysis",
        title="Dynamic Nelson-Siegel analysis",
        subject=panel.name,
        findings=analysis.findings,
        sections=[*_verdict_sections(analysis, tables), *_sections(analysis, tables)],
        inputs=panel.files,
        tables=tables,
        facts={
            "data": data | {"kind": panel.kind, "sampling": panel.sampling},
            "options": analysis.options,
            "phi": fit.phi,
            "phi_on_edge": fit.on_edge,
            "phi_refined": analysis.refined and analysis.refined.phi,
            "skipped": analysis.skipped,
            "phi_least_squares": None if estimate is None else estimate.phi,
            "phi_interval": None if estimate is None else estimate.interval,
            "dns_holds": None if check is None else check.holds,
            "verdict": analysis.verdict,
        },
        verdict=verdict,
    )


def _each_date(fit: DNSFit) -> dict[str, Any]:
    points = points_of(fit.panel.yields, fit.durations)
    curve = fit.zero(curve_months(points["months"].min(), points["months"].max()))
    at_maturities = fit._placement.rule == "maturities"
    return explorer(points, {"Fitted": curve}, "Maturity" if at_maturities else "Duration")


def _verdict_sections(analysis: Analysis, tables: dict[str, pd.DataFrame]) -> Iterator[Section]:
    if (estimate := analysis.phi_estimate) is not None:
        figures = {"The fit at each φ, and φ through the sample": estimate.plot()}
        figures["The zero curve's factors at that φ, with 95% bands"] = estimate.plot("factors")
        parts = captioned(tables, phi_subsamples="φ in parts of the sample, with 95% intervals")
        yield Section("φ by least squares", estimate._notes(), figures, parts)
    if analysis.check is not None:
        shown = captioned(
            tables,
            campbell_shiller="Campbell-Shiller slopes by maturity in months; the expectations hypothesis makes them 1",
        )
        details = captioned(
            tables,
            fama_bliss="Fama-Bliss slopes; the expectations hypothesis makes them 0",
            cochrane_piazzesi="Cochrane and Piazzesi's regression of excess returns on forward rates",
            check_shape="RMSE of Nelson-Siegel factors and of three principal components",
            check_level="Dickey-Fuller test of the level",
            check_slope_and_curvature="Dickey-Fuller tests of the slope and curvature",
            check_common_trend="Dickey-Fuller tests of spreads",
            check_implied_arima="Each yield's variance ratios beside those that DNS implies",
        )
        yield Section("Evidence behind the verdict", tables=shown, details=details)


def _sections(analysis: Analysis, tables: dict[str, pd.DataFrame]) -> Iterator[Section]:
    pick = partial(captioned, tables)
    fit = analysis.fit
    yield Section(
        "φ on the paper's grid",
        ["φ sets how fast the slope and curvature loadings decay with maturity. Each date is one regression."],
        {"The criteria at each φ; the dotted line is the one in use": fit.plot("grid")},
        details=pick(grid="All statistics by φ", worst_errors="Worst absolute error by φ and maturity"),
    )
    yield Section(
        "Factors",
        ["The level is the long rate, the slope is the short rate less the long, and the curvature is the hump."],
        {"Factors with 95% bands, given φ": fit.plot()},
        fit.summary().tables,
    )
    yield Section(
        "Fitted curves",
        [fit._description],
        {"Observed and fitted on selected dates": fit.plot("curves")},
        explorer=_each_date(fit),
    )
    yield Section(
        "Residuals",
        figures={"Residuals by date and maturity": fit.plot("residuals")},
        tables=pick(residuals_by_maturity="Residuals by maturity in months, in basis points"),
    )
    if analysis.dynamics:
        yield Section(
            "Factor dynamics",
            analysis.restriction.summary().notes if analysis.restriction is not None else (),
            tables=pick(
                dynamics="The models on one sample; lower AIC and BIC are better",
                transition=f"Coefficients of the {analysis.dynamics.name} model, with a column for each equation",
                residual_checks="Residual tests: Ljung-Box (null: no autocorrelation), ARCH-LM (null: no ARCH)",
            ),
        )
    pvalues = pick(unit_roots="P-values in levels", unit_roots_differences="P-values in first differences")
    yield Section(
        "Unit roots",
        [
            "The null is a unit root, except for KPSS, whose null is stationarity. Dickey-Fuller and "
            "Phillips-Perron follow Stata. Each test has a constant, and some have a trend too."
        ],
        tables={caption: table.filter(regex="_(c|ct|drift)$") for caption, table in pvalues.items()},
        details={"Each test's statistic, lags and sample": tables["unit_root_details"].drop(columns="null")},
    )
    if analysis.arima:
        yield Section(
            "ARIMA and equal roots",
            [
                "Under DNS each yield is an ARIMA(2,1,2) whose two AR roots equal φ. Monthly averaging or measurement "
                "error makes it an ARIMA(2,1,3). A flagged fit has a root near the unit circle or roots that nearly "
                "cancel, or did not converge. Only the maturities in the first table were bootstrapped.",
                WALD_CAUTION,
            ],
            {
                f"Profile likelihood of φ at {name}, ARIMA(2,1,3)": p.plot()
                for (name, q), p in analysis.profiles.items()
                if q == 3
            },
            pick(
                equal_roots="Bootstrap likelihood-ratio tests of equal roots, with the range of φ that fits",
                arima="Unrestricted ARIMA(2,1,2): inverse roots, the φ that they imply if any, and the Wald test",
                arma_choices="The ARMA order of the differences that each criterion chooses",
            ),
            pick(arima_coefficients="ARIMA(2,1,2) estimates with robust errors", arma="Every ARMA fit"),
        )
    if analysis.outlook:
        yield from outlook_sections(analysis.outlook)
    yield Section("Data", (), {"The yields": fit.panel.plot()}, pick(data="Yields by maturity in months"))
    skipped = [f"Not computed. {reason}" for reason in analysis.skipped]
    yield provenance([*fit.panel.summary().notes, *skipped], analysis.options)
