"""What the benchmarks share. Import it first: it holds the numerical libraries to one core."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


RELEASE = "1bee8cc"
ROOT = Path(__file__).parents[1]


@contextmanager
def released_source(commit: str = RELEASE) -> Iterator[Path]:
    """A folder that holds the package as it was released, taken from git's history."""
    archive = subprocess.run(["git", "archive", commit, "dnsts"], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def run_python(source: Path, *arguments: str, **variables: str) -> str:
    """What Python prints when it takes dnsts from the folder `source`."""
    environment = os.environ | {"PYTHONPATH": str(source)} | variables
    command = [sys.executable, "-P", *arguments]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout
