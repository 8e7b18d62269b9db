"""What every result shares: a summary as text, HTML or LaTeX, and a figure."""

from __future__ import annotations

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dnsts._encoding import printable
from dnsts._time import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANDAS_COPIES_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "[": "{[}", "]": "{]}", "²": "$^2$", "−": "$-$", "±": r"$\pm$"}
    | {"φ": r"$\phi$", "λ": r"$\lambda$", "τ": r"$\tau$", "χ": r"$\chi$", "θ": r"$\theta$", "σ": r"$\sigma$"}
)


def _cell(value: Any) -> str:
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float | np.floating):
        if np.isnan(value):
            return ""
        return f"{value:.3e}" if abs(float(value)) >= 1e6 else f"{value:z.4f}"
    return label(value)


def _heading(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else label(value)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """The table with every cell and heading formatted for display."""
    return table.astype(object).map(_cell).rename(index=_heading, columns=_heading)


def table_html(table: pd.DataFrame) -> str:
    """An HTML table in which all text is escaped."""
    text = as_text(table)
    if text.index.nlevels == text.columns.nlevels == 1:  # the index's name goes in the corner, not on a row of its own
        text = text.rename_axis(index=None, columns=text.index.name)
    return text.to_html(border=0, index=_has_labels(table), escape=True)


def _has_labels(table: pd.DataFrame) -> bool:
    return not isinstance(table.index, pd.RangeIndex) or table.index.name is not None


def _table_latex(caption: str, table: pd.DataFrame) -> str:
    text = as_text(table)
    stubs = table.index.nlevels if _has_labels(table) else 0
    head = [name or "" for name in text.index.names[:stubs]]
    head += [" ".join(column) if isinstance(column, tuple) else column for column in text.columns]
    rows = [[*(key if isinstance(key, tuple) else (key,))[:stubs], *row] for key, *row in text.itertuples()]
    lines = [" & ".join(str(cell).translate(_LATEX) for cell in row) + r" \\" for row in [head, *rows]]
    return "\n".join(
        [
            rf"\begin{{table}}\centering\caption{{{caption.translate(_LATEX)}}}",
            rf"\begin{{tabular}}{{{'l' * stubs}{'r' * table.shape[1]}}}",
            *[r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule"],
            r"\end{tabular}",
            r"\end{table}",
        ]
    )


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A title, findings in sentences, and captioned tables."""

    title: str
    notes: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __repr__(self) -> str:
        parts = [self.title, "=" * len(self.title), *(textwrap.fill(note, 100) for note in self.notes)]
        for caption, table in self.tables.items():
            parts += ["", caption, as_text(table).to_string(index=_has_labels(table), max_rows=70)]
        return printable("\n".join(parts))

    def _repr_html_(self) -> str:
        parts = [f"<h4>{html.escape(self.title)}</h4>"]
        parts += [f"<p>{html.escape(note)}</p>" for note in self.notes]
        parts += [f"<p><b>{html.escape(name)}</b></p>{table_html(t)}" for name, t in self.tables.items()]
        return "\n".join(parts)

    def to_latex(self) -> str:
        """The tables as LaTeX (they need the booktabs package), followed by the notes."""
        parts = [_table_latex(f"{self.title}: {name}", table) for name, table in self.tables.items()]
        return "\n\n".join([*parts, " ".join(self.notes).translate(_LATEX)]) + "\n"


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
        """The findings and main tables."""

    @abstractmethod
    def plot(self) -> Figure:
        """The main figure, which a notebook shows and a script can save."""

    def to_latex(self) -> str:
        """The summary as LaTeX."""
        return self.summary().to_latex()

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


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
        return float(2 * self.n_params - 2 * self.loglik)

    @property
    def bic(self) -> float:
        return float(self.n_params * np.log(self.nobs) - 2 * self.loglik)


class PanelFit(Result):
    """A result with `residuals` shaped like the yields of a panel."""

    residuals: pd.DataFrame

    @property
    def rmse(self) -> float:
        """Root mean squared residual, in percentage points."""
        return float(np.sqrt(np.nanmean(self.residuals**2)))

    def residual_table(self) -> pd.DataFrame:
        """Residuals by maturity, in basis points."""
        errors = 100 * self.residuals
        columns = {"mean_bp": errors.mean(), "rmse_bp": (errors**2).mean() ** 0.5, "worst_bp": errors.abs().max()}
        return pd.DataFrame({"nobs": errors.count(), **columns})
