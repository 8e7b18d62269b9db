"""A table as LaTeX that needs only booktabs, and fits the text of the standard classes at 10 to 12 points.

Widths are in ems of Computer Modern. A table that is too wide gets wrapped headings, then a smaller font, and then goes
on below itself. One that is too long goes on in further floats.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from dnsts.core.tables.shown import Column, Shown, hanging
from dnsts.errors import InputError

# The font's size, the text's width in its ems, half the gap between columns, and the lines that fit a page.
_SIZES = (
    ("", 32.0, 0.6, 33),
    (r"\small", 35.0, 0.5, 36),
    (r"\footnotesize", 38.0, 0.4, 41),
    (r"\scriptsize", 42.0, 0.4, 50),
)
_FLOATS_AT_ONCE = 10
# A line may break after a space or a hyphen, and before a list in parentheses as in ARIMA(2,1,2).
_WORD = re.compile(r".+?(?:\s+|(?<=[^\W\d]{2}-)|(?=\(\d,)|$)")
_WIDTHS = {" -": 0.34, ".,:;'!|il[]": 0.28, "fjrstI()": 0.39, "0123456789/*$?": 0.5, "m%": 0.84, "wW": 1.03}
_WIDTHS |= {"abdhknpquvxy": 0.56, "cegoz": 0.5, "M": 0.92}
_WIDTH_OF = {character: width for characters, width in _WIDTHS.items() for character in characters}
_MATH = {"<": "<", ">": ">", "|": "|", "²": "^2", "³": "^3", "−": "-", "±": r"\pm", "×": r"\times", "≤": r"\le"}
_MATH |= {"≥": r"\ge", "≈": r"\approx", "√": r"\surd", "∞": r"\infty", "′": "'", "⁶": "^6", "→": r"\to"}
_MATH |= {
    letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_MATH |= {
    letter: "\\" + unicodedata.name(letter).split()[-1].title().replace("mda", "mbda") for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
}
_MATH |= {greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)}
_MATH |= {"ϕ": r"\phi", "ϵ": r"\epsilon", "ϑ": r"\vartheta", "ϱ": r"\varrho", "ς": r"\varsigma", "µ": r"\mu"}
_MATH |= {"∆": r"\Delta", "∑": r"\Sigma", "∂": r"\partial", "≠": r"\ne", "∈": r"\in", "∫": r"\int", "·": r"\cdot"}
for _mark, _letters in (("_", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ"), ("^", "⁰¹⁴⁵⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵀ")):
    _MATH |= {one: f"{_mark}{{{unicodedata.normalize('NFKC', one).replace('−', '-')}}}" for one in _letters}
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "“": "``", "”": "''"}
    | {character: f"${command}$" for character, command in _MATH.items()}
)


def escaped(text: str) -> str:
    return re.sub(r'"(.*?)"', r"``\1''", text).translate(_ESCAPES).replace("$$", "${}$").replace("--", "-{}-")


def _width(text: str) -> float:
    signs = len(re.findall(r"(?<![\w])-(?=\d)", text))  # a minus is wider than a hyphen
    return sum(_WIDTH_OF.get(character, 0.78) for character in text) + 0.45 * signs


def _wrapped(text: str, width: float) -> list[str]:
    """Lines of at most `width`, broken between words, or inside one that is too long by itself."""
    lines = [""]
    for word in _WORD.findall(text):
        for piece in [word] if _width(word.strip()) <= width else word:
            if lines[-1] and _width((lines[-1] + piece).strip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]


@dataclass(frozen=True, eq=False)
class _Set:
    """A column set in lines."""

    head: list[str]
    cells: list[list[str]]
    words: bool
    width: float

    @classmethod
    def of(cls, column: Column, widest_heading: float, widest_words: float) -> "_Set":
        cells = [_wrapped(cell, widest_words) if column.words else [cell] for cell in column.cells]
        lines = [line for cell in cells for line in cell]
        width = max((_width(line if column.words else hanging(line)[0]) for line in lines), default=0)
        longest_word = max(map(_width, map(str.strip, _WORD.findall(column.heading))), default=0)
        head = _wrapped(column.heading, max(width, widest_heading, min(longest_word, widest_words)))
        return cls(head, cells, column.words, max(width, *map(_width, head)))

    def stacked(self, lines: list[str], anchor: str) -> str:
        if len(lines) == 1:
            return escaped(lines[0])
        template, rows = r"#\hfil" if self.words else r"\hfil#", r"\cr ".join(map(escaped, lines))
        return rf"\{anchor}{{\halign{{\strut{template}\cr {rows}\cr}}}}"

    def cell(self, row: int) -> str:
        if self.words:
            return self.stacked(self.cells[row], "vtop")
        number, tail = hanging(self.cells[row][0])
        text = re.sub(r"(?<![\w])-(?=[\di])", "$-$", escaped(number))
        if tail:
            text += rf"\rlap{{$^{{{tail}}}$}}" if tail.startswith("*") else rf"\rlap{{{tail}}}"
        return text


def _total(stubs: Sequence[_Set], blocks: Sequence[Sequence[_Set]], gap: float) -> float:
    """Blocks share one tabular, so each place is as wide as its widest column."""
    places = [max(block[at].width for block in blocks if at < len(block)) for at in range(len(blocks[0]))]
    return sum(width + 2 * gap for width in [*(stub.width for stub in stubs), *places])


def _layout(table: Shown) -> tuple[tuple[str, float, float, int], list[_Set], list[list[_Set]]]:
    """The first of ever tighter settings that fits."""
    normal, small, smaller, smallest = _SIZES
    whole = [(normal, 12, 32), (normal, 0, 22), (small, 12, 22), (small, 0, 18), (smaller, 0, 18), (smallest, 0, 14)]
    in_blocks = [(smaller, 0, 14), (smaller, 0, 24 / (len(table.stubs) + 1))]
    for number, (size, widest_heading, widest_words) in enumerate([*whole, *in_blocks]):
        stubs = [_Set.of(stub, widest_heading, widest_words) for stub in table.stubs]
        columns = [_Set.of(column, widest_heading, widest_words) for column in table.columns]
        for count in range(1, max(len(columns), 1) + 1) if number >= len(whole) else [1]:
            across = max(math.ceil(len(columns) / count), 1)
            blocks = [columns[start : start + across] for start in range(0, len(columns), across)] or [[]]
            if _total(stubs, blocks, size[2]) + (1.4 * across if table.rules else 0) <= size[1]:
                return size, stubs, blocks
    return size, stubs, blocks


def _pages(table: Shown, stubs: list[_Set], blocks: list[list[_Set]], lines_a_page: int) -> list[list[str]]:
    """The rows of each float."""
    pages: list[list[str]] = [[]]
    used = 0
    for block in blocks:
        columns = [*stubs, *block]
        # Words and numbers may share a place in different blocks, so words are pushed to the left.
        fills = [r"\hfill\null" if column.words and column in block else "" for column in columns]

        def line(cells: list[str], fills: list[str] = fills) -> str:
            return " & ".join(cell + fill for cell, fill in zip(cells, fills, strict=True)) + r" \\"

        head = [line([column.stacked(column.head, "vbox") for column in columns]), r"\midrule"]
        head_lines = 1 + max((len(column.head) for column in columns), default=1)
        heights = [max((len(column.cells[row]) for column in columns), default=1) for row in range(table.length)]
        if pages[-1] and used + head_lines + sum(heights) > lines_a_page:
            pages.append([])
            used = 0
        pages[-1] += [r"\midrule", *head] if pages[-1] else head
        used += head_lines
        for row, height in enumerate(heights):
            if used + height > lines_a_page and used > head_lines:
                pages.append(list(head))
                used = head_lines
            elif row and row in table.rules:
                pages[-1].append(r"\midrule")
            pages[-1].append(line([column.cell(row) for column in columns]))
            used += height
    return pages


def table_latex(table: Shown, caption: str | None, label: str | None, note: str = "") -> str:
    if label is not None and (not isinstance(label, str) or re.search(r"[\\{}%#~]", label)):
        raise InputError(f'label must be a plain key, such as "tab:roots"; got {label!r}.')
    (font, _, gap, lines_a_page), stubs, blocks = _layout(table)
    pages, floats = _pages(table, stubs, blocks, lines_a_page - math.ceil(len(note + (caption or "")) / 60)), []
    for number, rows in enumerate(pages):
        lines = [r"\clearpage"] if number and number % _FLOATS_AT_ONCE == 0 else []
        lines.append(r"\begin{table}[htbp]\centering")
        if caption is not None and number:
            lines.append(rf"\addtocounter{{table}}{{-1}}\caption[]{{{escaped(caption)} (continued)}}")
        elif caption is not None:
            lines.append(rf"\caption{{{escaped(caption)}}}")
        if label is not None and not number:
            lines.append(rf"\label{{{label}}}")
        lines.append(rf"\smallskip{font}\setlength{{\tabcolsep}}{{{gap}em}}")
        places = "l" * len(stubs) + (r"r@{\hspace{1.7em}}" if table.rules else "r") * len(blocks[0])
        lines += [rf"\begin{{tabular}}{{{places or 'l'}}}", r"\toprule", *rows, r"\bottomrule", r"\end{tabular}"]
        if note and rows is pages[-1]:
            lines.append(rf"\par\smallskip\footnotesize {escaped(note)}")
        floats.append("\n".join([*lines, r"\end{table}"]))
    return "\n\n".join(floats)
