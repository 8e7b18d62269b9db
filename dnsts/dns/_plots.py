"""Figures of a stage-one fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from dnsts import _plotting, _time
from dnsts.curves.loadings import SVENSSON_FACTORS
from dnsts.panel import maturity_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from dnsts.curves.curve import Curve
    from dnsts.projection.placement import Placement


def factor_bands(factors: pd.DataFrame, std_errors: pd.DataFrame) -> Figure:
    figure, axes = _plotting.subplots(factors.shape[1], height=2, sharex=True)
    factors, std_errors = _time.evenly_spaced(factors), _time.evenly_spaced(std_errors)
    for axis, name in zip(axes, factors, strict=True):
        line = factors[name]
        margin = 1.96 * std_errors[name].reindex(line.index)
        axis.fill_between(line.index, line - margin, line + margin, alpha=0.3, lw=0, label="±1.96 s.e.")
        axis.plot(line, lw=0.9, marker="." if len(line) < 30 else None)
        axis.set(ylabel=f"{name}, %" if name in SVENSSON_FACTORS else _plotting.plain(name))
    axes[0].legend(frameon=False)
    _plotting.date_axis(axes[-1])
    return figure


def grid_criteria(grid: pd.DataFrame, phi: float) -> Figure:
    figure, axes = _plotting.subplots(2, 2, height=2.7, sharex=True)
    panels = {
        "Median R²": {"median_r2": "median"},
        "Interquartile range of R²": {"iqr_r2": "IQR"},
        "Dates whose F test fails": {"f_fail_5": "at 5%", "f_fail_10": "at 10%"},
        "Errors, percentage points": {"worst_error": "average worst error", "rmse": "RMSE"},
    }
    # A φ that fits fewer dates is scored on another sample, so it gets a hollow marker.
    fewer = grid["n_unfitted"] > grid["n_unfitted"].min()
    for axis, (title, lines) in zip(axes, panels.items(), strict=True):
        for column, name in lines.items():
            (line,) = axis.plot(grid[column][~fewer], "o-", ms=3.5, label=name)
            axis.plot(grid[column][fewer], "o", ms=3.5, mfc="none", color=line.get_color(), label="_")
        axis.axvline(phi, color="0.4", ls=":")
        axis.set_title(title, fontsize=10)
    for axis in axes[2:]:
        axis.set(xlabel="φ (hollow: some dates singular)" if fewer.any() else "φ")
        axis.legend(frameon=False)
    return figure


def fitted_curves(yields: pd.DataFrame, placement: Placement, curve_of: Callable[[pd.Timestamp], Curve]) -> Figure:
    figure, (axis,) = _plotting.subplots(height=4)
    dates = _plotting.spread(yields.dropna(how="all").index, 5)
    for date, colour in zip(dates, _plotting.shades(len(dates)), strict=True):
        observed = yields.loc[date].dropna()
        terms = placement.months.loc[date, observed.index]
        months = np.linspace(terms.min(), terms.max(), 200)
        axis.plot(months / 12, curve_of(date).zero(months), color=colour, label=_time.label(date))
        axis.plot(terms / 12, observed, "o", ms=4, color=colour)
    axis.set(xlabel=f"years (yields placed at {placement.kind})", ylabel="percent a year")
    _plotting.side_legend(axis)
    return figure


def residual_map(residuals: pd.DataFrame) -> Figure:
    figure, (axis,) = _plotting.subplots()
    errors = 100 * _time.evenly_spaced(residuals)
    limit = max(np.nanpercentile(errors.abs(), 99), 1e-6)
    rows = np.arange(errors.shape[1])
    mesh = axis.pcolormesh(errors.index, rows, errors.T, cmap="RdBu_r", vmin=-limit, vmax=limit)
    ticks = _plotting.spread(rows, 18)
    axis.set_yticks(ticks, [maturity_label(errors.columns[row]) for row in ticks])
    axis.set_facecolor("0.85")
    axis.grid(False)
    _plotting.date_axis(axis)
    figure.colorbar(mesh, label="observed less fitted, bp (grey: no data)", extend="both")
    return figure
