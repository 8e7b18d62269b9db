"""`fetch_yields`: yields from FRED, the US Treasury, the Federal Reserve Board and the ECB."""

import datetime as dt
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
from platformdirs import user_cache_path

from dnsts.core import checks, limits, timeline
from dnsts.errors import DataWarning, DownloadError, InputError, ReadError
from dnsts.io._join import join
from dnsts.io._source import Piece, read_source
from dnsts.io.downloads.downloader import Address, Downloader
from dnsts.io.formats import file_kinds
from dnsts.io.layouts.request import Request
from dnsts.io.layouts.selection import SECOND_CHOICES
from dnsts.io.parameters import parameter_table, parameters_in
from dnsts.io.parsing.maturities import named_maturity
from dnsts.io.parsing.publishers import coded
from dnsts.io.reader import given_months
from dnsts.panel import Reading, YieldPanel, maturity_label

Codes: TypeAlias = str | Sequence[str] | Mapping[str, float | str | None] | None
Read: TypeAlias = tuple[list[Piece], Reading]

_HOSTS = {
    "fred": "https://fred.stlouisfed.org",
    "treasury": "https://home.treasury.gov",
    "ecb": "https://data-api.ecb.europa.eu",
    "fed": "https://www.federalreserve.gov",
}
_FRED_API_HOST = "https://api.stlouisfed.org"
_KEYLESS = " FRED may refuse or stall requests without a key; put a free API key in the variable FRED_API_KEY."
# The terms of FRED's API require these words.
FRED_NOTICE = (
    "This product uses the FRED® API but is not endorsed or certified by the Federal Reserve Bank of St. Louis."
)
_YEARS = (1, 2, 3, 5, 7, 10, 20, 30)
_DEFAULT_SERIES = {
    "fred": ["DGS1MO", "DGS3MO", "DGS6MO", *(f"DGS{years}" for years in _YEARS)],
    "ecb": ["SR_3M", "SR_6M", *(f"SR_{years}Y" for years in _YEARS)],
}
_TREASURY_FEED = "/resource-center/data-chart-center/interest-rates/pages/xml?data=daily_treasury_yield_curve"
_TREASURY_START = 1990
_ECB_AAA_CURVE = "B.U2.EUR.4F.G_N_A.SV_C_YM."
_FED_FILES = {"nominal": ("feds200628.csv", "SVENY*"), "tips": ("feds200805.csv", "TIPSY*")}


class _Download(NamedTuple):
    address: Address
    parse: Callable[[bytes], Read | None]


def _read(body: bytes, name: str, request: Request) -> Read:
    return read_source(file_kinds.load(body, None), name, replace(request, unit="percent"))


def _codes(service: str, series: Codes) -> dict[str, float | None]:
    """Each code with the maturity that was given for it, if any."""
    listed = [series] if isinstance(series, str) else series or _DEFAULT_SERIES[service]
    terms = listed if isinstance(listed, Mapping) else {c: t or None for c, _, t in (s.partition("=") for s in listed)}
    codes = {code.upper(): given_months(term, code) for code, term in terms.items()}
    for code, months in codes.items():
        if not re.fullmatch(r"[A-Z0-9_.]+(?:/[A-Z0-9_.]+)?" if service == "ecb" else r"[A-Z0-9_.]+", code):
            raise InputError(f"{code!r} is not a series code, such as {_DEFAULT_SERIES[service][-3]}.")
        remedy = f"to fetch it as a yield, give its maturity, as in {code}=10Y"
        if months is None and (holds := coded("holds", [code])) in ("a spread", "inflation", "a part of a yield"):
            raise InputError(f"{code} is {holds}, and not a yield; {remedy}.")
        if months is None and named_maturity(code) is None:
            raise InputError(f"{code!r} is not a series code with a maturity; {remedy}.")
    return _of_one_curve(codes)


def _of_one_curve(codes: dict[str, float | None]) -> dict[str, float | None]:
    """As in a file, real yields and forward rates do not join nominal yields, unless they were given a maturity."""
    holds = {code: coded("holds", [code.replace("/", ".")]) for code in codes}
    leading = min(holds.values(), key=lambda what: (what is not None, what not in SECOND_CHOICES))
    for code in (code for code, what in holds.items() if what != leading and not codes[code]):
        warnings.warn(
            f"Left out {code}, which holds {holds[code]} and does not belong in one curve with the others. Fetch it "
            f"by itself, or insist with its maturity, as in {code}={maturity_label(named_maturity(code) or 0)}.",
            DataWarning,
            stacklevel=5,
        )
    return {code: months for code, months in codes.items() if months or holds[code] == leading}


