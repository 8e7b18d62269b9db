"""The table of ARMA(p, q) fits, and the choice of an order."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from dnsts.core import checks, limits, plotting
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.wording import counted
from dnsts.errors import EstimationError, InputError
from dnsts.timeseries.arma._sample import Sample, search_orders
from dnsts.timeseries.arma.arima import CANCELLING, NEAR_UNIT, ArimaFit

_COLUMNS = ("loglik", "aic", "bic", "nobs", "max_root", "near_unit_root", "cancelling_roots", "converged")


@dataclass(frozen=True, eq=False, repr=False)
class ArmaGrid(Result):
    """The result of `arma_grid`.

    Attributes
    ----------
    fits
        Each `ArimaFit`, by (p, q).
    table
        A row for each fit, with its information criteria and its flags.
    """

    fits: Mapping[tuple[int, int], ArimaFit]
    table: pd.DataFrame

    def best(self, criterion: str = "aic", *, include_flagged: bool = True) -> ArimaFit:
        """The fit with the lowest "aic" or "bic", among all or among the unflagged."""
        checks.choice("criterion", criterion, ("aic", "bic"))
        fits = [fit for fit in self.fits.values() if include_flagged or not fit.flagged]
        if not fits:
            raise EstimationError("Every fit is flagged; allow lower orders with min_p=0 and min_q=0.")
        return min(fits, key=lambda fit: getattr(fit, criterion))

    @property
    def choices(self) -> pd.Series:
        """The (p, q) that each criterion chooses, with and without the flagged fits."""
        chosen = {}
        for criterion in ("aic", "bic"):
            chosen[criterion] = "({0},{2})".format(*self.best(criterion).order)
            try:
                unflagged = "({0},{2})".format(*self.best(criterion, include_flagged=False).order)
            except EstimationError:
                unflagged = "none"
            chosen[f"{criterion}_unflagged"] = unflagged
        return pd.Series(chosen, name="order")

    def summary(self) -> Summary:
        choices, flagged = self.choices, sum(fit.flagged for fit in self.fits.values())
        by_bic = "agrees" if choices["bic"] == choices["aic"] else f"chooses ARMA{choices['bic']}"
        notes = [f"AIC chooses ARMA{choices['aic']}, and the stricter BIC {by_bic}."]
        if flagged:
            notes.append(
                f"{counted(flagged, 'fit is', 'fits are')} flagged as doubtful, out of {len(self.fits)}. A flagged fit "
                f"has an inverse root of {NEAR_UNIT} or more, has an AR and an MA root within {CANCELLING} of each "
                "other, or did not converge."
            )
        return Summary("ARMA orders", notes, {"Choice": self.choices.to_frame().T, "Fits": self.table})

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw AIC and BIC by order, with hollow marks for flagged fits."""
        figure, (axis,) = plotting.subplots(ax=ax)
        names = [f"{p},{q}" for p, q in self.fits]
        for criterion, colour in (("aic", "C0"), ("bic", "C1")):
            faces = ["white" if fit.flagged else colour for fit in self.fits.values()]
            axis.scatter(names, self.table[criterion], c=faces, edgecolors=colour, label=criterion.upper())
        axis.set(xlabel="p,q (hollow: flagged)", ylabel="information criterion")
        axis.legend(frameon=False)
        return figure


def arma_grid(
    levels: Any,
    max_p: int = 4,
    max_q: int = 4,
    d: int = 1,
    *,
    min_p: int | None = None,
    min_q: int | None = None,
    seed: int = 0,
    effort: int = 1,
    n_jobs: int | None = None,
    progress: bool = False,
) -> ArmaGrid:
    """Fit ARMA(p, q) with a mean to the `d`-th differences, for every order in a range.

    No model has a lower likelihood than one nested in it.

    Parameters
    ----------
    levels
        The series, before any differences. A missing value is a gap.
    max_p, max_q, min_p, min_q
        The orders' range. They start at 1, as in Alfaro's Table 8; zeros add the pure MA and AR models.
    d
        The differences to take.
    seed, effort
        As in `fit_arima`.
    n_jobs, progress
        The number of worker processes, and whether to show a progress bar.

    Returns
    -------
    ArmaGrid

    Examples
    --------
    >>> import dnsts
    >>> series = dnsts.datasets.us_series()["GS10"]["2000":]
    >>> dnsts.arma_grid(series, 1, 2).table[["p", "q"]].to_numpy().tolist()
    [[1, 1], [1, 2]]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    ranges = []
    for name, least, most in (("p", min_p, max_p), ("q", min_q, max_q)):
        checks.integer(f"max_{name}", most, 0, limits.ARMA_ORDER)
        ranges.append(range(min(1, most) if least is None else checks.integer(f"min_{name}", least), most + 1))
    if not all(ranges):
        raise InputError("min_p and min_q cannot exceed max_p and max_q.")
    sample = Sample.of(levels, max_p, d, max_q)
    optima = search_orders(sample.y, max_p, max_q, seed, effort, n_jobs, progress)
    fits = {(p, q): ArimaFit._of(sample, d, optima[p, q]) for p in ranges[0] for q in ranges[1]}
    rows = [{"p": p, "q": q} | {name: getattr(fit, name) for name in _COLUMNS} for (p, q), fit in fits.items()]
    return ArmaGrid(fits, pd.DataFrame(rows))
