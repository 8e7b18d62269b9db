"""`check_panels`: the verdict on DNS for many panels, in one table."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dnsts.core import checks, limits, plotting, timeline
from dnsts.core.calibration import cautions
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.resuming import Folder, Row, run_rows
from dnsts.core.wording import against, counted, in_a_list
from dnsts.errors import InputError
from dnsts.evaluation.outlook import fair_record, past_record
from dnsts.hypotheses.check import NOT_REJECTED, NOT_TESTED, PARTS, REJECTED, check_dns
from dnsts.io.reader import Yields, as_panel
from dnsts.panel import at_frequency

_FIT = ["sample", "nobs", "n_maturities", "phi", "phi_lower", "phi_upper", "rmse_bp"]
_RECORD = ["rmse_ratio_1", "rmse_ratio_12", "coverage"]
_COLUMNS = [*_FIT, *PARTS, "holds", *(f"{part}_pvalue" for part in PARTS), *_RECORD, "failed", "note"]
_CLAIMS = {"shape": "the shape of the curve", "dynamics": "its dynamics", "no_premia": "the absence of term premia"}
_MOST_NOTES = 10


def _row(given: Yields, record: bool, options: Mapping[str, Any]) -> Row:
    panel = at_frequency(as_panel(given), "last")
    check = check_dns(panel, **options, n_jobs=1)
    estimate, parts = check.estimate, check.parts
    dates = estimate.factors.dropna().index
    fit = (
        timeline.span(dates),
        len(dates),
        len(estimate.panel.maturities),
        estimate.phi,
        *estimate.interval,
        100 * estimate.rmse,
    )
    row: Row = dict(zip(_FIT, fit, strict=True)) | {"holds": check.holds}
    for part, (rejected, pvalue) in parts[["rejected", "holm_pvalue"]].iterrows():
        row[part] = REJECTED if rejected else NOT_TESTED if np.isnan(pvalue) else NOT_REJECTED
        row[f"{part}_pvalue"] = pvalue
    if record and (past := past_record(estimate.panel, 12, 0.95, options.get("seed", 0), 1)) is not None:
        scores = fair_record(past)
        row |= {f"rmse_ratio_{steps}": scores["rmse_ratio"].get(steps, np.nan) for steps in (1, 12)}
        row["coverage"] = scores["coverage"].mean()
    return row


@dataclass(frozen=True, eq=False, repr=False)
class PanelChecks(Result):
    """The result of `check_panels`.

    Attributes
    ----------
    table
        A row for each panel. It has the sample, φ with its 95% interval, the fit's RMSE, and the verdict on each part
        of the model with Holm's p-value. The forecast's record is its RMSE over a random walk's at 1 and 12 steps, and
        the coverage of its 95% intervals. `note` holds any warning, or the reason why the panel `failed`.
    """

    table: pd.DataFrame

    @property
    def _checked(self) -> pd.DataFrame:
        return self.table[~self.table["failed"]]

    @property
    def findings(self) -> list[str]:
        """The verdicts, the range of φ and the forecast's record, in a sentence each."""
        table = self._checked
        if table.empty:
            return ["No panel could be checked."]
        counts = in_a_list(f"{claim} in {(table[part] == REJECTED).sum() or 'none'}" for part, claim in _CLAIMS.items())
        rejected = int((~table["holds"]).sum())
        sentences = [
            f"The DNS model is rejected in {rejected or 'none'} of {counted(len(table), 'panel')} at the 5% level."
            + f" The data reject {counts}." * bool(rejected),
            f"The decay φ runs from {table['phi'].min():.3f} ({table['phi'].idxmin()}) to {table['phi'].max():.3f} "
            f"({table['phi'].idxmax()}), and the median fitting error is {table['rmse_bp'].median():.1f} basis points.",
        ]
        if table["rmse_ratio_1"].notna().any():
            sentences.append(
                "One step ahead, the recommended forecast's root mean squared error in the median panel was "
                f"{against(table['rmse_ratio_1'].median())} a random walk's."
            )
        return sentences

    @property
    def _notes(self) -> list[str]:
        noted = self.table[self.table["note"] != ""].sort_values("failed", ascending=False, kind="stable")
        notes = [f"{row.Index}{' was not checked.' if row.failed else ':'} {row.note}" for row in noted.itertuples()]
        more = [f"The table has notes on {len(notes) - _MOST_NOTES} more panels."] * (len(notes) > _MOST_NOTES)
        return [*notes[:_MOST_NOTES], *more]

    @property
    def _verdicts(self) -> pd.DataFrame:
        return self.table[list(PARTS)].rename(columns=PARTS)

    def summary(self) -> Summary:
        tables = {"The fit": self.table[_FIT], "The verdict": self._verdicts}
        if self.table[_RECORD].notna().any(axis=None):
            tables["The recommended forecast against a random walk"] = self.table[_RECORD]
        alone = "Each verdict allows for that panel's own tests, but not for the number of panels."
        return Summary(
            "Does the DNS model hold?", [*self.findings, alone, *self._notes, *cautions("holds", "phi")], tables
        )

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw each panel's φ with its 95% interval, marked by the verdict."""
        table = self._checked.sort_values("phi").reset_index()
        figure, (axis,) = plotting.subplots(ax=ax, height=min(1.6 + 0.22 * len(table), 12))
        for holds, label, style in ((True, "DNS not rejected", "oC0"), (False, "DNS rejected", "sC3")):
            if len(own := table[table["holds"] == holds]):
                margins = (own[["phi_lower", "phi_upper"]].T - own["phi"]).abs()
                axis.errorbar(own["phi"], own.index, xerr=margins, fmt=style, ms=4, label=label)
        if 0 < len(table) <= 50:
            plotting.name_rows(axis, table["name"])
            axis.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        axis.set(xlabel="φ a month, with its 95% interval")
        return figure


