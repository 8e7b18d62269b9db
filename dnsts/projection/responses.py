"""Impulse responses and variance decompositions with their bands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, product

import pandas as pd

from dnsts.core import plotting
from dnsts.core.checks import Array
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.panel import maturity_label

_MOST_SHOWN = 6


def by_shock_and_step(values: Array, shocks: pd.Index, columns: pd.Index, first_step: int) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(
        [shocks, range(first_step, first_step + values.shape[1])], names=["shock", "step"]
    )
    return pd.DataFrame(values.reshape(len(index), -1), index, columns)


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Result):
    """The result of a fitted model's `responses`. Each table has a row for each shock and step.

    Attributes
    ----------
    name, notes
        What responds, and sentences on the bands.
    estimate, lower, upper, level
        The estimates with a column for each variable, their bands, and the bands' coverage.
    yields, variance
        The responses of the panel's yields, and the shares of each forecast's variance that are due to each shock.
        Each is another `Responses`, and the yields have a `variance` of their own.
    """

    name: str
    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    level: float
    notes: Sequence[str] = ()
    yields: Responses | None = None
    variance: Responses | None = None

    def to_frame(self) -> pd.DataFrame:
        """A long table, with a row for each shock, step and responding variable."""
        parts = {name: getattr(self, name).stack() for name in ("estimate", "lower", "upper")}
        return pd.DataFrame(parts).rename_axis(["shock", "step", "variable"])

    def summary(self) -> Summary:
        table = self.to_frame()
        steps = table.index.get_level_values("step")
        tables = {f"At step {step}": table.xs(step, level="step") for step in dict.fromkeys([steps.min(), steps.max()])}
        return Summary(self.name, self.notes, tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw a row of panels for each responding variable, up to six, and a column for each shock."""
        estimate, lower, upper = self.estimate, self.lower, self.upper
        shocks, variables = estimate.index.unique("shock"), plotting.spread(estimate.columns, _MOST_SHOWN)
        figure, axes = plotting.subplots(len(variables), len(shocks), ax=ax, height=1.7, sharex=True, sharey="row")
        for axis, (variable, shock) in zip(cycle(axes), product(variables, shocks)):
            name = plotting.plain(variable if isinstance(variable, str) else maturity_label(variable))
            path, title = estimate.loc[shock, variable], f"{name} after a {plotting.plain(shock)} shock"
            (line,) = axis.plot(path, label=title)
            band = path.index, lower.loc[shock, variable], upper.loc[shock, variable]
            axis.fill_between(*band, color=line.get_color(), alpha=0.2, lw=0)
            axis.axhline(0, color=plotting.ink(), lw=0.6)
            axis.set_title(title if len(axes) > 1 else self.name, fontsize="medium")
        for axis in axes[-len(shocks) :]:
            axis.set(xlabel=f"steps ({self.level:.0%} band)")
        if len(axes) == 1:
            axes[0].legend(frameon=False, fontsize="x-small")
        return figure
