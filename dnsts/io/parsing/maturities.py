"""The maturity that a heading names."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from dnsts.core import timeline
from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.hints import Question
from dnsts.io.parsing.publishers import code_of

UNITS = ("days", "months", "years", "business_days")
BUSINESS_DAYS_A_MONTH = 21
_SPELLINGS = {
    "business_days": r"du dias?\Wuteis business\Wdays? working\Wdays?",
    "days": "d days? dias? jours? tage?n? giorni 天 日",
    "weeks": "w wks? weeks? semanas? semaines? wochen? settimane 周 週間?",
    "months": "m mos? ms mths? months? mes meses mois monat(?:e|en|s|ig[a-z]*)? mes[ei] maand(?:en)? mnd "
    f"[个個ヶケカヵか箇]?月 {fold('개월')}",
    "years": f"y yrs? years? anos? ans? annees? ann[oi] a j jahr(?:e|en|es|ig[a-z]*)? jaar ar 年 {fold('년')}",
}
_UNIT = "|".join(f"(?P<{unit}>{words.replace(' ', '|')})" for unit, words in _SPELLINGS.items())
_WORDS = {"fifteen": 15, "eighteen": 18, "twenty": 20, "twenty-five": 25, "thirty": 30, "forty": 40, "fifty": 50}
_WORDS |= {"un": 1, "quince": 15, "veinte": 20, "treinta": 30, "vingt": 20, "trente": 30, "zwanzig": 20, "vinte": 20}
for _names in (
    "one two three four five six seven eight nine ten eleven twelve",
    "uno dos tres cuatro cinco seis siete ocho nueve diez once doce",
    "ein zwei drei vier funf sechs sieben acht neun zehn",
    "une deux trois quatre cinq six sept huit neuf dix",
    "um dois tres quatro cinco seis sete oito nove dez",
):
    _WORDS |= {name: number for number, name in enumerate(_names.split(), 1)}
_CHINESE = "一二三四五六七八九"
_NUMBER = r"[0-9]{1,5}(?:[.,][0-9]+)?"
_TERM = re.compile(
    rf"(?<![0-9])({_NUMBER}|\b(?:{'|'.join(_WORDS)})(?=[ _-][a-z]{{2}}))(?:[ _-]{{0,3}}|\.)(?:{_UNIT})(?![a-z])"
)
_RANGE = re.compile(
    r"(?:(?<![a-z])(?:over|under|than|above|below|last|past|uber|bis|hasta|jusqu'a|(?:mas|menos|plus|moins|mais) de)"
    r"|up to|[<>≤≥]=?)[ _.]?[0-9]"
    r"|(?<![0-9a-z.-])[0-9]+ ?[-–~] ?[0-9]"
    r"|[0-9](?:[ _]?(?:[dmy]|yr))?[ _.]?to[ _.]?[0-9]"
    r"|[0-9] ?(?:y|yrs?|years?)? ?\+(?! ?[0-9a-z])|以[上下内]"
    r"|^baml\w*c[0-9]+p?y[a-z]*$"  # ICE's indices, as FRED names them
)
_FORWARD, _TREASURY_SPREAD = re.compile(r"[0-9][my][0-9]+[my](?![a-z])"), re.compile(r"(?i)t[0-9]+y[0-9]+m")
_BARE = re.compile(rf"(x|y|m|r|z|yield|rate|tasa)?[ _]?({_NUMBER})")
TERM_HEADING = re.compile(
    r"matur|tenor|\bterm\b|^term_|^ttm$|plazo|madurez|vencimi?ento|prazo|vertice|laufzeit|falligkeit|echeance|duree|"
    r"scadenza|期限|年限|残存|^(?:days|months|years|dias|meses|anos|jahre|monate|du|dias (?:uteis|corridos))$"
)


class Term(NamedTuple):
    """A maturity. It is `guessed` if its number is buried in an unknown code, where `letters` gave its unit."""

    months: float
    guessed: bool = False
    letters: str = ""


def in_months(number: float, unit: str) -> float:
    """Days that make whole market months (30, 91 or 365 at a time) count as those months."""
    if unit in ("months", "years"):
        months = number * (12 if unit == "years" else 1)
        return float(round(months)) if abs(months - round(months)) < 0.005 * (unit == "years") else round(months, 6)
    if unit == "business_days":
        return round(number / BUSINESS_DAYS_A_MONTH, 4)
    days = number * (7 if unit == "weeks" else 1)
    for length, months in ((365, 12), (30, 1), (91, 3)):
        if days % length == 0:
            return days / length * months
    return round(timeline.days_to_months(days), 4)


def _from_chinese(match: re.Match[str]) -> str:
    tens, ten, ones = match[0].rpartition("十")
    digits = [_CHINESE.index(part[-1]) + 1 if part else 0 for part in (tens, ones)]
    return str(digits[1] + (10 * (digits[0] or 1) if ten else 0))


def _in_plain_numbers(text: str) -> str:
    """With each way of writing one maturity turned into a number before a unit."""
    if not text.isascii():
        text = re.sub(r"[0-9]{4}年(?:[0-9]{1,2}月(?:[0-9]{1,2}日)?)?", " ", text)  # a date
        text = re.sub(rf"[{_CHINESE}十]+(?=[年个個ヶカか月周天])", _from_chinese, text).replace("半年", "6月")
        text = re.sub("([0-9]?)([13])⁄([24])", r"\1 \2/\3", text)  # what folding makes of ½
    text = re.sub(
        r"(?<![0-9/.])(?:([0-9]{1,2})[ -])?([13])/([24])(?![0-9/])",
        lambda m: str(int(m[1] or 0) + int(m[2]) / int(m[3])),
        text,
    )
    text = re.sub(r"(?<![0-9])([0-9])_([0-9])(?=m)", r"\1.\2", text)  # the Treasury's BC_1_5MONTH
    text = re.sub(r"(?<![0-9])0[_p](?=[0-9])|(?<![^ ])\.(?=[0-9])", "0.", text)
    if text.startswith(("year", "month", "week", "day")):
        text = re.sub(
            r"^(years?|months?|weeks?|days?)[ _]?([0-9.]{1,3})(?:[ _](month)[ _]?([0-9]+))?$", r"\2 \1 \4\3", text
        )
    return re.sub(
        r"(?<![0-9.])([0-9]{1,3})[ -]?(?:y|years?|年)[ _]?([0-9]{1,2})[ -]?(?:m|months?|[个ヶカか]?月)(?![a-z])",
        lambda m: f"{12 * int(m[1]) + int(m[2])}m",
        text,
    )


@lru_cache(maxsize=4096)
def term_of(heading: str) -> Term | None:
    """The maturity, if the heading names exactly one with its unit."""
    code, coded = code_of(heading)
    if coded:
        return Term(in_months(*coded))
    text = _in_plain_numbers(" ".join(fold(heading[:400]).split()))
    if _RANGE.search(text) or _FORWARD.search(text) or _TREASURY_SPREAD.match(heading):
        return None
    matches = list(_TERM.finditer(text))
    found = {in_months(_WORDS.get(m[1]) or float(m[1].replace(",", ".")), str(m.lastgroup)) for m in matches}
    if len(found) != 1:
        return None
    buried = not code.pattern and all(re.search("[a-z]$", text[: match.start()]) for match in matches)
    if buried and any(text[match.end() :][:1].isdigit() for match in matches):
        return None  # letters and digits alternate in this code, and none of them is a maturity
    return Term(found.pop(), buried, matches[0][str(matches[0].lastgroup)])


def named_maturity(heading: str) -> float | None:
    """Months, if the heading names exactly one maturity with its unit.

    >>> [named_maturity(text) for text in ("3 Mo", "GS10", "90 días", "one year", "SR_1Y6M", "T10Y2Y", "十年")]
    [3.0, 120.0, 3.0, 12.0, 18.0, None, 120.0]
    """
    term = term_of(heading)
    return None if term is None else term.months


def terms_of(headings: Sequence[str]) -> list[Term | None]:
    """Of a row of headings. J is Jahre, unless the others show that it is jours."""
    terms = [term_of(heading) for heading in headings]
    letters = [term.letters if term else "" for term in terms]
    with_j = [term.months / 12 for term in terms if term and term.letters == "j"]
    if not with_j:
        return terms
    before_months = len(with_j) == 1 and with_j[0] == 1 and "m" in letters[letters.index("j") :]
    if max(with_j) > 50 or {"a", "an", "ans"} & set(letters) or before_months:
        return [t._replace(months=in_months(t.months / 12, "days")) if t and t.letters == "j" else t for t in terms]
    return terms


def is_range(heading: str) -> bool:
    return bool(_RANGE.search(fold(heading[:400])))


def is_bare(heading: str) -> bool:
    return bool(_BARE.fullmatch(fold(heading)))


def stated_unit(text: str) -> str | None:
    """The unit of bare maturities, from a label such as "years:" or "maturity (months)"."""
    text = fold(text)
    if re.search(rf"(?<![a-z])(?:{_SPELLINGS['business_days'].replace(' ', '|')})(?![a-z])(?! [a-z])", text):
        return "business_days"
    words = re.findall(r"[a-z]{3,}|(?<=\()[年月日天](?=\))", text)
    units = [unit for unit in UNITS if any(re.fullmatch(_SPELLINGS[unit].replace(" ", "|"), word) for word in words)]
    # A lone "Month" or "Year" heads the dates; only a plural, or a word for maturity beside it, states a unit.
    about = TERM_HEADING.search(text) or re.search(r"term|\b(?:days|months|years|dias|meses|anos|jahre)\W*$", text)
    return units[0] if about and len(units) == 1 else None


def _number(text: str, unit: str | None) -> float:
    if unit in ("days", "business_days") and re.fullmatch(r"[1-9][0-9]?[.,][0-9]{3}", text):
        return float(re.sub("[.,]", "", text))  # nobody counts thousandths of a day
    return float(text.replace(",", "."))


def are_business_months(headings: Sequence[str]) -> bool:
    """Whether the bare numbers are all multiples of 21, as Brazil's vertices are."""
    numbers = [_number(match[2], "days") for heading in headings if (match := _BARE.fullmatch(fold(heading)))]
    return all(number % BUSINESS_DAYS_A_MONTH == 0 or number == 1 for number in numbers)


