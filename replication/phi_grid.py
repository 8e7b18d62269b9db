"""Alfaro's figures of the φ grid, which the scripts for Chile and the United States share."""

import pandas as pd
from matplotlib.figure import Figure

import dnsts
from replication.page import new_figure

CRITERIA = {
    "median_r2": "highest median R²",
    "iqr_r2": "smallest interquartile range of R²",
    "f_fail_5": "fewest F tests that fail at 5%",
    "worst_error": "smallest average worst error",
}


def _comparable(fit: dnsts.DNSFit) -> pd.DataFrame:
    """A φ at which some months are singular is scored on another sample, so it is left out."""
    return fit.grid[fit.grid["n_unfitted"] == fit.grid["n_unfitted"].min()]


def r_squared_figure(fit: dnsts.DNSFit) -> Figure:
    figure, axes = new_figure(2)
    for axis, column, name in zip(axes, ("median_r2", "iqr_r2"), ("median R²", "interquartile range"), strict=True):
        axis.plot(_comparable(fit)[column], "o-", ms=4)
        axis.set(xlabel="φ", ylabel=name, xlim=(0, 1))
    return figure


def f_test_figure(fit: dnsts.DNSFit) -> Figure:
    figure, (axis,) = new_figure()
    for percent in (5, 10):
        axis.plot(_comparable(fit)[f"f_fail_{percent}"], "o-", ms=4, label=f"p-value over {percent}%")
    axis.set(xlabel="φ", ylabel="months", xlim=(0, 1))
    axis.yaxis.get_major_locator().set_params(integer=True)
    axis.legend(frameon=False)
    return figure


def choices(model: dnsts.DNS, paper: dict[str, float], error_maturities: list[int]) -> pd.DataFrame:
    """The φ that each criterion chooses, beside what the paper's text says."""
    ours = {name: model.fit(criterion=name, error_maturities=error_maturities).phi for name in paper}
    return pd.DataFrame({"paper": paper, "dnsts": ours}).rename(index=CRITERIA)
