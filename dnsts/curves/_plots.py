"""Figures of a series of curves. Rates come with a row for each date and a column for each maturity in months."""

from __future__ import annotations

from itertools import cycle

import numpy as np
import pandas as pd

from dnsts.core import plotting, timeline
from dnsts.core.plotting import Ax, Figure
from dnsts.core.tables.words import heading
from dnsts.errors import InputError


def parameters(params: pd.DataFrame, ax: Ax) -> Figure:
    figure, axes = plotting.panels(params.shape[1], ax=ax, height=2, sharex=True)
    for axis, name in zip(cycle(axes), params):
        axis.plot(params[name], ".", ms=3 if len(params) < 100 else 1.5, label=heading(name))
        plotting.date_axis(axis)
    plotting.name_series(axes, [heading(name) for name in params], "percent, or years")
    return figure


def curves(rates: pd.DataFrame, kind: str, ax: Ax) -> Figure:
    figure, (axis,) = plotting.subplots(ax=ax, height=4)
    labelled = plotting.spread(rates.index, 6)
    for (date, line), colour in zip(rates.iterrows(), plotting.shades(len(rates)), strict=True):
        name = timeline.label(date, rates.index) if date in labelled else "_"
        axis.plot(line.index / 12, line, color=colour, label=name)
    axis.set(xlabel="maturity in years", ylabel=f"{kind} rate, percent a year")
    plotting.side_legend(axis)
    return figure


def surface(rates: pd.DataFrame, ax: Ax) -> Figure:
    from matplotlib import rcParams

    if len(rates) < 2:
        raise InputError('A surface needs two dates; use plot("spot").')
    figure, (axis,) = plotting.subplots(ax=ax, height=5)
    if ax is None:
        axis.remove()
        figure.set_layout_engine("none")  # automatic layout cannot measure 3-D tick labels
        axis = figure.add_axes((0, 0.03, 1, 0.92), projection="3d")
    elif axis.name != "3d":
        raise InputError('A surface needs three dimensions; make ax with figure.add_subplot(projection="3d").')
    days = (rates.index - rates.index[0]).days.to_numpy()
    axis.plot_surface(
        *np.meshgrid(rates.columns / 12, days), rates.to_numpy(), cmap=rcParams["image.cmap"], rcount=60, ccount=80
    )
    ticks = plotting.spread(range(len(days)), 4)
    axis.set_yticks(
        days[ticks], [timeline.label(date, rates.index) for date in rates.index[ticks]], fontsize="small", ha="left"
    )
    axis.view_init(elev=45, azim=-20)  # from above and along time, so that a peak hides little of what follows it
    axis.set(xlabel="maturity in years")
    axis.locator_params("x", nbins=5)
    axis.set_title("zero rate, percent a year", y=0.98)
    return figure