def check_panels(
    panels: Mapping[str, Yields] | Sequence[Yields],
    *,
    record: bool = True,
    n_jobs: int | None = None,
    progress: bool = False,
    cache: Folder = None,
    **options: Any,
) -> PanelChecks:
    """Run `check_dns` on each panel, and add the recommended forecast's record. A bad panel is reported in its row.

    Parameters
    ----------
    panels
        The panels by name, as `read_panels` gives them. If you pass a sequence, its rows are numbered. Daily yields are
        taken at month ends.
    record
        Whether to backtest the forecast over each panel's last 120 dates.
    n_jobs, progress
        The number of worker processes that share the panels, and whether to show a progress bar.
    cache
        A folder that keeps each finished row, so that an interrupted run resumes.
    options
        Any of the options of `check_dns`: `maturities`, `reps`, `equal_root_reps` and `seed`.

    Returns
    -------
    PanelChecks

    Examples
    --------
    >>> import dnsts
    >>> us = dnsts.datasets.us_monthly()
    >>> halves = {"early": us["1982":"2001"], "late": us["2002":]}
    >>> check_panels(halves, record=False, reps=199, equal_root_reps=0).table["nobs"].tolist()
    [240, 249]

    References
    ----------
    Alfaro's paper on the discrete DNS model for Chile and the United States.
    """
    for name, value in options.items():
        checks.choice("each option", name, [*inspect.signature(check_dns).parameters][1:])
        if name != "maturities" and (name != "equal_root_reps" or value is not None):
            checks.integer(name, value, name == "reps", None if name == "seed" else limits.DRAWS)
    if options.get("maturities") is not None:
        options["maturities"] = checks.months(list(options["maturities"])).tolist()
    if not isinstance(panels, Mapping | Sequence) or isinstance(panels, str) or not len(panels):
        raise InputError('Give the panels by name, as in {"US": us, "UK": uk}; dnsts.read_panels() reads several.')
    names, items = (
        (list(panels), list(panels.values())) if isinstance(panels, Mapping) else (range(len(panels)), panels)
    )
    rows = run_rows(partial(_row, record=record, options=options), items, "Panels", n_jobs, progress, cache)
    unread = getattr(panels, "failures", {})
    rows += [{"failed": True, "note": reason} for reason in unread.values()]
    table = pd.DataFrame(rows, pd.Index([*names, *unread], name="name")).reindex(columns=_COLUMNS)
    words = {"sample": ""} | dict.fromkeys(PARTS, NOT_TESTED)
    kinds = dict.fromkeys(words, object) | {"nobs": "Int64", "n_maturities": "Int64", "holds": "boolean"}
    return PanelChecks(table.astype(kinds).fillna(words).astype(dict.fromkeys(words, str)))
