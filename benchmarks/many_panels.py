"""`check_panels` on simulated panels: its time and memory by their number, a Dask cluster, and a run that is killed."""

from common import ROOT  # isort: skip

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import joblib
import pandas as pd

import dnsts

OPTIONS = {"reps": 199, "equal_root_reps": 0, "record": False}


def checked(count: int, **options: object) -> pd.DataFrame:
    return dnsts.check_panels(
        dnsts.testing.panels_like(dnsts.datasets.us_monthly()["2008":], count), **OPTIONS, **options
    ).table


def in_a_process(count: int, cache: str = "") -> subprocess.Popen:
    return subprocess.Popen([sys.executable, __file__, str(count), cache], cwd=ROOT)


def main() -> None:
    from distributed import Client

    for count in (20, 200):
        in_a_process(count).wait()
    expected = checked(20)
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None), joblib.parallel_config(backend="dask"):
        pd.testing.assert_frame_equal(checked(20, n_jobs=-1), expected)
    print("A local Dask cluster gives the same table.")
    with tempfile.TemporaryDirectory() as cache:
        process = in_a_process(20, cache)
        while len(list(Path(cache).glob("*.json"))) < 12 and process.poll() is None:
            time.sleep(0.02)
        os.kill(process.pid, signal.SIGKILL)
        kept, start = len(list(Path(cache).glob("*.json"))), time.process_time()
        pd.testing.assert_frame_equal(checked(20, cache=cache), expected)
        print(
            f"Killed after {kept} of 20 panels, it resumes and gives the same table in "
            f"{time.process_time() - start:.1f} s."
        )


if __name__ == "__main__" and len(sys.argv) > 1:
    start = time.process_time()
    checked(int(sys.argv[1]), cache=sys.argv[2] or None)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{sys.argv[1]} panels: {time.process_time() - start:.1f} s, with a peak of {megabytes:.0f} MB")
elif __name__ == "__main__":
    main()
