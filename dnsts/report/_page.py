"""A self-contained HTML page of findings and sections."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import jinja2
import pandas as pd

from dnsts.results import table_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """Figures and tables are keyed by caption; `details` are tables that start folded."""

    title: str
    notes: Sequence[str] = ()
    figures: Mapping[str, Figure] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def render(**content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("dnsts.report", "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(table=table_html, data_url=_data_url)
    return environment.get_template("page.html").render(**content)
