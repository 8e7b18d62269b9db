"""A grid of text cells, which every kind of file becomes first, and the limits on its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dnsts.core.checks import Array
from dnsts.errors import ReadError

FRAME = "DataFrame"
MAX_BYTES = 500_000_000
MAX_CELLS = 30_000_000


class NoTable(ReadError):
    """A sheet holds no table of yields, as opposed to a faulty one."""


def check_size(*, size: int = 0, cells: int = 0) -> None:
    if size > MAX_BYTES or cells > MAX_CELLS:
        limit = f"{MAX_BYTES / 1e6:g} MB, packed or unpacked" if size > MAX_BYTES else f"{MAX_CELLS:,} cells"
        raise ReadError(f"it is over the limit of {limit}; split it, or keep only the rows and columns needed.")


@dataclass(frozen=True)
class Sheet:
    """`lengths` counts the cells that each row had before padding; `form` describes the file.

    `first_column` is its place in a wider sheet, and `captions` are the titles of that.
    A date's serial number counts from `serial_shift` days after Excel's usual start.
    """

    cells: Array
    lengths: Array
    form: str
    name: str | None = None
    first_column: int = 0
    captions: tuple[str, ...] = ()
    serial_shift: int = 0

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], form: str, name: str | None = None) -> "Sheet":
        kept, width = [], 1
        for row in rows:
            kept.append([cell.strip().strip("\u200b\ufeff") for cell in row])
            width = max(width, len(row))
            check_size(cells=width * len(kept))
        cells = np.full((len(kept), width), "", dtype=object)
        for index, row in enumerate(kept):
            cells[index, : len(row)] = row
        return cls(cells, np.array([len(row) for row in kept]), form, name)
