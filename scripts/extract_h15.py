"""Rebuild dnsts/datasets/us_h15_monthly.csv from the FRED database in Debian's gretl-data 2022c-1.

apt-get download gretl-data && dpkg -x gretl-data_*.deb gretl
python scripts/extract_h15.py gretl/usr/share/gretl/db
"""

import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

SERIES = ["TB3MS", "GS1M", "GS3M", "GS6M", "GS1", "GS2", "GS3", "GS5", "GS7", "GS10", "GS20", "GS30"]
MISSING = -999
# An index entry is two lines: name and title, then frequency, span and length.
ENTRY = re.compile(r"^(\S+) .*\n[A-Z]\s+(\S+) - \S+\s+n = (\d+)", re.MULTILINE)


def extract(folder: Path) -> pd.DataFrame:
    values = np.fromfile(folder / "fedstl.bin", dtype="<f4")
    columns, offset = {}, 0
    for name, first, length in ENTRY.findall((folder / "fedstl.idx").read_text(encoding="latin-1")):
        block = values[offset : offset + int(length)]
        offset += int(length)
        if name.upper() in SERIES:
            dates = pd.date_range(first.replace(".", "-"), periods=len(block), freq="MS")
            columns[name.upper()] = pd.Series(block, dates, dtype=float).mask(block == MISSING)
    if offset != len(values):
        sys.exit(f"The index lists {offset} values but fedstl.bin holds {len(values)}.")
    return pd.DataFrame(columns)[SERIES].rename_axis("date")


if __name__ == "__main__":
    target = Path(__file__).resolve().parents[1] / "dnsts" / "datasets" / "us_h15_monthly.csv"
    extract(Path(sys.argv[1])).to_csv(target, float_format="%.2f", lineterminator="\n")
