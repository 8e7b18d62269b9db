"""One paper's output: a page of labelled tables and figures, and a CSV file for each table."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from replication.verdicts import DAMAGED, Label


@dataclass(frozen=True)
class Item:
    """A table or a figure, in `file`."""

    name: str
    caption: str
    label: Label
    file: str
    table: str | None = None


def _cell(value: Any, digits: int) -> str:
    if pd.isna(value):
        return ""
    if value == DAMAGED:
        return "†"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.1e}" if abs(value) >= 1e5 else f"{value:z.{digits}f}"
    return str(value)


def render(template: str, **values: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    return environment.get_template(template).render(**values)


def new_figure(columns: int = 1) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(9.5, 3.1), layout="constrained")
    axes = list(figure.subplots(1, columns, squeeze=False).flat)
    for axis in axes:
        axis.grid(alpha=0.25)
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


@dataclass
class Page:
    folder: Path
    title: str
    notes: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    items: list[Item] = field(default_factory=list)

    def note(self, text: str) -> None:
        """What was skipped or cut short."""
        print(f"  {text}")
        self.notes.append(text)

    def finding(self, text: str) -> None:
        print(f"  {text}")
        self.findings.append(text)

    def _add(self, name: str, caption: str, label: Label, suffix: str, table: str | None = None) -> Path:
        print(f"  {name}: {label}")
        file = re.sub(r"\W+", "_", name.lower()).strip("_") + suffix
        self.items.append(Item(name, caption, label, file, table))
        return self.folder / file

    def table(self, name: str, caption: str, label: Label, frame: pd.DataFrame, digits: int = 2) -> None:
        """The page rounds to `digits`; the CSV file does not."""
        text = frame.astype(object).map(_cell, digits=digits)
        if (text == "†").any(axis=None):
            caption += " † marks a cell whose decimal point or sign the text copy of the paper has lost."
        frame.to_csv(self._add(name, caption, label, ".csv", text.to_html(border=0, escape=True)))

    def figure(self, name: str, caption: str, label: Label, figure: Figure) -> None:
        figure.savefig(self._add(name, caption, label, ".png"), dpi=110)
        plt.close(figure)

    def write(self) -> Path:
        path = self.folder / "index.html"
        path.write_text(render("paper.html", **vars(self)), encoding="utf-8")
        return path
