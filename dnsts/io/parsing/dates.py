"""Dates as people write them. Whatever one cell leaves open is settled from the whole column."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.io.parsing.hints import Question

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MONTH_NAMES = (
    "january enero janeiro janvier januar|february febrero fevereiro fevrier februar|march marzo marco mars marz|"
    "april abril avril|may mayo maio mai|june junio junho juin juni|july julio julho juillet juli|"
    "august agosto aout|september septiembre setiembre setembro septembre|"
    "october octubre outubro octobre oktober|november noviembre novembro novembre|"
    "december diciembre dezembro decembre dezember"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_ERAS = {"s": 1925, "h": 1988, "r": 2018}  # Showa, Heisei and Reiwa, in Japan's Ministry of Finance files
_NOISE = re.compile(
    r"(?:t|\s+)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:z|utc|gmt|[+-]\d\d:?\d\d)?$"  # a time of day
    r"|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|\bdel?\b"
)


_ISO = re.compile(r"((?:1[7-9]|2[01])[0-9]{2})-([0-9]{2})-([0-9]{2})(?: 00:00:00)?")
_SMALL_NUMBER = re.compile(r"-?[0-9]{1,3}\.[0-9]{5,}|-?[0-9]\.[0-9]+").fullmatch  # most cells are, and this is quick
_IN_TEXT = re.compile(
    r"(?<![0-9])(?:[0-9]{1,4}[-./年][0-9]{1,2}[-./月][0-9]{1,4}|[0-9]{1,2}[ .-]+[^\W\d]{3,9}[ .-]+[0-9]{4}"
    r"|[^\W\d]{3,9} [0-9]{1,2}, [0-9]{4})(?![0-9])"
)


class Token(NamedTuple):
    """A date with a year below 100 if it had two digits; if `unordered`, just three numbers as written."""

    parts: tuple[int, int, int]
    unordered: bool = False
    numeric: bool = False  # a bare number, which might be something else
    serial: bool = False


def fold(text: str) -> str:
    """Lower case, without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))


def _from_number(text: str) -> Token | None:
    whole, _, fraction = text.replace(",", ".").partition(".")
    if len(whole) == 5 and int(whole) < 80_000:
        day = dt.date(1899, 12, 30) + dt.timedelta(int(whole))  # Excel's serial number
        return Token((day.year, day.month, day.day), numeric=True, serial=True)
    if len(whole) == 4 and len(fraction) == 2 and int(fraction):
        whole, fraction = whole + fraction, ""
    if len(whole) in (4, 6, 8) and 1800 <= int(whole[:4]) < 2200 and not fraction.strip("0"):
        return Token((int(whole[:4]), int(whole[4:6] or 1), int(whole[6:] or 1)), numeric=True)
    return None


def tokenize(cell: str) -> Token | None:
    """What a cell says if it has the shape of a date."""
    if not 4 <= len(cell) <= 48 or _SMALL_NUMBER(cell):
        return None
    if iso := _ISO.fullmatch(cell):
        return Token((int(iso[1]), int(iso[2]), int(iso[3])))
    text = _NOISE.sub("", fold(cell)).strip(" ,'")
    if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text):
        return _from_number(text)
    if not re.fullmatch(r"[a-z0-9][a-z0-9 ./:,'_年月日-]*", text):
        return None
    pieces = re.findall(r"[0-9]+|[a-z]+", text)
    words, digits = [p for p in pieces if p.isalpha()], [p for p in pieces if p.isdigit()]
    values = [int(piece) for piece in digits]
    shape = "".join("Y" if len(p) == 4 and 1600 < int(p) < 2200 else "n" if len(p) <= 2 else "?" for p in digits)
    if len(words) == 1 and words[0] in _MONTHS:
        month = _MONTHS[words[0]]
        if shape == "Y" or (shape == "n" and pieces[0].isalpha() and len(digits[0]) == 2):
            return Token((values[0], month, 1))
        if shape in ("Yn", "nY", "nn"):
            year, day = values if shape == "Yn" else values[::-1]
            return Token((year, month, day))
    elif words in ([], ["m"], ["q"], ["t"]) and shape in ("Yn", "nY"):
        year, period = values if shape == "Yn" else values[::-1]
        return Token((year, 3 * period - 2 if words in (["q"], ["t"]) else period, 1))
    elif not words and shape in ("Ynn", "nnY", "nnn"):
        return Token((values[0], values[1], values[2]), unordered=shape != "Ynn")
    elif len(words) == 1 and pieces[0] in _ERAS and shape == "nnn":
        return Token((_ERAS[pieces[0]] + values[0], values[1], values[2]))
    return None


