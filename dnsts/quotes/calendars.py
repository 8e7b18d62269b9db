"""Business days. A calendar is a code of the `holidays` library, "SOFR" or "ANBIMA"; None closes only at weekends."""

import datetime as dt
from functools import cache

import numpy as np
from dateutil.easter import easter

from dnsts.errors import InputError

_YEARS = range(1950, 2101)
# Brazil made 20 November a holiday in December 2023. Earlier quotes counted it as a business day in every later year.
ANBIMA_UNTIL_2023, _ANBIMA_CHANGED = "ANBIMA-2023", dt.date(2023, 12, 26)


def as_known_on(date: dt.date, calendar: str | None) -> str | None:
    """The calendar with the holidays that had been declared by a date."""
    return ANBIMA_UNTIL_2023 if str(calendar).upper() == "ANBIMA" and date < _ANBIMA_CHANGED else calendar


def _good_fridays(years: range) -> set[dt.date]:
    return {easter(year) - dt.timedelta(2) for year in years}


def _closed(code: str) -> set[dt.date]:
    import holidays

    if code == "SOFR":  # it is not published on Good Friday, even in the years when the bond market opens then
        return _closed("USGS") | _good_fridays(_YEARS)
    if code == "ANBIMA":
        return _closed(ANBIMA_UNTIL_2023) | {dt.date(year, 11, 20) for year in _YEARS if year >= 2024}
    if code == ANBIMA_UNTIL_2023:  # Brazil's bonds trade on the days around Christmas when its exchange is shut
        return {
            day for day in _closed("BVMF") if (day.month < 12 or day.day == 25) and (day.month, day.day) != (11, 20)
        }
    if code in ("XLON", "USGS"):  # the library knows these markets only since 2000 and 1996
        closed = set(holidays.financial_holidays(code, years=_YEARS))
        before = range(_YEARS.start, min(closed).year)
        if code == "XLON":
            return closed | set(holidays.country_holidays("GB", "ENG", before))
        return (
            closed
            | set(holidays.country_holidays("US", years=before, categories=("government",)))
            | _good_fridays(before)
        )
    if code in holidays.list_supported_financial():
        return set(holidays.financial_holidays(code, years=_YEARS))
    if code not in holidays.list_supported_countries():
        raise InputError(f"calendar must be the code of a market, such as USGS or XLON, or of a country; got {code!r}.")
    kinds = {"public", "bank"} & set(holidays.country_holidays(code).supported_categories)
    return set(holidays.country_holidays(code, years=_YEARS, categories=tuple(kinds)))


@cache
def _business_days(calendar: str | None) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=[] if calendar is None else sorted(_closed(str(calendar).upper())))


def advance(date: dt.date, days: int, calendar: str | None) -> dt.date:
    """So many business days later, or earlier if negative. No days leave even a holiday as it is."""
    if not days:
        return date
    roll = "backward" if days > 0 else "forward"
    return np.busday_offset(date, days, roll, busdaycal=_business_days(calendar)).item()  # type: ignore[call-overload]


def adjusted(dates: list[dt.date], calendar: str | None, *, within_month: bool = False) -> list[dt.date]:
    """Each on the next business day, or the last if it must stay `within_month`. Without a calendar, as it is."""
    if calendar is None:
        return dates
    roll = "modifiedfollowing" if within_month else "following"
    return np.busday_offset(dates, 0, roll, busdaycal=_business_days(calendar)).tolist()  # type: ignore[call-overload]


def count(start: dt.date, end: dt.date, calendar: str | None) -> int:
    """The business days from `start` up to the day before `end`."""
    return int(np.busday_count(start, end, busdaycal=_business_days(calendar)))


def ends_month(date: dt.date, calendar: str | None) -> bool:
    """Whether no later business day is in its month."""
    return advance(date, 1, calendar).month != date.month
