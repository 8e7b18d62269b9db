"""Published figures, ours beside them, and the label that the comparison earns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

REPRODUCED, IMPROVED, DIFFERS, STAND_IN = "reproduced", "improved on", "differs", "stand-in data"
ADDED = "not in the paper"
DAMAGED = "damaged"


@dataclass(frozen=True)
class Label:
    kind: str
    why: str

    def __str__(self) -> str:
        return f"{self.kind} ({self.why})"


UNCOMPARED = Label("not compared", "its own numbers were not set against published ones")


def published(name: str, **options: Any) -> pd.DataFrame:
    """A table from `published/`. A cell that the text copy of its paper has damaged holds `DAMAGED`."""
    table = pd.read_csv(Path(__file__).parent / "published" / f"{name}.csv", **options)
    for column in table.columns[(table == DAMAGED).any()]:
        table[column] = table[column].astype(object).map(lambda cell: cell if cell == DAMAGED else float(cell))
    return table


def beside(paper: pd.DataFrame, computed: pd.DataFrame, theirs: str = "paper") -> pd.DataFrame:
    """Each column of the paper's table next to ours."""
    table = pd.concat({theirs: paper, "dnsts": computed}, axis=1).swaplevel(axis=1)
    return table[list(paper.columns)].rename_axis(index=paper.index.names)


def verdict(paper: pd.DataFrame, computed: pd.DataFrame, tolerance: float, otherwise: str) -> Label:
    """Reproduced if every legible cell has a counterpart within `tolerance`; `otherwise` says why not."""
    legible = paper.mask(paper == DAMAGED).astype(float)
    gaps = (legible - computed.reindex_like(legible).astype(float)).abs().to_numpy()[legible.notna().to_numpy()]
    if gaps.max() <= tolerance:  # a missing counterpart makes it NaN, which fails
        return Label(REPRODUCED, f"within {tolerance:g}")
    count = (~(gaps <= tolerance)).sum()
    return Label(DIFFERS, f"in {count} of {len(gaps)} cells, by up to {gaps.max():.2g}: {otherwise}")
