"""The words of quote files: which field a heading names, and which instrument a cell."""

import re
from functools import lru_cache

from dnsts.io.parsing.dates import fold
from dnsts.io.parsing.numerals import VALUE_HEADING

# For each field, its headings from the surest to the least. They are matched in lower case, with spaces for "_".
FIELDS = {
    "type": (
        r"(?:instrument|type|kind)(?:.type)?",
        r"(?:security|sec|bond|asset|product).?type|titulo|tipo|typ|art|itype",
    ),
    "id": (r"id|isin|cusip|label", r"(?:isin|security|bond).?(?:code|id|number)|sedol|wkn|nemo\w*|ticker|tcusip"),
    "name": (
        r"name|(?:gilt|bond|security|instrument|short).?name|description|security|bezeichnung|bond|strumento|銘柄名?",
    ),
    "start": (r"start.*|effective date",),
    "end": (
        r"(?:end(?!.of)|matur|tenor|term).*",
        r"(?!.*(?:yield|yld)).*(?:maturity|redemption date|vencimi?ento|falligkeit|echeance|scadenza|償還).*|tmatdt",
    ),
    "issue": (
        r"dated date|tdatdt|accrual start.*|interest start.*",
        r"(?:first |original )?issue(?:.?date)?|.*emissao",
    ),
    "settlement": (r"settle(?:ment)?(?:.?date|.dt)?|value date|valuta",),
    "coupon": (
        r"coupon(?!.(?:date|freq|type)).*|cpn|kupon|cupo[nm]|cedola.*|tcouprt",
        r"interest rate|(?:interest|nominal) coupon",
    ),
    "accrued": (r"accrued(?!.days).*|stuckzinsen|tdaccint",),
    "frequency": (r"freq.*|(?:coupon|cpn|fixed|payment).freq.*|tnippy",),
    "day_count": (r"day.?count.*|basis",),
    "curve": (r"curve",),
    "index_ratio": (
        r"(?:td)?(?:index|idx).?(?:ratio|factor)|(?:inflation|index).?(?:linked|indexed)|is.?(?:tips|linker)",
    ),
    "price": (
        r".*price.*|clean.*|dirty.*|pu|end of day|kurs|precio|preco|prezzo|t[dm]nomprc|px.(?:last|mid|bid|ask)",
        r"buy|sell|bid|ask|mid",
    ),
    "rate": (rf"(?!coupon).*(?:{VALUE_HEADING.pattern}).*|quote|ytm|yld|rend\..*|tx\..*|discount",),
}
DIRTY = re.compile(r"dirty|full|gross|invoice|all.?in|^pu$|sucio")
YIELD = re.compile(r"yield|ytm|yld|rend[i.]|^tx\.|taxa|tir\b")
MIDDLE = re.compile(r"mid|indicativ|clos|last")

LINKER, FLOATER, CALLABLE, FUTURE = "inflation-linked", "floating-rate", "callable", "future"
_OVERNIGHT = "(?:sofr|estr|€str|sonia|eonia|saron|tona|corra|fed funds)"
_KINDS = {
    LINKER: r"tips|tii|linkers?|(?:index|inflation|cpi).?(?:link|index|protect)\w*|indexed|inflation\w*|ilb?|"
    r"ntn.?[bc]|b[ct]u|ukgi|ukti|(?:dbr|obl|jgb|oate?|btpe?)i|€i|rrb|real return|物価連動",
    FLOATER: r"frns?|float(?:ers?|ing)?|variable|lft|cct(?:eu)?|変動",
    CALLABLE: r"callable",
    FUTURE: r"fut(?:ures?)?|stir",
    "fra": r"fra",
    "ois": rf"ois|{_OVERNIGHT}.*swaps?|swaps?.*{_OVERNIGHT}|usosfr\w*",
    "swap": r"swaps?|irs|[dwm]?swp|rifldi[a-z]",
    "deposit": r"depo(?:sits?)?|cash|d?ed|[a-z]*bor|rilspdep[a-z]",
    "bill": r"t?bills?|bubills?|letras?|ltn|strips?|zero(?:.coupon)?|discount note|国庫短期|割引",
    "bond": r"bonds?|notes?|conventional|nominal|fixed|gilts?|bunds?|bobl|schatz|jgb|b[ct]p|oat|ntn.?f|bonos?",
}
_PATTERNS = {kind: re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])") for kind, pattern in _KINDS.items()}
KINDS = tuple(_KINDS)
# Where types are numbers, by the heading of their column. These are CRSP's.
TYPE_CODES = {
    "itype": {1: "bond", 2: "bond", 3: "bond", 4: "bill", 5: CALLABLE, 6: CALLABLE, 7: "bill", 11: LINKER, 12: LINKER}
}
# Brazil's files leave out the coupon, which is the same for all.
USUAL_COUPONS = {"ntn-f": 10.0}
_FREQUENCIES = {"annual": 1, "yearly": 1, "semi": 2, "quarter": 4, "month": 12}


@lru_cache(maxsize=4096)
def kind_in(text: str) -> str | None:
    """The instrument that a text names.

    >>> [kind_in(text) for text in ("MARKET BASED NOTE", "TIPS note", "IborSwap", "SOFR Swap 1M")]
    ['bond', 'inflation-linked', 'swap', 'ois']
    """
    for words in (fold(text), fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", text))):
        if kind := next((kind for kind, pattern in _PATTERNS.items() if pattern.search(words)), None):
            return kind
    return None


def columns_for(field: str, headings: dict[int, str]) -> list[int]:
    """Those with the surest of a field's headings."""
    plain = {column: " ".join(fold(heading).replace("_", " ").split()) for column, heading in headings.items()}
    for pattern in FIELDS[field]:
        if found := [column for column, heading in plain.items() if re.fullmatch(pattern, heading)]:
            return found
    return []


def frequency_in(cell: str) -> str:
    """A word for the payments a year, as their number."""
    text = fold(cell)
    return next((str(count) for word, count in _FREQUENCIES.items() if text.startswith(word)), cell)


def day_count_in(cell: str) -> str:
    """In the spelling of `DAY_COUNTS`, as far as it can be told."""
    text = re.sub(r"[ _]+", " ", cell.upper().replace("ACTUAL", "ACT").replace("THIRTY", "30")).strip()
    text = re.sub(r"^(ACT|30E?|BUS|BD) ?/? ?(ACT|[0-9]{3})", r"\1/\2", text).replace("BD/", "BUS/")
    return re.sub(r"(?<=365) ?\(?F(?:IXED)?\)?$|(?<=ACT/ACT) \(?(?:ICMA|ISMA)\)?$", "", text)