def _fred_reply(body: bytes, code: str, months: float | None) -> Read:
    """The API answers in JSON, and the graphs' link in CSV."""
    if body.lstrip().startswith(b"{"):
        try:
            rows = [f"{row['date']},{row['value']}" for row in json.loads(body)["observations"]]
        except (ValueError, LookupError, TypeError):
            raise ReadError("it is JSON without observations; try later.") from None
        body = "\n".join([f"date,{code}", *rows]).encode()
    return _read(body, code, Request({f"*{code}": months}))


def _fred(series: Codes, mirror: str | None) -> Iterator[_Download]:
    key = os.environ.get("FRED_API_KEY", "").strip()
    if not re.fullmatch("[A-Za-z0-9_-]*", key):
        raise InputError("FRED_API_KEY holds characters that no key has; set it to the key alone, without quotes.")
    for code, months in _codes("fred", series).items():
        graph = f"{mirror or _HOSTS['fred']}/graph/fredgraph.csv?id={code}"
        api = f"{mirror or _FRED_API_HOST}/fred/series/observations?series_id={code}&file_type=json"
        address = Address(api, key, otherwise=graph) if key else Address(graph, otherwise=api, advice=_KEYLESS)
        yield _Download(address, partial(_fred_reply, code=code, months=months))


def _ecb(series: Codes, host: str) -> Iterator[_Download]:
    for code, months in _codes("ecb", series).items():
        whole = (code if "." in code else _ECB_AAA_CURVE + code).replace("/", ".")
        flow, key = whole.split(".", 1)
        if len(flow) == 1:  # a key starts with the letter of its frequency, so its dataflow is missing
            if ".SV_C_YM." not in whole:
                raise InputError(f"The key {code} lacks its dataflow; put that first, as in FM.{code} or IRS.{code}.")
            flow, key = "YC", whole
        request = Request({f"*{code.replace('/', '.')}": None}) if months is None else Request(maturity=months)
        address = Address(f"{host}/service/data/{flow}/{key}?format=csvdata&detail=dataonly")
        yield _Download(address, partial(_read, name=code, request=request))


def _treasury_reply(body: bytes, year: int) -> Read | None:
    if year == dt.date.today().year and b"</feed>" in body and b"<entry" not in body:
        return None  # the year's first trading day is still to come
    return _read(body, f"Treasury {year}", Request())


def _treasury(series: Codes, start: Any, end: Any, host: str) -> Iterator[_Download]:
    first = _TREASURY_START if start is None else timeline.date_limit("start", start).year
    last = min(dt.date.today().year, 9999 if end is None else timeline.date_limit("end", end).year)
    years = range(max(first, _TREASURY_START), last + 1)
    if series or not years:
        raise InputError(f"The Treasury serves its whole curve, from {_TREASURY_START}: give dates but no series.")
    for year in years:
        finished = dt.datetime(year + 1, 1, 3, tzinfo=dt.UTC)
        address = Address(f"{host}{_TREASURY_FEED}&field_tdr_date_value={year}", final_from=finished)
        yield _Download(address, partial(_treasury_reply, year=year))


def _fed(series: Codes, host: str) -> _Download:
    names = [name.lower() for name in ([series] if isinstance(series, str) else series or ["nominal"])]
    if len(names) != 1 or names[0] not in _FED_FILES:
        raise InputError('The Federal Reserve serves whole curves: ask for either "nominal" or "tips".')
    file, columns = _FED_FILES[names[0]]
    address = Address(f"{host}/data/yield-curve-tables/{file}")
    return _Download(address, partial(_read, name=file, request=Request({columns: None})))


def _connection(
    cache: str | os.PathLike[str] | None = None,
    offline: bool = False,
    max_age_hours: float = 12,
    timeout: float = 60,
    retries: int = 3,
    backoff: float = 1,
    max_wait: float | None = None,
    base_url: str | None = None,
) -> tuple[Downloader, str | None]:
    if base_url is not None and not re.match(r"https?://[^/\s]", base_url):
        raise InputError(f"base_url must start with http:// or https://; got {base_url!r}.")
    downloader = Downloader(
        cache=Path(cache or os.environ.get("DNSTS_CACHE") or user_cache_path("dnsts")).expanduser(),
        offline=offline,
        max_age_hours=max_age_hours,
        timeout=checks.between("timeout", timeout, 0),
        retries=checks.integer("retries", retries, 0, limits.RETRIES),
        backoff=max(0.0, checks.between("backoff", backoff)),
        patience=max(60, timeout) if max_wait is None else checks.between("max_wait", max_wait, 0),
    )
    return downloader, base_url and base_url.rstrip("/")


