"""What the benchmarks share. Import it first: it holds the numerical libraries to one core."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


def data_file(name: str) -> Path:
    if "DNSTS_DATA" not in os.environ:
        sys.exit(f"Set DNSTS_DATA to the folder that holds {name}.")
    return Path(os.environ["DNSTS_DATA"]) / name


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least processor time in seconds, and the outcome."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        outcome = work()
        times.append(time.process_time() - start)
    return min(times), outcome
