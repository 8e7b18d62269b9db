"""One URL's reply: from a versioned cache, or from the network with retries."""

import datetime as dt
import hashlib
import json
import ssl
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from http.client import HTTPException
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError, URLError
from urllib.parse import quote
from urllib.request import Request, urlopen

import truststore

from dnsts import __version__
from dnsts.core.filesystem import replace_files
from dnsts.core.wording import counted
from dnsts.errors import DataWarning, DownloadError, ReadError
from dnsts.io.formats.cell_grid import check_size

Parsed = TypeVar("Parsed")

CACHE_VERSION = 1


@dataclass(frozen=True)
class Address:
    """The `url` of a reply, as it is cached and shown. A `key` is added only to the request itself.

    A copy that was downloaded after `final_from` never goes stale. One that is cached under the URL `otherwise` will do
    when there is no other. `advice` follows a failure that is not the series' fault.
    """

    url: str
    key: str = field(default="", repr=False)
    final_from: dt.datetime | None = None
    otherwise: str | None = None
    advice: str = ""

    def without_key(self, text: str) -> str:
        return text.replace(self.key, "(the key)") if self.key else text


@dataclass
class Downloader:
    """`patience` is the seconds that are left for failed requests and the waits between them, over all requests."""

    cache: Path
    offline: bool
    max_age_hours: float
    timeout: float
    retries: int
    backoff: float
    patience: float

    def _path(self, url: str) -> Path:
        return self.cache / f"{hashlib.sha256(url.encode()).hexdigest()[:32]}.json"

    def _is_fresh(self, address: Address, fetched: dt.datetime) -> bool:
        if self.max_age_hours > 0 and address.final_from and fetched >= address.final_from:
            return True
        return (dt.datetime.now(dt.UTC) - fetched).total_seconds() < 3600 * self.max_age_hours

    def get(self, address: Address, parse: Callable[[bytes], Parsed]) -> tuple[Parsed, dt.datetime]:
        """The parsed reply and when it was downloaded. Only a reply that parses is cached."""
        stored, now = _load(self._path(address.url), parse), dt.datetime.now(dt.UTC)
        if not stored and address.otherwise:
            stored = _load(self._path(address.otherwise), parse)
        if stored and (self.offline or self._is_fresh(address, stored[1])):
            return stored
        if self.offline:
            raise DownloadError(f"{address.url} is not in the cache at {self.cache}; fetch it once while online.")
        try:
            body, parsed = self._download(address, parse)
        except DownloadError as error:
            if not stored:
                raise
            warnings.warn(f"{error} Using the copy cached on {stored[1]:%Y-%m-%d}.", DataWarning, stacklevel=3)
            return stored
        _store(self._path(address.url), address.url, body, now)
        return parsed, now

    def _download(self, address: Address, parse: Callable[[bytes], Parsed]) -> tuple[bytes, Parsed]:
        attempts, problem = 0, "earlier requests used up the time allowed by max_wait"
        while attempts <= self.retries and self.patience > 0:
            wait, began = self.backoff * 2**attempts, time.monotonic()
            attempts, seconds = attempts + 1, min(self.timeout, self.patience)
            try:
                body = self._read(address, seconds)
                return body, parse(body)
            except HTTPError as error:
                problem, asked = _answer(error, address), _retry_after(error)
                if asked >= self.patience:
                    problem += f", and to wait {asked:,.0f} seconds, which is more than max_wait allows"
                wait = max(wait, asked)
            except ReadError as error:  # an error page or an empty reply, served as a success
                problem = f"the reply is unusable: {str(error).partition(';')[0]}"
            except (OSError, HTTPException) as error:
                _refuse_bad_certificate(error, address)
                problem = _silence(error, seconds)
            self.patience -= time.monotonic() - began
            if attempts > self.retries or wait >= self.patience:
                break
            time.sleep(wait)
            self.patience -= wait
        message = f"{address.url} failed {counted(attempts, 'time')}: {problem}. Try later.{address.advice}"
        raise DownloadError(address.without_key(message))

    def _read(self, address: Address, seconds: float) -> bytes:
        url = address.url + (f"&api_key={quote(address.key)}" if address.key else "")
        deadline, body = time.monotonic() + seconds, bytearray()
        request = Request(url, headers={"User-Agent": f"dnsts/{__version__}"})
        with urlopen(request, timeout=seconds, context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)) as reply:
            while chunk := reply.read1(1 << 16):
                body += chunk
                check_size(size=len(body))
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
            if reply.length:
                raise ConnectionError("the reply was cut short")
        return bytes(body.replace(address.key.encode(), b"") if address.key else body)


