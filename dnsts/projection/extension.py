"""A fitted panel with later dates added."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.wording import counted
from dnsts.errors import DataWarning, InputError
from dnsts.io.reader import Yields, as_panel
from dnsts.panel import YieldPanel, known_maturities, maturity_label


def extended(panel: YieldPanel, later: Yields) -> YieldPanel:
    """`later` holds new dates, and may repeat earlier ones. Where it has revised a value, its own is used."""
    later = as_panel(later)
    old, new = panel.yields, later.yields
    new = new.set_axis(known_maturities(old.columns, new.columns), axis=1).reindex(columns=old.columns)
    for what in panel._facts():
        ours, theirs = getattr(panel, what), getattr(later, what)
        if ours and theirs and ours != theirs:
            raise InputError(f"The model was fitted with {what}={ours!r}, and the new data have {theirs!r}.")
    # A month is the same month whether it is dated on its first day or its last.
    period = timeline.frequency_of(old.index).period
    old_periods, new_periods = old.index.to_period(period), new.index.to_period(period)
    if new_periods.has_duplicates or (len(new) > 3 and later.frequency != panel.frequency):
        raise InputError(f"The new dates must be {panel.frequency}, like the fitted ones.")
    again = new.set_axis(new_periods).reindex(old_periods).set_axis(old.index)
    revised = again.notna() & ~np.isclose(again, old, rtol=0, atol=1e-9)
    added, history = new[new_periods > old_periods[-1]], list(panel.history)
    if added.empty and not revised.any(axis=None):
        raise InputError(f"The new dates must follow {timeline.label(old.index[-1])}; these bring nothing new.")
    if revised.any(axis=None):
        history.append(_revision(old, again, revised))
        warnings.warn(history[-1], DataWarning, stacklevel=3)
    if len(added):
        history.append(f"Added {timeline.span(added.index)} without refitting.")
    yields = pd.concat([old.mask(revised, again), added])
    result = replace(panel, yields=yields, history=tuple(history), files=(*panel.files, *later.files))
    if result.frequency != panel.frequency:
        raise InputError(f"The new dates must be {panel.frequency}, like the fitted ones.")
    ends = panel.month_ends if panel.month_ends is None else panel.month_ends.mask(revised)
    if later.month_ends is not None:
        newer = later.month_ends.set_axis(new_periods).reindex(result.dates.to_period(period)).set_axis(result.dates)
        ends = newer if ends is None else newer.combine_first(ends)
    return result._with_month_ends(ends)


def changed_dates(before: YieldPanel, now: YieldPanel) -> YieldPanel:
    """The dates of an extended panel on which a yield is new or revised."""
    yields = now.yields
    return replace(now, yields=yields[((yields != before.yields.reindex(now.dates)) & yields.notna()).any(axis=1)])


def _revision(old: pd.DataFrame, new: pd.DataFrame, revised: pd.DataFrame) -> str:
    dates, changes = old.index[revised.any(axis=1)], (new - old).abs().where(revised).stack().dropna()
    sentence = (
        f"The new data revised {counted(revised.sum().sum(), 'earlier value')} ({timeline.span(dates)}), and the "
        "revisions are used."
    )
    if changes.empty:
        return sentence
    date, maturity = changes.idxmax()
    place = f"{maturity_label(maturity)} on {timeline.label(date)}"
    return f"{sentence} The largest change is {100 * changes.max():.1f} basis points, at {place}."
