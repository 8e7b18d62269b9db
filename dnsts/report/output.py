"""`write_report`: a result as an HTML page, CSV tables and JSON."""

from os import PathLike
from pathlib import Path

from dnsts.analysis.result import Analysis
from dnsts.curves.fitting import CurveFits
from dnsts.curves.trades import TradeFits
from dnsts.errors import InputError
from dnsts.forecasting.scores import Backtest
from dnsts.projection.forecast import Forecast
from dnsts.quotes.comparison import CurveComparison
from dnsts.report import _analysis, _comparison, _curves, _forecasts
from dnsts.report._json import to_json, versions, write_files
from dnsts.report._page import render

FORMAT_VERSION = 1
_CONTENT = {
    Analysis: _analysis.content,
    CurveFits: _curves.of_panel,
    TradeFits: _curves.of_trades,
    CurveComparison: _comparison.content,
    Forecast: _forecasts.of_forecast,
    Backtest: _forecasts.of_backtest,
}


def write_report(
    result: Analysis | CurveFits | TradeFits | CurveComparison | Forecast | Backtest, folder: str | PathLike[str]
) -> Path:
    """Write report.html, results.json and one CSV file a table; return the page's path.

    If anything fails, what an earlier run left in `folder` stays whole.
    """
    if type(result) not in _CONTENT:
        raise InputError(f"A report needs one of {', '.join(kind.__name__ for kind in _CONTENT)}; print this result.")
    content = _CONTENT[type(result)](result)  # type: ignore[operator]
    files = {f"{name}.csv": table.to_csv(lineterminator="\n") for name, table in content.tables.items()}
    head = {"format": f"dnsts-{content.kind}", "format_version": FORMAT_VERSION, "versions": versions()}
    files["results.json"] = to_json(head | content.facts | {"findings": content.findings, "tables": content.tables})
    files["report.html"] = render(content)
    write_files(Path(folder), files)
    return Path(folder) / "report.html"