def _answer(error: HTTPError, address: Address) -> str:
    """What a status means, if another attempt may help; or else a DownloadError."""
    status, said = f"HTTP {error.code} {error.reason}", ""
    with error, suppress(OSError, HTTPException, ValueError, LookupError, TypeError):
        said = f" ({str(json.loads(error.read(10_000))['error_message']).strip()})"
    if error.code == 429:
        return f"the service asks for fewer requests ({status})"
    if error.code >= 500 or error.code == 408:
        return f"the service is failing ({status})"
    remedy = "check the series' name."
    if address.key and (error.code in (401, 403) or "api_key" in said):
        remedy = "it refuses the key in FRED_API_KEY, so check that."
    elif error.code not in (400, 404):
        remedy = f"it refuses the request, whatever the series. Download the file in a browser.{address.advice}"
    raise DownloadError(address.without_key(f"{address.url} answered {status}{said}; {remedy}")) from None


def _retry_after(error: HTTPError) -> float:
    """The seconds that the service asks for, as a number or as a date by its own clock."""
    asked = error.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked[:12])
    try:
        now = parsedate_to_datetime(error.headers["Date"]) if "Date" in error.headers else dt.datetime.now(dt.UTC)
        return (parsedate_to_datetime(asked).replace(tzinfo=dt.UTC) - now.replace(tzinfo=dt.UTC)).total_seconds()
    except (ValueError, TypeError, OverflowError):
        return 0.0


def _refuse_bad_certificate(error: Exception, address: Address) -> None:
    cause = getattr(error, "reason", None) if isinstance(error, URLError) else error
    if isinstance(cause, ssl.SSLCertVerificationError):
        raise DownloadError(
            f"{address.url} has a certificate that this computer does not trust "
            f"({getattr(cause, 'verify_message', None) or cause}), so trying again will not help. If your network "
            "inspects traffic, add its certificate to the system's store; or download the file in a browser."
        ) from None


def _silence(error: Exception, seconds: float) -> str:
    cause = getattr(error, "reason", error)
    if isinstance(cause, TimeoutError):
        return f"it timed out, with no full answer in {seconds:.3g} seconds"
    return f"the connection failed ({str(cause) or type(cause).__name__}), so check the network and any proxy"


def _load(path: Path, parse: Callable[[bytes], Parsed]) -> tuple[Parsed, dt.datetime] | None:
    try:
        entry = json.loads(path.read_text(encoding="utf-8"))
        if entry["format_version"] > CACHE_VERSION:
            raise DownloadError(f"{path} was written by a later dnsts; upgrade, or choose another cache folder.")
        return parse(entry["body"].encode("utf-8", "surrogateescape")), dt.datetime.fromisoformat(entry["fetched"])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        warnings.warn(f"The cached file {path} is damaged and was ignored.", DataWarning, stacklevel=4)
        return None


def _store(path: Path, url: str, body: bytes, fetched: dt.datetime) -> None:
    entry = {
        "format": "dnsts-cache",
        "format_version": CACHE_VERSION,
        "url": url,
        "fetched": fetched.isoformat(),
        "body": body.decode("utf-8", "surrogateescape"),
    }
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_files({path: json.dumps(entry).encode()})
    except OSError as error:
        warnings.warn(f"The download could not be cached ({error}); set DNSTS_CACHE.", DataWarning, stacklevel=4)
