"""What publishers' codes and titles say about a series. To teach dnsts another code, add a row to `CODES`."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from dnsts.io.parsing.dates import fold

Fact = TypeVar("Fact")


class Nature(NamedTuple):
    kind: str | None = None
    sampling: str | None = None
    compounding: str | None = None
    coupons_a_year: int | None = None


class Code(NamedTuple):
    """What a heading means if, in lower case, it matches the whole `pattern`. Several rows may match and add up.

    Attributes
    ----------
    counts
        The unit of the maturity in the pattern's group `n`: "days", "months", "years", or "tenths" or "hundredths" of
        a year. A group `u` may hold its first letter instead. Without `n`, it is the unit of the table's bare numbers.
    kind, sampling, compounding, coupons_a_year
        As in `YieldPanel`. A daily series' code says nothing of sampling: daily dates show it, and FRED keeps the code
        when it is asked for monthly means or month ends.
    unit
        Of the values: "percent", "decimal" or "bp".
    holds
        What the series is, if not a market's nominal yields. "real yields" and "fitted yields" are read if a file has
        no others; anything else only if it is asked for.
    years
        The maturity of a code that does not show it.
    """

    pattern: str = ""
    counts: str | None = None
    kind: str | None = None
    sampling: str | None = None
    unit: str | None = None
    holds: str | None = None
    years: float | None = None
    compounding: str | None = None
    coupons_a_year: int | None = None


_N, _VINTAGE, _H15 = "(?P<n>[0-9]{1,2})", "(?:_[0-9]{8})?", "(?:h15/h15/)?"
CODES: dict[str, tuple[Code, ...]] = {
    "FRED": (
        Code(rf"[dwm]?(?:gs|fii|swp){_N}{_VINTAGE}", "years"),
        Code(rf"[dwm]?(?:gs|fii|swp|tb){_N}(?P<u>[my])[osr]?{_VINTAGE}"),
        Code(r"(?:dtb|[dwm]ed)(?P<n>[0-9])", "months"),
        Code(rf"d(?:gs|fii|swp)[0-9]+(?:mo)?{_VINTAGE}", kind="par"),
        Code(rf"[wm]?(?:gs|fii|swp)[0-9]+(?:mo?|yr)?{_VINTAGE}", kind="par", sampling="average"),
        Code(r"[dw]?(?:gs|tb|fii)[0-9].*", unit="percent"),
        Code(r"[dwm]?(?:gs|fii|swp)[0-9].*", compounding="semiannual"),
        Code(r"[dw]?tb[0-9]+(?:ms|yr|wk)?(?:_[0-9]{8})?", compounding="discount"),
        Code(r"[dw]?fii[0-9].*", holds="real yields"),
        Code(r"baml\w+", holds="an index of bonds in a range of maturities"),
        Code(r"(?:aaa|baa)(?:10y|ff)m?|t[0-9]+[ym](?:[0-9]+[ym]|ff)m?|tb[0-9]smffm", holds="a spread"),
        Code(r"t[0-9]+yi(?:e|fr)m?|expinf[0-9]+yr", holds="inflation"),
    ),
    "Federal Reserve, H.15": (
        Code(rf"{_H15}ri[a-z]+(?P<u>[dwmy])(?P<n>[0-9]{{2}})(?:_xii)?_n\.[a-z]+"),
        Code(rf"{_H15}(?:riflgfc\w+_n\.b|rifldiy\w+_n\.\w+)", kind="par"),
        Code(rf"{_H15}riflgfc\w+_n\.(?:m|wf|a)", kind="par", sampling="average"),
        Code(rf"{_H15}(?:riflgfc|rifldiy)\w+_n\.\w+", compounding="semiannual"),
        Code(rf"{_H15}rifsgfs\w+_n\.\w+", compounding="discount"),
        Code(rf"{_H15}ri\w+_xii_n\.\w+", holds="real yields"),
    ),
    "Federal Reserve, fitted curves and premia": (
        Code(rf"sveny{_N}{_VINTAGE}", "years", "zero", unit="percent"),
        Code(rf"svenpy{_N}", "years", "par", holds="a second measure of the curve"),
        Code(rf"tipsy{_N}", "years", "zero", unit="percent", holds="real yields"),
        Code(rf"tipspy{_N}", "years", "par", unit="percent", holds="a second measure of the curve"),
        Code(rf"(?:sven|tips|threef)f{_N}", "years", holds="a forward rate"),
        Code(r"(?:sven|tips|bkeven)[0-9]f[0-9]+|threefftp[0-9]+", holds="a forward rate"),
        Code(rf"bkeven(?:py|f)?{_N}", "years", unit="percent", holds="inflation"),
        Code(rf"threefy{_N}{_VINTAGE}", "years", "zero"),
        Code(rf"acmy{_N}", "years", "zero", unit="percent", holds="fitted yields"),
        Code(rf"(?:threefytp|acmtp|acmrny){_N}", "years", unit="percent", holds="a part of a yield"),
        Code(rf"(?:sveny|tipsy|threefy|acmy)[0-9]+{_VINTAGE}", compounding="continuous"),
        Code(r"(?:sven|tips)py[0-9]+", compounding="semiannual"),
    ),
    "US Treasury": (
        Code(r"bc_[0-9_]+(?:month|year)", kind="par", unit="percent", compounding="semiannual"),
        Code(r"[0-9.]+ (?:mo|yr)|1\.5 month", kind="par", compounding="semiannual"),
    ),
    "European Central Bank": (
        Code(r"(?:.*\.)?sr_[0-9ym]+\)?", kind="zero", compounding="continuous"),
        Code(r"(?:.*\.)?py_[0-9ym]+\)?", kind="par"),
        Code(r"(?:.*\.)?if_[0-9ym]+\)?", holds="a forward rate"),
        Code(r"(?:yc\.[bd]\.|sr_[0-9]).*", unit="percent"),
    ),
    "EIOPA": (
        Code(r"[a-z]{2,3}_[0-9_]+_(?:swp|gvt|ois)_llp_.*", "years", "zero", unit="decimal", compounding="annual"),
    ),
    "Deutsche Bundesbank": (
        Code(r"(?:bbsis\..*\.)?r(?P<n>[0-9]{2})xx(?:\..*\.a)?", "years", unit="percent"),
        Code(r"(?:bbsis\..*\.)?r(?P<n>[0-9]{3})x(?:\..*\.a)?", "tenths", unit="percent"),
        Code(r"bbsis\.\w\.i\.zst\.zi\..*", kind="zero", compounding="annual"),
        Code(r"bbsis\.\w\.i\.zar\.zi\..*", kind="par", compounding="annual"),
    ),
    "Swiss National Bank": (Code("10j1", holds="a yield of German bonds"),),
    "Bank of England": (
        Code("iu[dm]a?sn(?:py|zc)", years=5, unit="percent"),
        Code("iu[dm]a?mn(?:py|zc)", years=10, unit="percent"),
        Code("iu[dm]a?ln(?:py|zc)", years=20, unit="percent"),
        Code("iu[dm]a?[sml]npy", kind="par", compounding="semiannual"),
        Code("iu[dm]a?[sml]nzc", kind="zero", compounding="continuous"),
        Code("iuma[sml]n(?:py|zc)", sampling="average"),
    ),
    "Bank of Canada": (
        Code(r"zc(?P<n>[0-9]{3,4})yr", "hundredths", "zero", unit="decimal"),
        Code(rf"bd\.cdn\.{_N}yr\.dq\.yld", "years", "par", unit="percent", compounding="semiannual"),
    ),
    "Reserve Bank of Australia": (
        Code(r"fzcy(?P<n>[0-9]{1,4})d", "hundredths", "zero", unit="percent"),
        Code(r"fzcf(?P<n>[0-9]{1,4})d", "hundredths", holds="a forward rate"),
        Code(r"fzcd(?P<n>[0-9]{1,4})d", "hundredths", holds="a discount factor"),
        Code(rf"fcmygb(?:ag|nt){_N}d?", "years", unit="percent"),
        Code(r"firmm(?:ois|tn)(?P<n>[0-9])d?", "months", unit="percent"),
        Code(r"firmmbab(?P<n>[0-9]{2,3})d?", "days", unit="percent"),
    ),
    "Banco Central de Chile": (Code(r"bc[pu][ _-].*", kind="par", compounding="annual", coupons_a_year=2),),
    "ANBIMA": (
        Code(r"ettj (?:pref|ipca)", "business_days", "zero", unit="percent", compounding="annual"),
        Code(r"inflacao implicita", "business_days", unit="percent", holds="inflation"),
    ),
    "Bloomberg": (
        Code(rf"(?:usgg|gukg|gdbr|gfrn|gjgb|gcan|gacgb|gswiss|gbtpgr|gspg){_N}(?:yr?)? index", "years", "par"),
        Code(r"usgg(?P<n>[0-9]{1,2})m index", "months", "par"),
        Code(r"(?:usgg|gukg|gcan|gacgb)[0-9]+\w* index", compounding="semiannual"),
        Code(r"(?:gdbr|gfrn|gswiss|gspg)[0-9]+\w* index", compounding="annual"),
    ),
    "Refinitiv": (
        Code(rf"[a-z]{{2}}{_N}(?P<u>[my])t=(?:rr|x|tweb)", kind="par", unit="percent"),
        Code(r"(?:us|gb|ca|au)[0-9]+[my]t=\w+", compounding="semiannual"),
        Code(r"(?:de|fr|ch|es|nl|be|at)[0-9]+[my]t=\w+", compounding="annual"),
    ),
}
_COMPILED = [(re.compile(code.pattern), code) for codes in CODES.values() for code in codes]
_ANY_CODE = re.compile("|".join(re.sub(r"\?P<\w>", "?:", f"(?:{code.pattern})") for _, code in _COMPILED))
_LETTERS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}
_PARTS_OF_A_YEAR = {"tenths": 10, "hundredths": 100}


@lru_cache(maxsize=4096)
def code_of(heading: str) -> tuple[Code, tuple[float, str] | None]:
    """All that the table says of a heading; and its maturity as a number and a unit, if the code holds one."""
    text = " ".join(fold(heading[:400]).split())
    facts: dict[str, Any] = {}
    term = None
    for pattern, code in _COMPILED if _ANY_CODE.fullmatch(text) else ():
        if match := pattern.fullmatch(text):
            facts |= {name: value for name, value in code._asdict().items() if value}
            if "n" in pattern.groupindex:
                unit = facts.pop("counts", None) or _LETTERS[match["u"]]
                term = int(match["n"]) / _PARTS_OF_A_YEAR.get(unit, 1), "years" if unit in _PARTS_OF_A_YEAR else unit
            elif code.years:
                term = code.years, "years"
    return Code(**facts), term


def coded(fact: str, headings: Iterable[str]) -> Any:
    """A field of `Code`, if those of a series' headings that are codes agree on it."""
    return agreed(value for heading in headings if (value := getattr(code_of(heading)[0], fact)))


