"""Day counts and coupon schedules. Dates are not moved off weekends or holidays."""

import calendar
import datetime as dt

from dnsts import _checks, _time

DAY_COUNTS = ("ACT/360", "ACT/365", "30/360", "30E/360", "ACT/ACT")


def add_months(date: dt.date, months: int, *, end_of_month: bool = False) -> dt.date:
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return dt.date(year, month + 1, last if end_of_month else min(date.day, last))


def year_fraction(start: dt.date, end: dt.date, day_count: str, days_a_year: float = _time.DAYS_A_YEAR) -> float:
    """30/360 is the bond basis. ACT/ACT is ICMA's: `days_a_year` is the coupon period's days times the frequency."""
    _checks.choice("day_count", day_count, DAY_COUNTS)
    if day_count.startswith("ACT"):
        return (end - start).days / {"ACT/360": 360, "ACT/365": 365, "ACT/ACT": days_a_year}[day_count]
    first = min(start.day, 30)
    last = min(end.day, 30) if first == 30 or day_count == "30E/360" else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


def coupon_dates(after: dt.date, maturity: dt.date, frequency: int, *, end_of_month: bool) -> list[dt.date]:
    """Regular dates back from maturity, from the last that is not later than `after`."""
    dates = [maturity]
    while dates[-1] > after:
        dates.append(add_months(maturity, -12 // frequency * len(dates), end_of_month=end_of_month))
    return dates[::-1]
