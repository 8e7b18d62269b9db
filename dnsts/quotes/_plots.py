"""Figures of several models' curves: a panel for each model or, on one axes, a colour for each."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import plotting, timeline
from dnsts.curves.curve import Curve

Curves = Mapping[str, Mapping[pd.Timestamp, Curve]]


def _label(axes: list[Any], models: Curves, bottom: str) -> None:
    if len(axes) == len(models):
        for axis, model in zip(axes, models, strict=True):
            axis.set_title(model)
    for axis in axes[::2]:
        axis.set(ylabel="percent, continuous")
    for axis in axes[-2:]:
        axis.set(xlabel=bottom)
    plotting.side_legend(axes[:2][-1])


def forward_curves(axes: list[Any], models: Curves, longest: float) -> None:
    months = np.linspace(0, longest, 300)
    for axis, (model, curves) in zip(cycle(axes), models.items()):
        dates = plotting.spread(list(curves), 8) if curves else []
        if len(axes) == len(models):
            for date, colour in zip(dates, plotting.shades(len(dates)), strict=True):
                axis.plot(months / 12, curves[date]._forward(months), color=colour, label=timeline.label(date))
        elif dates:
            axis.plot(months / 12, curves[dates[-1]]._forward(months), label=f"{model}, {timeline.label(dates[-1])}")
    _label(axes, models, "maturity in years")


def expected_short_rates(axes: list[Any], models: Curves, deposits: pd.DataFrame) -> None:
    months, length = np.linspace(0, 3, 300), deposits["end"].median() if len(deposits) else 0.5
    for axis in axes:
        axis.plot(deposits["rate"], color=plotting.ink(), label="shortest deposit")
        plotting.date_axis(axis)
    together = len(axes) < len(models)
    for number, (axis, (model, curves)) in enumerate(zip(cycle(axes), models.items())):
        colour, name = (f"C{number}", model) if together else ("C0", "expected")
        for date in plotting.spread(list(curves), 32) if curves else []:
            ahead = date + pd.to_timedelta(timeline.months_to_days(months), "D")
            axis.plot(ahead, curves[date].period_forward(months, months + length), color=colour, label=name)
            name = "_"
    _label(axes, models, "")