def maturities(headings: Sequence[str], unit: str | None, usual_unit: str | None = None) -> list[float | None]:
    """Months for a row of headings. Bare numbers take `unit`, else `usual_unit`, else one that is certain."""
    named = [term and term.months for term in terms_of(headings)]
    any_named = any(months is not None for months in named)
    bare = {i: m for i, heading in enumerate(headings) if named[i] is None and (m := _BARE.fullmatch(fold(heading)))}
    bare = {i: match for i, match in bare.items() if not (any_named and match[1])}  # M2 beside 3M is money
    numbers = {i: _number(match[2], unit) for i, match in bare.items()}
    units = dict.fromkeys(bare, unit or usual_unit)
    if not unit and {match[1] for match in bare.values()} == {"m", "y"}:
        units = {i: "months" if match[1] == "m" else "years" for i, match in bare.items()}
    elif bare and not (unit or usual_unit):
        values = set(numbers.values())
        # No bond runs over 100 years, and no deposit for 12 or 24 days. But 1, 2, ..., 150 are an insurer's years.
        if any_named or not (max(values) > 100 and values & {12, 24}) or max(values) == len(values) == 150:
            raise Question(
                f"maturities such as {headings[min(bare)]!r} have no unit; say whether they are months, years, days or "
                "business_days with --maturity-unit (maturity_unit= in Python).",
                answers={"maturity_unit": "months"},
            )
        units = dict.fromkeys(bare, "months")
    return [in_months(numbers[i], str(units[i])) if i in bare else months for i, months in enumerate(named)]
