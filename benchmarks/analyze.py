"""`dnsts analyze` on the bundled sample, beside the release: wall-clock time on all cores, first run and later ones."""

from common import RELEASE, ROOT, released_source, run_python  # isort: skip

import tempfile
import time
from pathlib import Path


def runs(source: Path) -> list[float]:
    """The first run compiles into an empty cache, and the second finds it filled."""
    seconds = []
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(2):
            start = time.perf_counter()
            run_python(source, "-m", "dnsts", "analyze", "--out", f"{scratch}/{number}", NUMBA_CACHE_DIR=scratch)
            seconds.append(time.perf_counter() - start)
    return seconds


with released_source() as released:
    for name, before, now in zip(("first run", "later run"), runs(released), runs(ROOT), strict=True):
        print(f"{name}: {now:.1f} s, and {before:.1f} s at {RELEASE}; ratio {now / before:.2f}")
