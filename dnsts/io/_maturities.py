"""The maturity that a heading names."""

import re
from collections.abc import Sequence

from dnsts import _time
from dnsts.errors import ReadError
from dnsts.io._dates import fold

UNITS = ("days", "months", "years")
_SPELLINGS = {
    "days": "d days? dias? jours? tage?",
    "weeks": "w wks? weeks? semanas?",
    "months": "m mos? ms mths? months? mes meses mois monate?",
    "years": "y yrs? years? anos? ans? a jahre? 年",
}
_UNIT = "|".join(f"(?P<{unit}>{words.replace(' ', '|')})" for unit, words in _SPELLINGS.items())
_WORDS = {"fifteen": 15, "eighteen": 18, "twenty": 20, "twenty-five": 25, "thirty": 30, "forty": 40, "fifty": 50}
_WORDS |= {"un": 1, "quince": 15, "veinte": 20, "treinta": 30}
for _names in (
    "one two three four five six seven eight nine ten eleven twelve",
    "uno dos tres cuatro cinco seis siete ocho nueve diez once doce",
):
    _WORDS |= {name: number for number, name in enumerate(_names.split(), 1)}
_NUMBER = r"[0-9]{1,5}(?:[.,][0-9]+)?"
_TERM = re.compile(
    rf"(?<![0-9])({_NUMBER}|\b(?:{'|'.join(_WORDS)})(?=[ _-][a-z]{{3}}))[ _-]{{0,3}}(?:{_UNIT})(?![a-z])"
)
# Publishers' codes that hold a number without its unit: FRED's, then the Federal Reserve's.
_CODES = (
    (re.compile(r"(?:[dwm]?(?:gs|fii|swp)|threefy|sven(?:y|py|f))([0-9]{1,2})(?:_[0-9]{8})?"), "years"),
    (re.compile(r"(?:dtb|[dwm]ed)([0-9])"), "months"),
    *((re.compile(rf"(?:h15/h15/)?ri[a-z]+{unit[0]}([0-9]{{2}})(?:_xii)?_n\.[a-z]+"), unit) for unit in _SPELLINGS),
)
_IN_PERCENT = re.compile(r"(?:[dw]?(?:gs|tb|fii)[0-9]|sveny|bc_[0-9]|yc\.[bd]\.|sr_[0-9])")
_OTHER_RATE = re.compile(r"forward|spread|break-?even|volume|\bprice|\bchange|^sven(?:py|f)|(?:^|\.)if_[0-9]")
_BARE = re.compile(rf"(x|y|m|r|z|yield|rate|tasa)?[ _]?({_NUMBER})")


def in_months(number: float, unit: str) -> float:
    """Days that make whole market months (30, 91 or 365 at a time) count as those months."""
    if unit in ("months", "years"):
        months = number * (12 if unit == "years" else 1)
        return float(round(months)) if abs(months - round(months)) < 0.005 * (unit == "years") else round(months, 6)
    days = number * (7 if unit == "weeks" else 1)
    for length, months in ((365, 12), (30, 1), (91, 3)):
        if days % length == 0:
            return days / length * months
    return round(_time.days_to_months(days), 4)


def named_maturity(heading: str) -> float | None:
    """Months, if the heading names exactly one maturity with its unit.

    >>> [named_maturity(text) for text in ("3 Mo", "GS10", "90 días", "one year", "SR_1Y6M", "T10Y2Y")]
    [3.0, 120.0, 3.0, 12.0, 18.0, None]
    """
    text = " ".join(fold(heading[:400]).split())
    for pattern, unit in _CODES:
        if match := pattern.fullmatch(text):
            return in_months(int(match[1]), unit)
    if re.search(r"(?:over|under|than|[<>]|(?<![0-9a-z.-])[0-9]+ ?(?:-|to)) ?[0-9]", text):
        return None  # a range of maturities
    text = re.sub(r"(?<![0-9])([0-9])_([0-9])(?=m)", r"\1.\2", text)  # the Treasury's BC_1_5MONTH
    text = re.sub(
        r"(?<![0-9])([0-9]{1,3})[ -]?(?:y|years?) ?([0-9]{1,2})[ -]?(?:m|months?)(?![a-z])",
        lambda m: f"{12 * int(m[1]) + int(m[2])}m" if not text.startswith(f"t{m[0]}") else m[0],  # T10Y3M is a spread
        text,
    )
    found = {
        in_months(_WORDS.get(match[1]) or float(match[1].replace(",", ".")), str(match.lastgroup))
        for match in _TERM.finditer(text)
    }
    return found.pop() if len(found) == 1 else None


def is_other_rate(heading: str) -> bool:
    """Whether it has a maturity but is no yield, so that it is read only when asked for."""
    return bool(_OTHER_RATE.search(fold(heading)))


def is_percent_code(heading: str) -> bool:
    return bool(_IN_PERCENT.match(fold(heading)))


def stated_unit(text: str) -> str | None:
    """The unit of bare maturities, from a label such as "years:" or "maturity (months)"."""
    text = fold(text)
    words = set(re.findall(r"[a-z]+", text))
    units = [
        unit for unit in UNITS if any(re.fullmatch(_SPELLINGS[unit].replace(" ", "|"), w) for w in words if len(w) > 2)
    ]
    # A lone "Month" or "Year" heads the dates; only a plural, or a word for maturity beside it, states a unit.
    about = re.search(r"matur|tenor|term|plazo|madurez|\b(?:days|months|years|dias|meses|anos)\W*$", text)
    return units[0] if about and len(units) == 1 else None


def maturities(headings: Sequence[str], unit: str | None, usual_unit: str | None = None) -> list[float | None]:
    """Months for a row of headings. Bare numbers take `unit`, else `usual_unit`, else one that is certain."""
    named = [named_maturity(heading) for heading in headings]
    any_named = any(months is not None for months in named)
    bare = {i: m for i, heading in enumerate(headings) if named[i] is None and (m := _BARE.fullmatch(fold(heading)))}
    bare = {i: match for i, match in bare.items() if not (any_named and match[1])}  # M2 beside 3M is money
    numbers = {i: float(match[2].replace(",", ".")) for i, match in bare.items()}
    units = dict.fromkeys(bare, unit or usual_unit)
    if not unit and {match[1] for match in bare.values()} == {"m", "y"}:
        units = {i: "months" if match[1] == "m" else "years" for i, match in bare.items()}
    elif bare and not (unit or usual_unit):
        values = set(numbers.values())
        # No bond runs over 100 years, and no deposit for 12 or 24 days.
        if any_named or not (max(values) > 100 and values & {12, 24}):
            raise ReadError(
                f"maturities such as {headings[min(bare)]!r} have no unit; say whether they are months, years or days "
                "with --maturity-unit (maturity_unit= in Python)."
            )
        units = dict.fromkeys(bare, "months")
    return [in_months(numbers[i], str(units[i])) if i in bare else months for i, months in enumerate(named)]
