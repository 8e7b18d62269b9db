"""`read_quotes`: a file of deposits, FRAs, swaps and bonds into one `Quotes` a date."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from dnsts.core import checks, limits, timeline
from dnsts.core.wording import counted
from dnsts.errors import DataWarning, InputError, ReadError
from dnsts.io.formats.file_kinds import Source, errors_named, files_among, is_table
from dnsts.io.parsing.bond_prices import PRICE_UNITS
from dnsts.io.parsing.quote_words import CALLABLE, FLOATER, LINKER
from dnsts.io.quote_fields import PER_PERIOD, SKIP, Layout
from dnsts.io.quote_tables import read_cash_flows, read_quote_table
from dnsts.quotes import _cross_checks, _units
from dnsts.quotes._day import Day, DayReader, name_of
from dnsts.quotes._kinds import PAR_BOND, as_plain_instruments
from dnsts.quotes._own_yields import with_own_yields
from dnsts.quotes._rows import Maker
from dnsts.quotes.conventions import conventions_of
from dnsts.quotes.misfit import strays_in_words
from dnsts.quotes.quotes import EXCLUDED, Quotes, listed

SEPARATE = "far from the curve of the other bonds"
_STRAY_SHARE, _LARGEST_GROUP = 0.05, 1 / 3


def _sorted_out(table: pd.DataFrame, real: bool, exclude: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    """The rows to use, and why each of the others is left out."""
    kinds, reasons = table["type"], pd.Series("", table.index, dtype=object)
    reasons[table.reindex(columns=["price", "rate", "yield"]).isna().all(axis=1)] = "without a quote"
    if "price" in table:  # a yield that stands beside other rows' prices is no quote of its own
        reasons[(kinds == "bond") & table["price"].isna()] = "without a quote"
    if real:
        if not (kinds == LINKER).any():
            raise ReadError(f"it holds no {LINKER} bonds; if it does, say which with --instrument 'WORD={LINKER}'.")
        reasons[kinds != LINKER] = f"not {LINKER}"
    for kind in (FLOATER, CALLABLE) if real else (LINKER, FLOATER, CALLABLE):
        reasons[kinds == kind] = kind
    names = table.reindex(columns=["id", "name"])
    if unknown := set(exclude) - set(names.to_numpy().ravel()):
        raise ReadError(f"no instrument is {min(unknown)!r}; --exclude takes the file's own identifiers or names.")
    reasons[(kinds == SKIP) | names.isin(exclude).any(axis=1)] = EXCLUDED
    kept = table[reasons == ""].replace({"type": {LINKER: "bond"}})
    if kept.empty:
        counts = ", ".join(f"{count} {reason}" for reason, count in reasons.value_counts().items())
        raise ReadError(f"it holds no quotes to use ({counts}); check the columns rate and price, or give --real.")
    return kept, reasons[reasons != ""]


def _with_accrued(table: pd.DataFrame, real: bool) -> pd.DataFrame:
    """From clean and dirty prices, if the file has both. A linker's own includes inflation, so it cannot be used."""
    if real:
        if table.attrs.get("dirty"):
            raise ReadError("a linker's dirty price holds past inflation; choose its clean price with --price-column.")
        return table.drop(columns="accrued", errors="ignore")
    if "accrued" in table or not {"clean", "dirty"} <= set(table):
        return table
    return table.assign(accrued=(table["dirty"] - table["clean"]).round(9))


def _share_disagreeing(table: pd.DataFrame, read_day: DayReader) -> float:
    """On the first day. A reading that makes no sense at all counts as the worst."""
    date, rows = next(iter(table.groupby("date")))
    try:
        day = replace(read_day, check=False)(date, rows)
        phrases, count = _cross_checks.disagreements(day.bonds, day.settlement)
    except InputError:
        return 2.0
    return len(phrases) / max(count, 1)


def _check_yields(days: Iterable[Day], source: str) -> None:
    outcomes = [_cross_checks.disagreements(day.bonds, day.settlement) for day in days]
    phrases, count = [phrase for own, _ in outcomes for phrase in own], sum(count for _, count in outcomes)
    found = (
        f"{len(phrases)} of {count} bonds do not have the file's own yields. As they are read, {'; '.join(phrases[:3])}"
    )
    if len(phrases) > _STRAY_SHARE * count:
        raise ReadError(
            f"{found}. Check --conventions, --price-unit, --coupon-unit and whether the prices are clean or dirty; "
            "--exclude those bonds; or give --no-check."
        )
    if phrases:
        warnings.warn(f"{source}: {found}. Check them, or --exclude them.", DataWarning, stacklevel=3)


