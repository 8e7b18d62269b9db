"""`write_report`: a result as an HTML page, CSV tables and JSON."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from dnsts.analysis.countries import CountriesAnalysis
from dnsts.analysis.indicators import IndicatorsAnalysis
from dnsts.analysis.premia import PremiaAnalysis
from dnsts.analysis.quotes import QuoteAnalysis
from dnsts.analysis.result import Analysis
from dnsts.core.diagnostics import of_parts
from dnsts.core.filesystem import require_writable
from dnsts.core.results import Result
from dnsts.core.shading import Spans
from dnsts.core.tables.workbook import workbook_of
from dnsts.curves.fitting import CurveFits
from dnsts.curves.trades import TradeFits
from dnsts.errors import InputError
from dnsts.evaluation.outlook import Outlook
from dnsts.evaluation.scores import Backtest
from dnsts.projection.forecast import Forecast
from dnsts.quotes.comparison import CurveComparison
from dnsts.report import _analysis, _comparison, _countries, _curves, _forecasts, _indicators, _premia
from dnsts.report._files import described
from dnsts.report._folder import clear_of, write_folder
from dnsts.report._json import to_json, versions
from dnsts.report._page import Content, Drawing, render
from dnsts.report._pictures import pictures

FORMAT_VERSION = 1
_CONTENT: dict[type, Callable[[Any], Content]] = {
    Analysis: _analysis.content,
    CurveFits: _curves.of_panel,
    TradeFits: _curves.of_trades,
    CurveComparison: _comparison.content,
    QuoteAnalysis: _comparison.content,
    Forecast: _forecasts.of_forecast,
    Outlook: _forecasts.of_outlook,
    Backtest: _forecasts.of_backtest,
    PremiaAnalysis: _premia.content,
    IndicatorsAnalysis: _indicators.content,
    CountriesAnalysis: _countries.content,
}


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _formula_safe(table: pd.DataFrame) -> pd.DataFrame:
    """Names are the user's text: one that a spreadsheet would run as a formula gets an apostrophe."""
    table = table.rename(columns=_as_text)
    if any(table.index.get_level_values(level).dtype.kind == "O" for level in range(table.index.nlevels)):
        table = table.rename(index=_as_text)
    for column in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[column] = table[column].map(_as_text)
    return table


def _csv(table: pd.DataFrame) -> bytes:
    stream = io.BytesIO()
    _formula_safe(table).to_csv(stream, lineterminator="\n", encoding="utf-8")
    return stream.getvalue()


@dataclass
class Report:
    """Where and how a report is written. Its figures can be drawn ahead, from a result that is not yet whole."""

    folder: Path
    inputs: Sequence[str | PathLike[str]] = ()
    n_jobs: int | None = 1
    workbook: bool = False
    shade: Spans | None = None
    _pictures: dict[str, str] = field(default_factory=dict)

    def _content(self, result: Any) -> Content:
        if type(result) not in _CONTENT:
            kinds = ", ".join(kind.__name__ for kind in _CONTENT if kind is not QuoteAnalysis)
            raise InputError(f"A report needs one of {kinds}; print this result.")
        return replace(_CONTENT[type(result)](result), diagnostics=of_parts(result))

    def _draw(self, drawings: Mapping[str, Drawing], n_jobs: int | None) -> None:
        lacking = {caption: draw for caption, draw in drawings.items() if caption not in self._pictures}
        self._pictures |= pictures(lacking, self.shade, n_jobs)

    def draw_ahead(self, analysis: Analysis) -> None:
        self._draw(_analysis.drawings(analysis), 1)

    def write(self, result: Any) -> Path:
        require_writable(self.folder)
        content = self._content(result)
        self._draw(content.drawings(), self.n_jobs)
        inputs, tables = [*content.inputs, *self.inputs], content.tables
        files = {f"{name}.csv": _csv(table) for name, table in tables.items()}
        head = {"format": f"dnsts-{content.kind}", "format_version": FORMAT_VERSION, "versions": versions()}
        doubts = [{"code": one.code, "message": one.message} for one in content.diagnostics]
        body = {"findings": content.findings, "warnings": doubts, "tables": tables}
        files["results.json"] = to_json(head | content.facts | body)
        if self.workbook:
            files["tables.xlsx"] = workbook_of(tables)
        listed = {
            name: (clear_of(inputs, self.folder / name).name, about)
            for name, about in described(content.kind, list(files)).items()
        }
        files["report.html"] = render(content, self._pictures, listed).encode("utf-8")
        return write_folder(self.folder, files, content.kind, inputs)["report.html"]


def write_report(
    result: Result,
    folder: str | PathLike[str],
    *,
    inputs: Sequence[str | PathLike[str]] = (),
    n_jobs: int | None = 1,
    workbook: bool = False,
    shade: Spans | None = None,
) -> Path:
    """Write report.html, results.json and a CSV file for each table.

    Only the unedited files of an earlier report of the same kind are replaced. Anything else in the way moves to the
    subfolder dnsts-kept, with an `OutputWarning`. If anything fails, what was in `folder` stays whole.

    Parameters
    ----------
    result
        What `analyze` or one of the other `analyze_` calls, `outlook`, `backtest`, `fit_curves`, `fit_trades` or
        `compare_curves` returned, or a `Forecast`.
    folder
        The folder to write in. It is made if it is not there.
    inputs
        Files that must stay where they are, beside those that dnsts read the data from.
        An output that has the name of one is written under another.
    n_jobs
        With more than one worker, a second process draws half of the figures, in matplotlib's default style.
    workbook
        Also write tables.xlsx, with a sheet for each table.
    shade
        Periods to shade on the figures, as in `dnsts.shade`.

    Returns
    -------
    Path
        The path of the page.

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.datasets.us_monthly().select("2018")
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     dnsts.write_report(dnsts.forecast_yields(panel), folder).name
    'report.html'
    """
    return Report(Path(folder), inputs, n_jobs, workbook, shade).write(result)
