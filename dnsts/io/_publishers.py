"""What a publisher's codes and titles say about a series: zero or par yields, taken on a day or averaged."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from dnsts.io._dates import fold


class Nature(NamedTuple):
    kind: str | None = None
    sampling: str | None = None


# Each pattern is matched against a whole heading in lower case. A daily series' code says nothing of sampling: daily
# dates show it, and FRED keeps the code when it is asked for monthly means or month ends.
_CODES = {
    r"d(?:gs|fii|swp)[0-9]{1,2}(?:mo)?(?:_[0-9]{8})?": Nature("par"),  # FRED, daily
    r"[wm]?(?:gs|fii|swp)[0-9]{1,2}(?:mo?|yr)?(?:_[0-9]{8})?": Nature("par", "average"),  # FRED, weekly and monthly
    r"(?:h15/h15/)?riflgfc\w+_n\.b": Nature("par"),  # H.15 constant maturities, daily
    r"(?:h15/h15/)?riflgfc\w+_n\.(?:m|wf|a)": Nature("par", "average"),
    r"(?:h15/h15/)?rifldiy\w+_n\.\w+": Nature("par"),  # H.15 swaps
    r"sveny[0-9]{2}": Nature("zero"),  # Gürkaynak, Sack and Wright
    r"svenpy[0-9]{2}": Nature("par"),
    r"threefy[0-9]{1,2}": Nature("zero"),  # Kim and Wright
    r"bc_[0-9_]+(?:month|year)|[0-9.]+ (?:mo|yr)|1\.5 month": Nature("par"),  # the US Treasury
    r"(?:.*\.)?sr_[0-9ym]+\)?": Nature("zero"),  # the ECB
    r"(?:.*\.)?py_[0-9ym]+\)?": Nature("par"),
    r"bc[pu][ _-].*": Nature("par"),  # Banco Central de Chile's bonds
}
_KIND_WORDS = {
    "zero": r"zero[ _-](?:coupon|yield|rate|curve)|spot[ _](?:curve|rate|yield)|cupon cero",
    "par": r"\bpar[ _-](?:yield|rate|curve)|constant[ -]maturity|\bjgbcm",
}
_SAMPLING_WORDS = {
    "average": r"(?:monthly|weekly|quarterly)[ _](?:average|mean)|averages? of (?:business|daily)|promedio",
    "point": r"end[ _-]of[ _-](?:month|period)|month[ _-]end|fin de mes",
}


def agreed(values: Iterable[str | None]) -> str | None:
    """The one value that all have, if they do."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def _in_words(text: str, words: dict[str, str]) -> str | None:
    return agreed(value for value, pattern in words.items() if re.search(pattern, text))


def nature_of(headings: Iterable[str], titles: Iterable[str]) -> Nature:
    """From a series' own headings, or else from the titles of its table, sheet and file."""
    names = [fold(heading[:400]) for heading in headings]
    coded = [nature for name in names for pattern, nature in _CODES.items() if re.fullmatch(pattern, name)]
    own, general = " ".join(names), fold(" ".join(titles))
    kind = _in_words(own, _KIND_WORDS) or agreed(n.kind for n in coded) or _in_words(general, _KIND_WORDS)
    sampling = _in_words(f"{own} {general}", _SAMPLING_WORDS) or agreed(n.sampling for n in coded)
    return Nature(kind, sampling)