def _arranged(tokens: Sequence[Token], order: str, years_ahead: int) -> pd.DatetimeIndex:
    """NaT where the numbers make no date."""
    parts = np.array([token.parts for token in tokens])
    unordered = np.array([token.unordered for token in tokens])
    parts[unordered] = parts[unordered][:, [order.index(letter) for letter in "ymd"]]
    year, month, day = parts.T
    short, latest = year < 100, dt.date.today().year + years_ahead
    year = np.where(short, latest - (latest - year) % 100, year)
    if short.all() and len(np.unique(parts, axis=0)) == len(parts):
        # A sorted series that starts a century ago shows it by a jump.
        steady = np.unwrap(year, period=100)
        if (np.diff(steady) >= 0).all() or (np.diff(steady) <= 0).all():
            year = steady - 100 * (steady.max() > latest)
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == first)
    return pd.DatetimeIndex(np.where(valid, dates, np.datetime64("NaT", "D")).astype("datetime64[us]"))


def _shifted(token: Token, days: int) -> Token:
    day = dt.date(*token.parts) + dt.timedelta(days)
    return token._replace(parts=(day.year, day.month, day.day))


def _gaps(dates: pd.DatetimeIndex) -> np.ndarray:
    return np.diff(np.unique(dates)) / np.timedelta64(1, "D")


def lone_date(texts: Sequence[str], order: str | None) -> tuple[pd.Timestamp, str] | None:
    """The one day that some titles name, and how they write it."""
    found = {cell: token for text in texts for cell in _IN_TEXT.findall(text[:400]) if (token := tokenize(cell))}
    dates = {parse_dates([cell], [token], order)[0][0]: cell for cell, token in found.items()}
    dates.pop(pd.NaT, None)
    return dates.popitem() if len(dates) == 1 else None


class DateOrder(NamedTuple):
    """How dates were read: the `code` of the order, if they had one to settle, and that in words."""

    code: str | None
    words: str


def parse_dates(
    cells: Sequence[str], tokens: Sequence[Token], order: str | None, years_ahead: int = 1, serial_shift: int = 0
) -> tuple[pd.DatetimeIndex, DateOrder]:
    """The dates (NaT if impossible), and how they were read. Serial numbers count from `serial_shift` days on."""
    if serial_shift:
        tokens = [_shifted(token, serial_shift) if token.serial else token for token in tokens]
    example = next((cell for cell, token in zip(cells, tokens, strict=True) if token.unordered), None)
    if example is None:
        return _arranged(tokens, "ymd", years_ahead), DateOrder(None, f"unambiguous, as in {cells[0]!r}")
    if order:
        return _arranged(tokens, order, years_ahead), DateOrder(order, ORDERS[order])
    readings = {name: _arranged(tokens, name, years_ahead) for name in ORDERS}
    fewest = min(dates.isna().sum() for dates in readings.values())
    possible = [name for name, dates in readings.items() if dates.isna().sum() == fewest]
    if fewest:
        return readings[possible[0]], DateOrder(possible[0], ORDERS[possible[0]])
    gaps = {name: _gaps(readings[name]) for name in possible}
    if "ymd" in possible[1:] and not (len(gaps["ymd"]) and 10 * np.median(gaps["ymd"]) < np.median(gaps[possible[0]])):
        possible.remove("ymd")  # rare with a two-digit year, so a rival only where it is far the more compact
    if len(possible) == 1:
        return readings[possible[0]], DateOrder(possible[0], ORDERS[possible[0]])
    if all(readings[name].equals(readings[possible[0]]) for name in possible):
        return readings[possible[0]], DateOrder(None, "the same in either order")
    # The firsts of each month, read the other way round, are twelve days of January and then a year's jump.
    even = [name for name in possible if len(gaps[name]) < 3 or gaps[name].max() <= 20 * np.median(gaps[name])]
    if len(even) == 1:
        return readings[even[0]], DateOrder(even[0], f"{ORDERS[even[0]]}, the only order that spaces the dates evenly")
    raise Question(
        f"dates such as {example!r} could be {' or '.join(ORDERS[name] for name in possible)}; "
        f"say which with --date-order {' or '.join(possible)} (date_order= in Python).",
        answers={"date_order": possible[0]},
    )
