"""What the replication scripts share: their data, and one page of output for each paper."""

import os
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

import pandas as pd

import dnsts

REPRODUCED, IMPROVED, DIFFERS, STAND_IN = "reproduced", "improved on", "differs", "stand-in data"


def published(name, **options):
    return pd.read_csv(Path(__file__).parent / "published" / f"{name}.csv", **options)


def beside(paper, computed):
    """Each column of the paper's table next to ours."""
    table = pd.concat({"paper": paper, "dnsts": computed}, axis=1).swaplevel(axis=1)
    return table[list(paper.columns)]


def verdict(paper, computed, tolerance, otherwise):
    """A label that follows from the numbers."""
    gap = (paper - computed).abs().max(axis=None)
    return f"{REPRODUCED} within {tolerance:g}" if gap <= tolerance else f"{DIFFERS} by up to {gap:.3g}: {otherwise}"


@dataclass
class Page:
    """Collects one paper's tables and figures in `folder`. `quick` cuts bootstraps and samples short."""

    folder: Path
    quick: bool
    parts: list = field(default_factory=list)

    def data(self, name, without):
        path = Path(os.environ.get("DNSTS_DATA", "")) / name
        if "DNSTS_DATA" in os.environ and path.exists():
            return path
        self.note(
            f"{name} was not found, so {without}. Set DNSTS_DATA to its folder; docs/replication.md says what it holds."
        )
        return None

    def note(self, text):
        print(f"  {text}")
        self.parts.append(f"<p>{escape(text)}</p>")

    def table(self, name, label, frame):
        print(f"  {name}: {label}")
        frame.to_csv(self.folder / f"{name.lower().replace(' ', '_')}.csv")
        self.parts.append(dnsts.Summary(name, (), {label: frame})._repr_html_())

    def figure(self, name, figure):
        file = f"{name.lower().replace(' ', '_')}.png"
        figure.savefig(self.folder / file, dpi=110)
        self.parts.append(f'<h4>{escape(name)}</h4><img src="{file}" alt="{escape(name)}">')

    def write(self, title):
        style = "body{font:15px system-ui;margin:2rem}td,th{padding:0 .5rem;text-align:right}img{max-width:100%}"
        head = f'<!DOCTYPE html><meta charset="utf-8"><title>{escape(title)}</title><style>{style}</style>'
        (self.folder / "index.html").write_text(
            f"{head}<h1>{escape(title)}</h1>{''.join(self.parts)}", encoding="utf-8"
        )
