"""Figures of a posterior."""

from itertools import cycle

import numpy as np
import pandas as pd

from dnsts.core import plotting
from dnsts.core.plotting import Ax, Figure
from dnsts.core.tables.words import heading


def traces(draws: pd.DataFrame, ax: Ax) -> Figure:
    figure, axes = plotting.panels(draws.shape[1], ax=ax, height=1.7, sharex=True)
    for axis, name in zip(cycle(axes), draws):
        axis.plot(draws[name].unstack("chain").to_numpy(), lw=0.5, alpha=0.8)
        axis.set_title(plotting.plain(heading(name)), fontsize="medium")
    axes[-1].set(xlabel="draw, with a colour for each chain")
    return figure


def beside_priors(posterior: pd.DataFrame, prior: pd.DataFrame, ax: Ax) -> Figure:
    """Each is scaled to its own peak, since a prior is often far flatter than its posterior."""
    figure, axes = plotting.panels(posterior.shape[1], ax=ax, height=1.7)
    for axis, name in zip(cycle(axes), posterior):
        ranges = {"prior": prior[name].quantile([0.02, 0.98]), "posterior": posterior[name].quantile([0.001, 0.999])}
        for (label, limits), draws in zip(ranges.items(), (prior, posterior), strict=True):
            counts, edges = np.histogram(draws[name], 30, tuple(limits))
            axis.stairs(counts / counts.max(), edges, fill=True, alpha=0.3 if label == "prior" else 0.8, label=label)
        axis.set(yticks=[])
        axis.set_title(plotting.plain(heading(name)), fontsize="medium")
    axes[0].legend(frameon=False, fontsize="small")
    return figure
