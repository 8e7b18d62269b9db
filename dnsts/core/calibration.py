"""How each test and interval did on simulated data with the faults of real yields.

`calibration.csv` is written by benchmarks/calibration. A result whose row is outside the limits says so in its summary.
"""

from functools import cache
from importlib.resources import files

import pandas as pd

DESIGNS = {
    "white": "white fitting errors",
    "two_part": "monthly means and long-lived fitting errors",
    "correlated": "fitting errors that are correlated across maturities",
    "real": "the residuals of real countries",
}
# By the nominal percent: the most that a test may reject, and the least that an interval may cover.
LARGEST_SIZE = {5: 9, 10: 17}
LEAST_COVERAGE = {95: 88, 90: 83}


@cache
def record() -> pd.DataFrame:
    with files("dnsts.core").joinpath("calibration.csv").open(encoding="utf-8") as stream:
        return pd.read_csv(stream, index_col="key").fillna({"remedy": ""})


def outside_limits(row: pd.Series) -> pd.Series:
    """The percent in each design that misses its limit."""
    cells, nominal = row[list(DESIGNS)].astype(float), row["nominal"]
    return cells[cells > LARGEST_SIZE[nominal]] if nominal in LARGEST_SIZE else cells[cells < LEAST_COVERAGE[nominal]]


def cautions(*keys: str) -> list[str]:
    """A sentence or two for each of these rows that misses its limit in some design."""
    sentences = []
    for key in record().index.intersection(keys, sort=False):
        row = record().loc[key]
        if len(missed := outside_limits(row)):
            is_test = row["nominal"] in LARGEST_SIZE
            worst = missed.idxmax() if is_test else missed.idxmin()
            outcome = "rejected a true model" if is_test else "covered the truth"
            sentences.append(
                f"Caution: in simulations with {DESIGNS[worst]}, {row['what']} {outcome} {missed[worst]:.0f}% of the "
                f"time, and not {row['nominal']}%. {row['remedy']}".strip()
            )
    return sentences
