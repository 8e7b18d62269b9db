"""Numbers and lists as a sentence needs them."""

from collections.abc import Iterable


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun, and with a verb if both forms have one.

    >>> counted(1, "date"), counted(1200, "date"), counted(2, "fit has", "fits have")
    ('1 date', '1,200 dates', '2 fits have')
    """
    number = f"{int(count):,}" if count == int(count) else f"{count:.3g}"
    return f"{number} {noun if count == 1 else plural or noun + 's'}"


def in_a_list(items: Iterable[object], word: str = "and") -> str:
    """Items with commas between them, and a word before the last."""
    *others, last = map(str, items)
    return f"{', '.join(others)} {word} {last}" if others else last


def against(ratio: float) -> str:
    """A ratio of errors as a distance from the benchmark's.

    >>> against(0.98), against(1.001)
    ('2% below', 'the same as')
    """
    percent = round(100 * (ratio - 1))
    return f"{abs(percent)}% {'below' if percent < 0 else 'above'}" if percent else "the same as"
