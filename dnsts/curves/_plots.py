"""Figures of a series of curves. Rates come with a row a date and a column a maturity in months."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dnsts import _plotting, _time
from dnsts.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def parameters(params: pd.DataFrame) -> Figure:
    figure, axes = _plotting.panels(params.shape[1], height=2, sharex=True)
    for axis, name in zip(axes, params, strict=True):
        axis.plot(params[name], ".", ms=3 if len(params) < 100 else 1.5)
        axis.set(ylabel=name)
        _plotting.date_axis(axis)
    return figure


def curves(rates: pd.DataFrame, kind: str) -> Figure:
    figure, (axis,) = _plotting.subplots(height=4)
    labelled = _plotting.spread(rates.index, 6)
    for (date, line), colour in zip(rates.iterrows(), _plotting.shades(len(rates)), strict=True):
        axis.plot(line.index / 12, line, color=colour, lw=0.9, label=_time.label(date) if date in labelled else "_")
    axis.set(xlabel="maturity in years", ylabel=f"{kind} rate, percent a year")
    _plotting.side_legend(axis)
    return figure


def surface(rates: pd.DataFrame) -> Figure:
    if len(rates) < 2:
        raise InputError('A surface needs two dates; use plot("spot").')
    figure, (flat,) = _plotting.subplots(height=5)
    flat.remove()
    figure.set_layout_engine("none")  # automatic layout cannot measure 3-D tick labels
    axis: Any = figure.add_axes((0, 0.03, 1, 0.92), projection="3d")
    days = (rates.index - rates.index[0]).days.to_numpy()
    axis.plot_surface(*np.meshgrid(rates.columns / 12, days), rates.to_numpy(), cmap="viridis", rcount=60, ccount=80)
    ticks = _plotting.spread(range(len(days)), 4)
    axis.set_yticks(days[ticks], [_time.label(date) for date in rates.index[ticks]], fontsize=8, ha="left")
    axis.set(xlabel="maturity in years")
    axis.locator_params("x", nbins=5)
    axis.set_title("zero rate, percent a year", fontsize=10, y=0.98)
    return figure
