"""The reports of curves fitted to a panel or to trades."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.plotting import curve_months
from dnsts.curves.fitting import CurveFits
from dnsts.curves.series import CurveSeries, round_maturities
from dnsts.curves.trades import TradeFits
from dnsts.panel import with_units
from dnsts.report._explorer import explorer, points_of
from dnsts.report._page import Answer, Content, Section, from_file, provenance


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
    zero = with_units(fits.to_panel(round_maturities(*reach), extrapolate=False))
    estimates = {"params": fits.params, "std_errors": fits.std_errors, "diagnostics": fits.diagnostics}
    notes, errors, many = fits.summary().notes, fits.diagnostics["rmse_bp"], len(fits.diagnostics) > 1
    headlines = {"Dates fitted": f"{len(errors):,}", "Typical error": f"{errors.median():.1f} bp"}
    headlines["Error on the worst date"] = f"{errors.max():.1f} bp"
    figures = {"Instantaneous forward curves, on up to 60 dates": partial(fits.plot, "forward")}
    if many:
        figures = {"Zero curves, on up to 60 dates": partial(fits.plot, "spot"), **figures}
        figures["The parameters through time"] = partial(fits.plot, "params")
    caption = "The fitted zero rates, by date and maturity" if many else "The fitted zero curve"

    def each_date() -> dict[str, Any]:
        return explorer(points, {"Fitted": _fitted_like_the_yields(fits, curve_months(*reach))})

    curves = Section("Curves", notes[1:], explorer=each_date, folds=[Section("More charts", figures=figures)])
    return Content(
        kind="curves",
        title="Fitted yield curves",
        subject=fits.name,
        answer=Answer(notes[:1], headlines, caption, partial(fits.plot, "heatmap" if many else "spot")),
        findings=notes,
        sections=[curves, section, provenance(data, fits.options)],
        tables=estimates | {"zero_yields": zero} | tables,
        inputs=inputs,
        facts={"data": {"name": fits.name, "notes": data}, "options": fits.options},
    )


def of_panel(fits: CurveFits) -> Content:
    errors = fits.residual_table()
    section = Section(
        "Fit",
        tables={"Errors by maturity": from_file("residuals_by_maturity", errors)},
        details={"The parameters' moments": from_file("params", *fits.summary().tables.values())},
    )
    tables = {"fitted": fits.fitted, "residuals": fits.residuals, "residuals_by_maturity": errors}
    return _content(
        fits, points_of(fits.panel.yields), tables, section, list(fits.panel.summary().notes), fits.panel.files
    )


def of_trades(fits: TradeFits) -> Content:
    section = Section(
        "Trades",
        ["Theil's U compares the residuals with the changes in yield from one trade to the next in order of term."],
        tables={"Terms and yields by year": from_file("trades_by_year", fits.by_year)},
        details={caption: from_file("estimates", table) for caption, table in fits.summary().tables.items()}
        | {"Yields by period": from_file("trades_by_period", fits.by_period)},
    )
    tables = {"estimates": fits.table, "trades_by_year": fits.by_year, "trades_by_period": fits.by_period}
    points = fits.trades[["date", "term", "yield"]].set_axis(["date", "months", "rate"], axis=1)
    return _content(fits, points, tables, section, [fits.reading], fits.files)
