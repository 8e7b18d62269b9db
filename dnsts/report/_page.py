"""A self-contained HTML page of findings and sections."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from dnsts.core.diagnostics import Diagnostic
from dnsts.core.parallel import run_concurrently
from dnsts.core.tables.digits import pvalue
from dnsts.core.tables.markup import table_html
from dnsts.core.tables.shown import shown
from dnsts.report._json import versions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHARACTERS_A_LINE = 125  # of a table, on the screen and on paper


@dataclass(frozen=True)
class Section:
    """Figures and tables are keyed by caption; `details` are tables that start folded.

    One section of a page may have an `explorer`, in which the reader moves through the dates.
    """

    title: str
    notes: Sequence[str] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    explorer: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Verdict:
    """What a page opens with: the answer in a few sentences, and the rows of `DNSCheck.table` behind it."""

    text: str
    rows: Sequence[Mapping[str, Any]] = ()
    notes: Sequence[str] = ()
    parts: Sequence[Mapping[str, Any]] = ()


@dataclass(frozen=True)
class Content:
    """Everything in one report. `tables` become CSV files, and `facts` go into results.json with them.

    `inputs` are the files that the result was read from.
    """

    kind: str
    title: str
    subject: str
    findings: Sequence[str]
    sections: Sequence[Section]
    tables: Mapping[str, pd.DataFrame]
    facts: dict[str, Any]
    inputs: Sequence[str]
    verdict: Verdict | None = None
    diagnostics: Sequence[Diagnostic] = ()


def captioned(tables: Mapping[str, pd.DataFrame], /, **captions: str) -> dict[str, pd.DataFrame]:
    """Those of the named tables that exist, by caption."""
    return {caption: tables[name] for name, caption in captions.items() if name in tables}


def _plainly(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def provenance(notes: Sequence[str], options: Mapping[str, Any]) -> Section:
    used = {"Options": options, "Versions": versions()}
    tables = {
        caption: pd.DataFrame(
            {"value": {name.replace("_", " "): _plainly(value) for name, value in values.items()}}
        ).rename_axis("name")
        for caption, values in used.items()
    }
    return Section("Sources, options and versions", notes, tables=tables)


def _table(table: pd.DataFrame) -> str:
    return table_html(shown(table), _CHARACTERS_A_LINE)


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    if engine := figure.get_layout_engine():  # laid out here, the figure is drawn once and not twice
        figure.set_dpi(130)
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _data_urls(figures: Sequence[Figure]) -> list[str]:
    return [_data_url(figure) for figure in figures]


def render(content: Content, n_jobs: int | None = 1) -> str:
    figures = [figure for section in content.sections for figure in section.figures.values()]
    ours, theirs = figures[::2], figures[1::2]
    here, there = run_concurrently(partial(_data_urls, ours), partial(_data_urls, theirs), n_jobs)
    urls = dict(zip(ours + theirs, here + there, strict=True))
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dnsts.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(table=_table, pvalue=pvalue, data_url=urls.get)
    return environment.get_template("page.html").render(**vars(content))
