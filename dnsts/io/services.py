"""`fetch_yields`: yields from FRED, the US Treasury and the ECB."""

import datetime as dt
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from dnsts import _checks, _limits, _time
from dnsts.errors import DownloadError, InputError
from dnsts.io import _formats
from dnsts.io._download import Downloader
from dnsts.io._join import join
from dnsts.io._layouts import Request
from dnsts.io._maturities import named_maturity
from dnsts.io._source import Options, Piece, read_source
from dnsts.panel import Reading, YieldPanel

_HOSTS = {
    "fred": "https://fred.stlouisfed.org",
    "treasury": "https://home.treasury.gov",
    "ecb": "https://data-api.ecb.europa.eu",
}
_YEARS = (1, 2, 3, 5, 7, 10, 20, 30)
_DEFAULT_SERIES = {
    "fred": ["DGS1MO", "DGS3MO", "DGS6MO", *(f"DGS{years}" for years in _YEARS)],
    "ecb": ["SR_3M", "SR_6M", *(f"SR_{years}Y" for years in _YEARS)],
}
_TREASURY_FEED = "/resource-center/data-chart-center/interest-rates/pages/xml?data=daily_treasury_yield_curve"
_TREASURY_START = 1990
_ECB_AAA_CURVE = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM."


def _paths(service: str, series: str | Sequence[str] | None, start: Any, end: Any) -> dict[str, str]:
    """A name and a path for each request. Whole series or years are asked for, so the cache serves any sample."""
    first = _TREASURY_START if start is None else _time.date_limit("start", start).year
    last = min(dt.date.today().year, 9999 if end is None else _time.date_limit("end", end).year)
    if service == "treasury":
        years = range(max(first, _TREASURY_START), last + 1)
        if series or not years:
            raise InputError(f"The Treasury serves its whole curve, from {_TREASURY_START}: give dates but no series.")
        return {f"Treasury {year}": f"{_TREASURY_FEED}&field_tdr_date_value={year}" for year in years}
    paths = {}
    for code in map(str.upper, [series] if isinstance(series, str) else series or _DEFAULT_SERIES[service]):
        if not re.fullmatch(r"[A-Z0-9_.]+", code) or named_maturity(code) is None:
            raise InputError(f"{code!r} is not a series code with a maturity, such as {_DEFAULT_SERIES[service][-3]}.")
        if service == "fred":
            paths[code] = f"/graph/fredgraph.csv?id={code}"
        else:
            flow, key = (code if "." in code else _ECB_AAA_CURVE + code).split(".", 1)
            paths[code] = f"/service/data/{flow}/{key}?format=csvdata&detail=dataonly"
    return paths


def _parse(body: bytes, name: str, service: str) -> tuple[list[Piece], Reading] | None:
    if (
        service == "treasury"
        and name.endswith(str(dt.date.today().year))
        and b"</feed>" in body
        and b"<entry" not in body
    ):
        return None  # the year's first trading day is still to come
    wanted: Any = None if service == "treasury" else {f"*{name}": None}
    return read_source(_formats.load(body, None), name, Options(Request(wanted, None, None), unit="percent"))


def fetch_yields(
    service: str,
    series: str | Sequence[str] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    cache: str | os.PathLike[str] | None = None,
    offline: bool = False,
    max_age_hours: float = 12,
    timeout: float = 60,
    retries: int = 3,
    backoff: float = 1,
    base_url: str | None = None,
) -> YieldPanel:
    """Download yields from "fred" (no key needed), the US "treasury" or the "ecb".

    Parameters
    ----------
    series
        FRED codes, by default the daily constant-maturity yields; or ECB series keys, where "SR_10Y" is short for
        that spot rate of the AAA curve. The Treasury serves its whole par curve.
    cache
        The folder of stored replies: by default $DNSTS_CACHE, or else the user's cache folder.
    offline, max_age_hours
        Use only the cache; and how long a stored reply is used before it is downloaded again.
    timeout, retries, backoff
        Seconds for a request, further attempts, and the seconds before the first of them, which then double.
    base_url
        A mirror to use in place of the service's own host.
    """
    _checks.choice("service", service, _HOSTS)
    if base_url is not None and not re.match(r"https?://[^/\s]", base_url):
        raise InputError(f"base_url must start with http:// or https://; got {base_url!r}.")
    downloader = Downloader(
        cache=Path(cache or os.environ.get("DNSTS_CACHE") or user_cache_path("dnsts")).expanduser(),
        offline=offline,
        max_age_hours=max_age_hours,
        timeout=_checks.between("timeout", timeout, 0),
        retries=_checks.integer("retries", retries, 0, _limits.RETRIES),
        backoff=max(0.0, _checks.between("backoff", backoff)),
    )
    host = (base_url or _HOSTS[service]).rstrip("/")
    replies = [
        downloader.get(host + path, partial(_parse, name=name, service=service))
        for name, path in _paths(service, series, start, end).items()
    ]
    sources = [source for source, _ in replies if source]
    if not sources:
        raise DownloadError("The Treasury has published nothing for this year yet; choose an earlier start.")
    panel = join(sources, name=f"Yields from {host}")
    oldest = min(fetched for _, fetched in replies)
    return replace(panel, history=(f"Downloaded {oldest:%Y-%m-%d %H:%M} UTC.", *panel.history)).select(start, end)
