"""`dnsts analyze` on the bundled sample, beside the last release: wall-clock time on all cores."""

from common import ROOT, released_source  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LAST_RELEASE = "4d30bb9"


def run(source: Path, scratch: str) -> tuple[float, float]:
    """The seconds until the forecast's first line appears, and until the end."""
    command = [sys.executable, "-P", "-m", "dnsts", "analyze", "--out", f"{scratch}/out"]
    environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": scratch}
    start = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        seen = [time.perf_counter() - start for line in process.stdout if b"forecast for" in line.lower()]
    if process.returncode:
        sys.exit(f"dnsts analyze failed in {source}.")
    return seen[0], time.perf_counter() - start


def runs(source: Path) -> list[tuple[float, float]]:
    """The first run compiles into an empty cache, and the second finds it filled."""
    with tempfile.TemporaryDirectory() as scratch:
        return [run(source, scratch) for _ in range(2)]


with released_source(LAST_RELEASE) as released:
    for name, (_, before), (answer, now) in zip(("first run", "later run"), runs(released), runs(ROOT), strict=True):
        print(
            f"{name}: {now:.1f} s, and {before:.1f} s at {LAST_RELEASE}; ratio {now / before:.2f}. "
            f"The fit and the forecast appear after {answer:.1f} s; ratio {answer / before:.2f}."
        )