def _without_separate_groups(days: list[Quotes], source: str) -> list[Quotes]:
    """Bonds of another kind, such as unmarked linkers, would bend the curve. Too many leave it open which are meant."""
    groups = [day._screening.group for day in days]
    touched = [(day, group) for day, group in zip(days, groups, strict=True) if group.any()]
    if not touched:
        return days
    day, group = max(touched, key=lambda pair: pair[1].mean())
    found = f"{strays_in_words(day, group)} They may be inflation-linked, callable or of another issuer"
    if group.mean() > _LARGEST_GROUP:
        raise ReadError(
            f"it seems to hold two curves. {found}. Keep one with --where or --exclude, or give --no-check."
        )
    others = f", as are such bonds on {counted(len(touched) - 1, 'other day')}" * (len(touched) > 1)
    warnings.warn(f"{source}: {found}, and are left out{others}. --no-check keeps them.", DataWarning, stacklevel=3)
    return [day._without([SEPARATE * bool(one) for one in group]) for day, group in zip(days, groups, strict=True)]


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def read_quotes(
    source: Source,
    *,
    cash_flows: Source | None = None,
    where: Mapping[str, object] | None = None,
    price_column: str | None = None,
    start: Any = None,
    end: Any = None,
    settlement_days: int | None = None,
    swap_frequency: int | Mapping[float, int] | None = None,
    swap_day_count: str | None = None,
    bond_frequency: int | None = None,
    conventions: str = "market",
    sheet: str | int | Sequence[str | int] | None = None,
    date_order: str | None = None,
    maturity_unit: str | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    date: Any = None,
    fields: Mapping[str, str] | None = None,
    names: Sequence[str] | None = None,
    instruments: Mapping[str, str] | None = None,
    price_unit: str | int | None = None,
    coupon_unit: str | None = None,
    bond_day_count: str | None = None,
    money_day_count: str | None = None,
    calendar: str | None = None,
    real: bool = False,
    exclude: Iterable[str] = (),
    check: bool = True,
) -> list[Quotes]:
    """Read a file of quotes. Inflation-linked, floating-rate and matured bonds are left out, and listed in a warning.

    Parameters
    ----------
    source, where, start, end, sheet, date_order, maturity_unit, unit, encoding
        As in `read_yields`. Several sheets are read as one table.
    conventions
        As in `Quotes`. A market's name sets its settlement, frequency, day count, ex-dividend rule and calendar.
    settlement_days, swap_frequency, swap_day_count, bond_frequency, bond_day_count, calendar
        Conventions to use in place of the market's, for rows that state none. Without a named market the defaults are
        settlement on the same day, semiannual payments, 30/360 swaps, ACT/ACT bonds and no holidays. A frequency such
        as ``{12: 4, 360: 2}`` makes swaps quarterly up to a year, and semiannual beyond.
    money_day_count
        The day count of deposits and FRAs. Without a named market it is ACT/360, or ACT/365 if the swaps were given
        that day count.
    date
        The date of the quotes, if the file has none. If it has dates, this is the one day to read.
    fields
        What headings mean, as in ``{"Fälligkeit": "maturity"}``. The fields are date, id, name, type, start, maturity,
        issue, settlement, coupon, price, clean, dirty, accrued, rate, yield, frequency, day_count, curve and skip.
    names
        The headings of a file that has none.
    instruments
        What words mean, as in ``{"OLO": "bond", "CMB": "skip"}``. ``"*"`` stands for any other word, or for none.
    price_column
        The heading of the prices.
    price_unit
        "100" or "1000" for prices per that much of face value, or "32nds".
    coupon_unit
        "percent" or "decimal", if the coupons are not in the rates' `unit`. Use "per_period" if each is the amount of
        one payment.
    cash_flows
        A second table (id, pay_date, amount) with the payments of the bonds, in place of regular coupons.
    real
        Read the inflation-linked bonds alone, at their real clean prices.
    exclude
        Identifiers or names of instruments to leave out.
    check
        Stop if the file's own yields or accrued interest are not what its prices give as they were read. Also
        leave out, with a warning, a group of bonds that lie far from a robust curve through the rest.

    Returns
    -------
    list of Quotes
        One for each date, in order.

    Examples
    --------
    >>> frame = pd.DataFrame({"Maturity": ["2030-02-15"], "Coupon": [4.0], "Price": ["101-16"]})
    >>> (day,) = read_quotes(frame, date="2026-03-24", conventions="us_treasuries")
    >>> day.instruments[0].price, str(day.settlement)
    (101.5, '2026-03-25')
    """
    market = replace(conventions_of(conventions), **_given(calendar=calendar, settlement_days=settlement_days))
    checks.integer("settlement_days", market.settlement_days, 0, limits.SETTLEMENT_DAYS)
    price_unit = ("1000" if market.unit_prices else None) if price_unit is None else str(price_unit)
    checks.choice("price_unit", price_unit, (None, *PRICE_UNITS))
    layout = Layout(
        where=where or {},
        fields=dict(fields or {}) | ({price_column: "price"} if price_column else {}),
        names=names,
        instruments=instruments or {},
        usual_instrument="ois" if market.swaps else None,
        date=date,
        sheet=sheet,
        date_order=date_order,
        maturity_unit=maturity_unit,
        unit=unit,
        coupon_unit=coupon_unit,
        encoding=encoding,
    )
    table = read_quote_table(source, layout)
    flows = None if cash_flows is None else read_cash_flows(cash_flows, date_order, encoding)
    if table.attrs.get("dated_by_settlement"):
        table = table.assign(settlement=table["date"])
    with errors_named(source):
        table, on_kinds = as_plain_instruments(table)
    table = table[timeline.within(pd.DatetimeIndex(table["date"]), date or start, date or end)] if len(table) else table
    if (table["type"] == PAR_BOND).any():  # those bonds and the swaps are one kind of instrument
        swap_frequency, swap_day_count = swap_frequency or bond_frequency, swap_day_count or bond_day_count
    if money_day_count is None and not market.named and swap_day_count == "ACT/365":
        money_day_count = "ACT/365"
    swaps, bonds = (
        _given(frequency=swap_frequency, day_count=swap_day_count),
        _given(frequency=bond_frequency, day_count=bond_day_count),
    )
    dirty = table.attrs.get("dirty", False) or market.unit_prices
    maker = Maker(market, swaps, bonds, dirty, flows, _given(day_count=money_day_count), coupon_unit == PER_PERIOD)
    read_day = DayReader(maker, settlement_days is not None, check)
    with errors_named(source):
        try:
            used, reasons = _sorted_out(table, real, [exclude] if isinstance(exclude, str) else list(exclude))
            disagreeing = partial(_share_disagreeing, read_day=read_day)
            used, notes = _units.settled(used, price_unit, disagreeing, refuse=not is_table(source))
            used, on_yields = with_own_yields(used, disagreeing)
            days = {when: read_day(when, rows) for when, rows in _with_accrued(used, real).groupby("date")}
            if check:
                _check_yields(days.values(), table.attrs["source"])
            notes = [*on_kinds, *notes, *on_yields]
            quotes = _quotes(table, reasons, days, notes, conventions, files_among(source, cash_flows))
            return _without_separate_groups(quotes, table.attrs["source"]) if check else quotes
        except InputError as error:
            raise ReadError(str(error)) from None


