"""A self-contained HTML page: the answer, and then sections whose detail is folded."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import jinja2
import pandas as pd

from dnsts.core.diagnostics import Diagnostic, messages
from dnsts.core.plotting import Figure
from dnsts.core.tables.digits import pvalue
from dnsts.core.tables.markup import table_html
from dnsts.core.tables.shown import shown
from dnsts.report._json import versions

Drawing: TypeAlias = Callable[[], Figure]
_CHARACTERS_A_LINE = 105  # of a table, on the screen and on paper
_SHORTEST_CAVEAT = 40
_MOST_ROWS = 2_000


@dataclass(frozen=True)
class Section:
    """Figures and tables are keyed by caption. `details` are tables, and `folds` whole sections, that start folded.

    One section of a page may have an `explorer`, in which the reader moves through the dates; and one the `tests`,
    which are rows of `DNSCheck.table`. A section with a `subject_of_its_own` keeps sentences that others have too.
    """

    title: str
    notes: Sequence[str] = ()
    figures: Mapping[str, Drawing] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    explorer: Callable[[], Mapping[str, Any]] | None = None
    folds: Sequence[Section] = ()
    tests: Sequence[Mapping[str, Any]] = ()
    subject_of_its_own: bool = False

    def drawings(self) -> Iterator[tuple[str, Drawing]]:
        yield from self.figures.items()
        for fold in self.folds:
            yield from fold.drawings()


@dataclass(frozen=True)
class Answer:
    """What a page opens with: two or three sentences, a few `headlines` by their labels, and one chart."""

    sentences: Sequence[str]
    headlines: Mapping[str, str]
    caption: str
    chart: Drawing


@dataclass(frozen=True)
class Content:
    """Everything in one report. `tables` become CSV files, and `facts` and `findings` go into results.json with them.

    `inputs` are the files that the result was read from.
    """

    kind: str
    title: str
    subject: str
    answer: Answer
    findings: Sequence[str]
    sections: Sequence[Section]
    tables: Mapping[str, pd.DataFrame]
    facts: dict[str, Any]
    inputs: Sequence[str]
    diagnostics: Sequence[Diagnostic] = ()

    def drawings(self) -> dict[str, Drawing]:
        return {self.answer.caption: self.answer.chart} | dict(Section("", folds=self.sections).drawings())


def from_file(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table, marked with the CSV file that holds it or all that it is made from."""
    marked = table.copy(deep=False)
    marked.attrs = table.attrs | {"file": f"{name}.csv"}
    return marked


def captioned(tables: Mapping[str, pd.DataFrame], /, **captions: str) -> dict[str, pd.DataFrame]:
    """Those of the named tables that exist, by caption."""
    return {caption: from_file(name, tables[name]) for name, caption in captions.items() if name in tables}


def _plainly(value: Any) -> str:
    if isinstance(value, pd.Series | pd.DataFrame):
        return "given as a table"
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_plainly(one)}" for name, one in value.items()) or "none"
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def provenance(notes: Sequence[str], options: Mapping[str, Any], *folds: Section) -> Section:
    used = {"Options": options, "Versions": versions()}
    tables = {
        caption: pd.DataFrame(
            {"value": {name.replace("_", " "): _plainly(value) for name, value in values.items()}}
        ).rename_axis("name")
        for caption, values in used.items()
    }
    return Section("Data", notes, details=tables, folds=folds)


def _said_once(sections: Sequence[Section], said: set[str]) -> list[Section]:
    """Without the long sentences that the page already has. What is in view comes before what is folded."""

    def new(note: str) -> str:
        sentences = [one for one in re.split(r"(?<=\.) (?=[A-Z])", note) if one not in said]
        said.update(one for one in sentences if len(one) >= _SHORTEST_CAVEAT)
        return " ".join(sentences)

    in_view = [
        section if section.subject_of_its_own else replace(section, notes=list(filter(None, map(new, section.notes))))
        for section in sections
    ]
    return [replace(section, folds=_said_once(section.folds, said)) for section in in_view]


def _table(table: pd.DataFrame) -> str:
    cut = f"<p>These are the first {_MOST_ROWS:,} of {len(table):,} rows.</p>" if len(table) > _MOST_ROWS else ""
    return cut + table_html(shown(table.iloc[:_MOST_ROWS]), _CHARACTERS_A_LINE)


def render(content: Content, pictures: Mapping[str, str], files: Mapping[str, tuple[str, str]]) -> str:
    """`pictures` are data URLs by caption. `files` has the name that each file was written under, and what it holds."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dnsts.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(table=_table, pvalue=pvalue)
    opening = [Section("", content.answer.sentences), Section("", messages(content.diagnostics))]
    _, warnings, *sections = _said_once([*opening, *content.sections], set())
    shared = {"pictures": pictures, "files": files, "warnings": warnings.notes, "sections": sections}
    return environment.get_template("page.html").render(vars(content) | shared)
