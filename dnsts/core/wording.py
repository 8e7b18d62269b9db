"""Numbers and lists as a sentence needs them."""

from collections.abc import Iterable
from itertools import groupby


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


def in_runs(numbers: Iterable[int]) -> str:
    """Rising whole numbers, with each run given by its ends.

    >>> in_runs([1990, 1991, 1992, 1995])
    '1990 to 1992 and 1995'
    """
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return in_a_list(f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs)


def against(ratio: float) -> str:
    """A ratio of errors as a distance from the benchmark's.

    >>> against(0.98), against(1.001)
    ('2% below', 'the same as')
    """
    percent = round(100 * (ratio - 1))
    return f"{abs(percent)}% {'below' if percent < 0 else 'above'}" if percent else "the same as"
