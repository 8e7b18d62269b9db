"""The reports of curves fitted to a panel or to trades."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.plotting import curve_months
from dnsts.curves.fitting import CurveFits
from dnsts.curves.series import CurveSeries
from dnsts.curves.trades import TradeFits
from dnsts.panel import with_units
from dnsts.report._explorer import explorer, points_of
from dnsts.report._page import Content, Section, provenance

_SAMPLED_MONTHS = (1, 3, 6, 9, 12, 18, 24, 36, 60, 84, 120, 180, 240, 360)


def sampled_months(shortest: float, longest: float) -> list[float]:
    """Round maturities within the data's range."""
    months: list[float] = [month for month in _SAMPLED_MONTHS if shortest <= month <= longest]
    return months if len(months) > 2 else list(np.linspace(max(shortest, 0), longest, 5))


def _fitted_like_the_yields(fits: CurveSeries, months: Array) -> pd.DataFrame:
    """As par yields, or as zero yields under the data's compounding."""
    frequency, rows = fits.options["par_frequency"], {}
    for date, params in zip(fits.diagnostics.index, fits.params.dropna().to_numpy(), strict=True):
        curve = fits._curve(params)
        rows[date] = (
            curve.par(months, frequency=frequency) if frequency else curve.zero(months, compounding=fits.compounding)
        )
    table = pd.DataFrame.from_dict(rows, orient="index", columns=months)
    shortest, longest = fits.diagnostics[["shortest", "longest"]].to_numpy().T[..., None]
    around = (np.r_[months[1:], np.inf] > shortest) & (np.r_[-np.inf, months[:-1]] < longest)
    return table.where(around).reindex(fits.params.index)


def _content(
    fits: CurveSeries,
    points: pd.DataFrame,
    tables: dict[str, pd.DataFrame],
    section: Section,
    data: list[str],
    inputs: Sequence[str],
) -> Content:
    reach = fits.diagnostics["shortest"].min(), fits.diagnostics["longest"].max()
    zero = with_units(fits.to_panel(sampled_months(*reach), extrapolate=False))
    each_date = explorer(points, {"Fitted": _fitted_like_the_yields(fits, curve_months(*reach))})
    estimates = {"params": fits.params, "std_errors": fits.std_errors, "diagnostics": fits.diagnostics}
    figures = {
        "Zero curves, on up to 60 dates": fits.plot("spot"),
        "Instantaneous forward curves": fits.plot("forward"),
    }
    if len(fits.diagnostics) > 1:
        figures |= {"The zero curve through time": fits.plot("surface"), "Parameters": fits.plot("params")}
    return Content(
        kind="curves",
        title="Fitted yield curves",
        subject=fits.name,
        findings=fits.summary().notes,
        sections=[Section("Curves", figures=figures, explorer=each_date), section, provenance(data, fits.options)],
        tables=estimates | {"zero_yields": zero} | tables,
        inputs=inputs,
        facts={"data": {"name": fits.name, "notes": data}, "options": fits.options},
    )


def of_panel(fits: CurveFits) -> Content:
    errors = fits.residual_table()
    section = Section("Fit", tables={"Residuals by maturity in months": errors, **fits.summary().tables})
    tables = {"fitted": fits.fitted, "residuals": fits.residuals, "residuals_by_maturity": errors}
    return _content(
        fits, points_of(fits.panel.yields), tables, section, list(fits.panel.summary().notes), fits.panel.files
    )


def of_trades(fits: TradeFits) -> Content:
    section = Section(
        "Estimates and trades",
        ["Theil's U compares the residuals with the changes in yield from one trade to the next in order of term."],
        tables={**fits.summary().tables, "Terms and yields by year": fits.by_year},
        details={"Yields by period": fits.by_period},
    )
    tables = {"estimates": fits.table, "trades_by_year": fits.by_year, "trades_by_period": fits.by_period}
    points = fits.trades[["date", "term", "yield"]].set_axis(["date", "months", "rate"], axis=1)
    return _content(fits, points, tables, section, [fits.reading], fits.files)
