"""A table as plain text."""

import textwrap

from dnsts.core.tables.shown import Column, Shown, hanging

_MOST_ROWS = 70


def _lines(column: Column, rows: list[int | None]) -> tuple[list[str], list[str]]:
    """The heading's lines and the cells, all of one width."""
    cells = ["..." if row is None else column.cells[row] for row in rows]
    if not column.words:
        parts = [hanging(cell) for cell in cells]
        hang = max((len(tail) for _, tail in parts), default=0)
        cells = [number + tail.ljust(hang) for number, tail in parts]
    head = textwrap.wrap(column.heading, max(12, *map(len, [*cells, ""])), break_long_words=False) or [""]
    width, align = max(map(len, head + cells)), str.ljust if column.words else str.rjust
    return [align(line, width) for line in head], [align(cell, width) for cell in cells]


def table_text(table: Shown) -> str:
    rows: list[int | None] = list(range(table.length))
    if table.length > _MOST_ROWS and not table.rules:
        rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [None]
    columns = [_lines(column, rows) for column in (*table.stubs, *table.columns)]
    depth = max((len(head) for head, _ in columns), default=0)
    stacks = [[" " * len(head[0])] * (depth - len(head)) + head + cells for head, cells in columns]
    lines = ["  ".join(line) for line in zip(*stacks, strict=True)]
    for row in sorted(table.rules, reverse=True):
        lines.insert(depth + row, "-" * len(lines[0]))
    return "\n".join(line.rstrip() for line in lines)
