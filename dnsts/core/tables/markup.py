"""A table as HTML, in which all text is escaped."""

import math
from collections.abc import Sequence
from html import escape

from dnsts.core.tables.shown import Column, Shown, hanging

_LONGEST_UNWRAPPED = 26


def _width(column: Column) -> float:
    """In characters, with its padding."""
    longest = max(map(len, column.cells), default=0)
    return 2 + max(min(longest, _LONGEST_UNWRAPPED), *map(len, [*column.heading.replace("-", "- ").split(), ""]))


def _blocks(table: Shown, width: float) -> list[Sequence[Column]]:
    """The columns in as few equal groups as keep each within `width`."""
    room = width - sum(map(_width, table.stubs))
    for count in range(1, len(table.columns) + 1):
        size = math.ceil(len(table.columns) / count)
        blocks = [table.columns[start : start + size] for start in range(0, len(table.columns), size)]
        if all(sum(map(_width, block)) <= room for block in blocks):
            return blocks
    return [table.columns]


def _cell(column: Column, row: int, tag: str) -> str:
    text, style = escape(column.cells[row]), ""
    if column.words:
        style = "text-align:left" + (";white-space:normal" if len(column.cells[row]) > _LONGEST_UNWRAPPED else "")
    elif (parts := hanging(text))[1]:
        text = f'{parts[0]}<span style="display:inline-block;width:0">{parts[1]}</span>'
    if row in column.rejections:
        text = f'<b class="rejected">{text}</b>'
    return f'<{tag} style="{style}">{text}</{tag}>' if style else f"<{tag}>{text}</{tag}>"


def _block(table: Shown, columns: Sequence[Column]) -> str:
    head = "".join(
        f'<th style="text-align:{"left" if column.words else "right"}">{escape(column.heading)}</th>'
        for column in (*table.stubs, *columns)
    )
    rows = []
    for row in range(table.length):
        cells = [_cell(stub, row, "th") for stub in table.stubs] + [_cell(column, row, "td") for column in columns]
        rule = ' style="border-top:1px solid"' if row in table.rules else ""
        rows.append(f"<tr{rule}>{''.join(cells)}</tr>")
    body = "\n".join(rows)
    if table.rules:  # room for what hangs to the right of the numbers
        body = body.replace("<td>", '<td style="padding:0 1.6em">')
        head = head.replace("text-align:right", "text-align:center")
    style = "text-align:right;border-collapse:collapse"
    return f'<table style="{style}">\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}\n</tbody></table>'


def table_html(table: Shown, width: float = math.inf) -> str:
    """A table that is wider than `width` characters goes on in further ones, each with the rows' labels."""
    return "\n".join(_block(table, columns) for columns in _blocks(table, width))
