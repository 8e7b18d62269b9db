"""One URL's reply: from a versioned cache, or from the network with retries."""

import datetime as dt
import hashlib
import json
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from dnsts import __version__
from dnsts._files import replace_files
from dnsts.errors import DataWarning, DownloadError, ReadError
from dnsts.io._sheet import check_size

Parsed = TypeVar("Parsed")

CACHE_VERSION = 1
_LONGEST_WAIT = 60.0


@dataclass(frozen=True)
class Downloader:
    cache: Path
    offline: bool
    max_age_hours: float
    timeout: float
    retries: int
    backoff: float

    def get(self, url: str, parse: Callable[[bytes], Parsed]) -> tuple[Parsed, dt.datetime]:
        """The parsed reply and when it was downloaded. Only a reply that parses is cached."""
        path = self.cache / f"{hashlib.sha256(url.encode()).hexdigest()[:32]}.json"
        stored, now = _load(path, parse), dt.datetime.now(dt.UTC)
        if stored and (self.offline or (now - stored[1]).total_seconds() < 3600 * self.max_age_hours):
            return stored
        if self.offline:
            raise DownloadError(f"{url} is not in the cache at {self.cache}; fetch it once while online.")
        try:
            body, parsed = self._download(url, parse)
        except DownloadError as error:
            if not stored:
                raise
            warnings.warn(f"{error} Using the copy cached on {stored[1]:%Y-%m-%d}.", DataWarning, stacklevel=3)
            return stored
        _store(path, url, body, now)
        return parsed, now

    def _download(self, url: str, parse: Callable[[bytes], Parsed]) -> tuple[bytes, Parsed]:
        for attempt in range(self.retries + 1):
            wait = self.backoff * 2**attempt
            try:
                body = self._read(url)
                return body, parse(body)
            except HTTPError as error:
                error.close()
                problem, asked = f"HTTP {error.code} {error.reason}", error.headers.get("Retry-After", "")
                if error.code < 500 and error.code not in (408, 429):
                    raise DownloadError(f"{url} answered {problem}; check the series' name.") from None
                wait = max(wait, int(asked)) if asked.isdecimal() else wait
            except ReadError as error:  # an error page or an empty reply, served as a success
                problem = f"the reply is unusable: {str(error).partition(';')[0]}"
            except (OSError, HTTPException) as error:
                problem = str(error) or type(error).__name__
            if attempt < self.retries:
                time.sleep(min(wait, _LONGEST_WAIT))
        raise DownloadError(
            f"{url} failed {self.retries + 1} time(s) ({problem}); check the series' name and the connection, "
            "or try later."
        )

    def _read(self, url: str) -> bytes:
        deadline, body = time.monotonic() + self.timeout, bytearray()
        with urlopen(Request(url, headers={"User-Agent": f"dnsts/{__version__}"}), timeout=self.timeout) as reply:
            while chunk := reply.read1(1 << 16):
                body += chunk
                check_size(size=len(body))
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
            if reply.length:
                raise ConnectionError("the reply was cut short")
        return bytes(body)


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
