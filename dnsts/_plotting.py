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


def panels(count: int, *, height: float, **shared: Any) -> tuple[Figure, list[Any]]:
    """`count` axes, two to a row."""
    across = min(count, 2)
    figure, axes = subplots(-(-count // across), across, height=height, **shared)
    for spare in axes[count:]:
        spare.remove()
        axes[count - across].tick_params(labelbottom=True)
    return figure, axes[:count]


def side_legend(axis: Any) -> None:
    axis.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def roots(ar: Any, ma: Any, title: str) -> Figure:
    """Inverse roots and the unit circle."""
    figure, (axis,) = subplots(height=4.5)
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    axis.plot(circle.real, circle.imag, color="0.6", lw=1)
    axis.plot(ar.real, ar.imag, "x", ms=8, label="AR")
    axis.plot(ma.real, ma.imag, "o", ms=8, mfc="none", label="MA")
    axis.set(aspect="equal", xlabel="real part", ylabel="imaginary part")
    axis.set_title(title, fontsize=10)
    side_legend(axis)
    return figure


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
