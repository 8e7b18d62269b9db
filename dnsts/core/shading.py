"""Recessions, or any dated spans, as shaded bands on a figure."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import pandas as pd

from dnsts.core import timeline
from dnsts.core.plotting import Figure
from dnsts.errors import InputError

Spans: TypeAlias = str | pd.DataFrame | Iterable[tuple[Any, Any]]

# The months of each peak and trough, from the National Bureau of Economic Research's US business cycle dates.
US_RECESSIONS = (
    ("1937-05", "1938-06"), ("1945-02", "1945-10"), ("1948-11", "1949-10"), ("1953-07", "1954-05"),
    ("1957-08", "1958-04"), ("1960-04", "1961-02"), ("1969-12", "1970-11"), ("1973-11", "1975-03"),
    ("1980-01", "1980-07"), ("1981-07", "1982-11"), ("1990-07", "1991-03"), ("2001-03", "2001-11"),
    ("2007-12", "2009-06"), ("2020-02", "2020-04"),
)  # fmt: skip


def dated_spans(spans: Spans) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    given: Any = US_RECESSIONS if isinstance(spans, str) and spans == "recessions" else spans
    try:
        pairs = [(first, last) for first, last in (given.to_numpy() if isinstance(given, pd.DataFrame) else given)]
    except (TypeError, ValueError):
        raise InputError(
            'Give "recessions" for the US ones, or the first and last date of each span to shade.'
        ) from None
    dated = [
        (timeline.date_limit("A span's start", first), timeline.date_limit("A span's end", last, end=True))
        for first, last in pairs
    ]
    if any(last < first for first, last in dated):
        raise InputError("A span to shade ends before it starts; give its first date and then its last.")
    return dated


def shade(figure: Figure, spans: Spans = "recessions") -> Figure:
    """Shade periods on every panel of a figure that has dates across it.

    Parameters
    ----------
    figure
        What any result's `plot` returned. One matplotlib axes will do too.
    spans
        "recessions" for those of the United States, as dated by the NBER; or pairs of a first and a last date, as a
        list or as a frame of two columns.

    Returns
    -------
    matplotlib.figure.Figure
        The one that was given.

    Examples
    --------
    >>> import dnsts
    >>> figure = shade(dnsts.datasets.us_monthly().plot("heatmap"), [("2008-09", "2009-06")])
    >>> len(figure.axes[0].patches)
    1
    """
    from matplotlib import dates
    from matplotlib.collections import QuadMesh

    dated = dates.date2num(dated_spans(spans)).reshape(-1, 2)
    for axis in figure.axes if isinstance(figure.axes, list) else [figure]:
        if not isinstance(axis.xaxis.get_major_locator(), dates.DateLocator):
            continue
        left, right = axis.get_xlim()
        on_colours = any(isinstance(drawn, QuadMesh) for drawn in axis.collections)
        style: dict[str, Any] = (
            {"color": "white", "alpha": 0.35} if on_colours else {"color": "0.5", "alpha": 0.2, "zorder": 0}
        )
        for first, last in dated[(dated[:, 1] > left) & (dated[:, 0] < right)]:
            axis.axvspan(first, last, lw=0, **style)
        axis.set_xlim(left, right)
    return figure