def fetch_yields(
    service: str,
    series: Codes = None,
    *,
    start: Any = None,
    end: Any = None,
    cache: str | os.PathLike[str] | None = None,
    offline: bool = False,
    max_age_hours: float = 12,
    timeout: float = 60,
    retries: int = 3,
    backoff: float = 1,
    max_wait: float | None = None,
    base_url: str | None = None,
) -> YieldPanel:
    """Download yields. Whole series or years are asked for, so the cache serves any sample.

    Parameters
    ----------
    service
        "fred", through its API if the environment variable FRED_API_KEY holds a key; the US "treasury"; the "ecb"; or
        "fed", for Gürkaynak, Sack and Wright's zero yields from the Federal Reserve Board.
    series
        FRED codes, by default the daily constant-maturity yields; ECB series keys, where "SR_10Y" is short for that
        spot rate of the AAA curve; or the Federal Reserve's "nominal" or "tips". The Treasury serves its whole par
        curve. A code that names no maturity can be given one, as in ``"DFF=1d"`` or ``{"DFF": "1d"}``.
    start, end
        The first and last dates.
    cache
        The folder of stored replies: by default $DNSTS_CACHE, or else the user's cache folder.
    offline
        Use only the cache, and download nothing.
    max_age_hours
        How long a stored reply is used before it is downloaded again. A finished year of the Treasury's is downloaded
        again only if this is 0.
    timeout
        The seconds to allow for one request.
    retries, backoff
        How many more times to try a request that failed, and the seconds to wait before the first of those attempts.
        Each later wait is twice as long.
    max_wait
        The seconds that failed requests and waits may take in all; by default 60, or `timeout` if that is longer.
    base_url
        A mirror to use in place of the service's own host.

    Returns
    -------
    YieldPanel

    Examples
    --------
    >>> fetch_yields("fred", ["GS1", "GS5", "GS10"], start="2000")  # doctest: +SKIP
    """
    checks.choice("service", service, _HOSTS)
    downloader, mirror = _connection(cache, offline, max_age_hours, timeout, retries, backoff, max_wait, base_url)
    host = mirror or _HOSTS[service]
    if service == "fred":
        downloads = list(_fred(series, mirror))
    elif service == "ecb":
        downloads = list(_ecb(series, host))
    elif service == "treasury":
        downloads = list(_treasury(series, start, end, host))
    else:
        downloads = [_fed(series, host)]
    replies = [downloader.get(*download) for download in downloads]
    sources = [source for source, _ in replies if source]
    if not sources:
        raise DownloadError("The Treasury has published nothing for this year yet; choose an earlier start.")
    panel = join(sources, name=f"Yields from {host}")
    oldest = min(fetched for _, fetched in replies)
    source = f"Downloaded {oldest:%Y-%m-%d %H:%M} UTC.{f' {FRED_NOTICE}' if service == 'fred' else ''}"
    return replace(panel, history=(source, *panel.history)).select(start, end)


def fetch_params(curve: str = "nominal", *, start: Any = None, end: Any = None, **options: Any) -> pd.DataFrame:
    """Download the daily Svensson parameters of the Federal Reserve's curves, for `panel_from_params`.

    Parameters
    ----------
    curve
        "nominal" or "tips".
    start, end, **options
        As in `fetch_yields`, whose cache it shares.

    Returns
    -------
    pandas.DataFrame
        BETA0 to BETA3 in percent, and TAU1 and TAU2 in years, by date.

    Examples
    --------
    >>> dnsts.panel_from_params(fetch_params("nominal"))  # doctest: +SKIP

    References
    ----------
    Gürkaynak, Sack and Wright (2007), Journal of Monetary Economics 54, 2291-2304.
    """
    downloader, mirror = _connection(**options)
    table, _ = downloader.get(
        _fed(curve, mirror or _HOSTS["fed"]).address,
        lambda body: parameter_table(parameters_in(file_kinds.load(body, None), None, None)),
    )
    return table[timeline.within(table.index, start, end)]
