"""What every result shares: a summary as text, HTML, LaTeX or a workbook, and a figure."""

from __future__ import annotations

import html
import os
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dnsts.core.encoding import printable
from dnsts.core.plotting import Ax, Figure
from dnsts.core.tables.latex import escaped, table_latex
from dnsts.core.tables.markup import table_html
from dnsts.core.tables.shown import shown
from dnsts.core.tables.text import table_text
from dnsts.core.tables.workbook import write_workbook

_PANDAS_COPIES_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What a result shows when it is printed or exported. Each result's `summary()` returns one.

    Parameters
    ----------
    title, notes
        Its heading, and its findings in sentences.
    tables
        The tables as DataFrames, keyed by their captions.

    Examples
    --------
    >>> Summary("Roots", ["Both are near 1."]).to_html()
    '<h4>Roots</h4>\\n<p>Both are near 1.</p>'
    """

    title: str
    notes: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        parts = [self.title, "=" * len(self.title), *(textwrap.fill(note, 100) for note in self.notes)]
        for caption, table in self.tables.items():
            parts += ["", caption, table_text(shown(table))]
        return printable("\n".join(parts))

    def to_html(self) -> str:
        """The summary as a piece of HTML."""
        parts = [f"<h4>{html.escape(self.title)}</h4>"]
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        parts += [f"<p><b>{html.escape(name)}</b></p>{table_html(shown(t))}" for name, t in self.tables.items()]
        return "\n".join(parts)

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_latex(self, caption: str | None = None, label: str | None = None, digits: int | None = None) -> str:
        """The tables as LaTeX that fits the page and needs only booktabs, followed by the notes.

        Parameters
        ----------
        caption
            The caption, as plain text. If there are several tables, each adds its own name to it.
        label
            The first table's key for a cross-reference. The next have ``-2``, ``-3`` and so on after it.
        digits
            The number of decimals, for every number except counts. By default each quantity gets as many as suit it.
        """
        parts = []
        for number, (name, table) in enumerate(self.tables.items(), 1):
            own_caption = caption if caption and len(self.tables) == 1 else f"{caption or self.title}: {name}"
            own_label = f"{label}-{number}" if label and number > 1 else label
            parts.append(table_latex(shown(table, digits), own_caption, own_label))
        notes = rf"\begin{{flushleft}}{escaped(' '.join(self.notes))}\end{{flushleft}}"
        return "\n\n".join([*parts, notes] if self.notes else parts) + "\n"

    def to_excel(self, path: str | os.PathLike[str]) -> Path:
        """Write a workbook with a sheet for each table, at full precision, and one for the notes.

        If some other file is at `path`, or a workbook of ours that was edited, it moves to the folder dnsts-kept and a
        warning says so.
        """
        return write_workbook({**self.tables, "Notes": pd.DataFrame({self.title: list(self.notes)})}, path)


def _own_copy(value: Any) -> Any:
    """A copy of whatever could be changed in place."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.copy(deep=not _PANDAS_COPIES_ON_WRITE)
    if isinstance(value, np.ndarray):
        return value.copy(order="K")
    if type(value) is dict:
        return {key: _own_copy(item) for key, item in value.items()}
    if type(value) is list:
        return [_own_copy(item) for item in value]
    return value


class Result(ABC):
    """Base of all results: printing one shows its summary, in a terminal or a notebook.

    A result never changes. Each table, array or list that it hands out is the caller's own copy.
    """

    if not TYPE_CHECKING:  # a type checker that saw this method would accept any misspelt attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            return value if name.startswith("_") else _own_copy(value)

    @abstractmethod
    def summary(self) -> Summary:
        """The findings in sentences and the main tables, as a `Summary` that prints and exports."""

    @abstractmethod
    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw the main figure, in the current matplotlib style, and return it.

        Parameters
        ----------
        ax
            Your own axes to draw on. A plot of several panels takes one axes for each, or a single one for all.
        """

    def to_latex(self, caption: str | None = None, label: str | None = None, digits: int | None = None) -> str:
        """The summary as LaTeX; see `Summary.to_latex`."""
        return self.summary().to_latex(caption, label, digits)

    def to_html(self) -> str:
        """The summary as a piece of HTML."""
        return self.summary().to_html()

    def to_excel(self, path: str | os.PathLike[str]) -> Path:
        """Write the summary as a workbook; see `Summary.to_excel`."""
        return self.summary().to_excel(path)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


class LikelihoodFit(Result):
    """A result of maximum likelihood."""

    if TYPE_CHECKING:  # every fit has these three, as fields or as properties

        @property
        def loglik(self) -> float: ...

        @property
        def n_params(self) -> int: ...

        @property
        def nobs(self) -> int: ...

    @property
    def aic(self) -> float:
        """Akaike's information criterion, 2 k − 2 log-likelihood, where k is the number of parameters."""
        return float(2 * self.n_params - 2 * self.loglik)

    @property
    def bic(self) -> float:
        """Schwarz's information criterion, k log(observations) − 2 log-likelihood, for k parameters."""
        return float(self.n_params * np.log(self.nobs) - 2 * self.loglik)


class PanelFit(Result):
    """A result with `residuals` shaped like the yields of a panel."""

    residuals: pd.DataFrame

    @property
    def rmse(self) -> float:
        """The root mean squared residual, in percentage points."""
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    def residual_table(self) -> pd.DataFrame:
        """Statistics of the residuals at each maturity, in basis points."""
        errors = 100 * self.residuals
        columns = {"mean_bp": errors.mean(), "rmse_bp": (errors**2).mean() ** 0.5, "worst_bp": errors.abs().max()}
        return pd.DataFrame({"nobs": errors.count(), **columns})