_KIND_WORDS = {
    "zero": r"zero[ _-](?:coupon|yield|rate|curve)|spot[ _](?:curve|rate|yield)|cupon cero|kassazins",
    "par": r"\bpar[ _-](?:yield|rate|curve)|constant[ -]maturity|\bjgbcm",
}
_SAMPLING_WORDS = {
    "average": r"(?:monthly|weekly|quarterly)[ _](?:average|mean)|averages? of (?:business|daily)|promedio|"
    r"monatsdurchschnitt",
    "point": r"end[ _-]of[ _-](?:month|period)|month[ _-]end|fin de mes|monatsend",
}
_COMPOUNDING_WORDS = {
    "continuous": r"continuous(?:ly)?[ -]compound|compounded continuously|stetige[rn]? verzinsung",
    "annual": r"(?<!semi)(?<!semi.)annual(?:ly)?[ -]compound|compounded annually|annual effective|effective annual|"
    r"efectiva anual|a\.a\.\s?/\s?252|base 252",
    "semiannual": r"semi.?annual(?:ly)?[ -]compound|compounded semi.?annually|(?:bond|coupon)[ -]equiv|\bjgbcm",
    "discount": r"bank discount|discount basis|(?:wk|weeks?) discount",
}


def agreed(values: Iterable[Fact | None]) -> Fact | None:
    """The one value that all have, if they do."""
    distinct = set(values)
    return distinct.pop() if len(distinct) == 1 else None


def _in_words(text: str, words: dict[str, str]) -> str | None:
    return agreed(value for value, pattern in words.items() if re.search(pattern, text))


def nature_of(headings: Iterable[str], titles: Iterable[str]) -> Nature:
    """From a series' own headings, or else from the titles of its table, sheet and file."""
    names = list(headings)
    own, general = " ".join(fold(name[:400]) for name in names), fold(" ".join(titles))
    kind = _in_words(own, _KIND_WORDS) or coded("kind", names) or _in_words(general, _KIND_WORDS)
    sampling = _in_words(f"{own} {general}", _SAMPLING_WORDS) or coded("sampling", names)
    compounding = _in_words(own, _COMPOUNDING_WORDS) or coded("compounding", names)
    compounding = compounding or _in_words(general, _COMPOUNDING_WORDS)
    return Nature(kind, sampling, compounding, coded("coupons_a_year", names))
