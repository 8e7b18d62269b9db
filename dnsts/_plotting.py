"""Figures in one style. matplotlib is imported on the first call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def subplots(rows: int = 1, columns: int = 1, *, height: float = 3.4, **shared: Any) -> tuple[Figure, list[Any]]:
    """A figure and its axes in reading order.

    It is made through pyplot, so that a notebook learns to show it, and then released,
    so that it shows once and a loop over many fits does not pile figures up.
    """
    import matplotlib.pyplot as plt

    with plt.ioff():
        figure, axes = plt.subplots(
            rows, columns, figsize=(9.5, height * rows), layout="constrained", squeeze=False, **shared
        )
    plt.close(figure)
    for axis in axes.flat:
        axis.grid(alpha=0.25)
        axis.spines[["top", "right"]].set_visible(False)
    return figure, list(axes.flat)


def shades(count: int) -> Any:
    """Colours for an ordered set of lines, such as maturities or dates."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0, 0.9, count))


def date_axis(axis: Any) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=8)
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def spread(items: Any, count: int) -> list[Any]:
    """Up to `count` items, evenly spread from the first to the last."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, count).round().astype(int))]


def plain(text: object) -> str:
    """A user's text, kept from being read as mathtext."""
    return str(text).replace("$", r"\$")