def _quotes(
    table: pd.DataFrame,
    reasons: pd.Series,
    days: dict[pd.Timestamp, Day],
    notes: list[str],
    conventions: str,
    files: tuple[str, ...],
) -> list[Quotes]:
    left_out: dict[pd.Timestamp, list[tuple[str, str]]] = {}
    for row, reason in zip(table.loc[reasons.index].to_dict("records"), reasons, strict=True):
        left_out.setdefault(row["date"], []).append((name_of({k: v for k, v in row.items() if not pd.isna(v)}), reason))
    for date, day in days.items():
        left_out.setdefault(date, []).extend(day.left_out)
    unasked = listed(
        pair for pairs in left_out.values() for pair in pairs if pair[1] not in (EXCLUDED, f"not {LINKER}")
    )
    if unasked:
        warnings.warn(f"{table.attrs['source']}: {' '.join(unasked)}", DataWarning, stacklevel=3)
    notes = notes + list(dict.fromkeys(note for day in days.values() for note in day.notes))[:5]
    options: dict[str, Any] = {
        "conventions": conventions,
        "source": " ".join([table.attrs["reading"], *notes]),
        "files": files,
    }
    quotes = [
        Quotes(date, [one for one, _ in day.made], settlement=day.settlement, left_out=tuple(left_out[date]), **options)
        for date, day in days.items()
        if day.made
    ]
    if not quotes:
        raise ReadError("no instrument is left; check the date of the quotes against the maturities.")
    return quotes
