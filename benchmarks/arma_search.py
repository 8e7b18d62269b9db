"""The 112 cells of Alfaro's Table 8, beside one default statsmodels fit a cell; and one bootstrap test."""

from common import data_file, timed  # isort: skip

import os
import tempfile
import warnings
from pathlib import Path

import pandas as pd
from statsmodels.tsa.arima.model import ARIMA

import dnsts

cells = pd.read_csv(Path(__file__).parents[1] / "replication/published/alfaro_table8.csv")
frame = pd.read_csv(data_file("h15_monthly_vintage2017.csv"), index_col=0, parse_dates=True)[:"2010-04"]
series = {name: frame[name][frame[name].first_valid_index() :] for name in cells["series"].unique()}
keys = list(zip(cells["series"], cells["p"], cells["q"], strict=True))


def search() -> list[float]:
    grids = {name: dnsts.arma_grid(levels) for name, levels in series.items()}
    return [grids[name].fits[p, q].loglik for name, p, q in keys]


def peer() -> list[float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [ARIMA(series[name].diff().to_numpy()[1:], order=(p, 0, q)).fit().llf for name, p, q in keys]


with tempfile.TemporaryDirectory() as empty_cache:
    os.environ["NUMBA_CACHE_DIR"] = empty_cache
    print(f"compiling, once an installation: {timed(lambda: dnsts.fit_arima(series['GS30']))[0]:.1f} s")
times = {}
for name, work in {"dnsts": search, "statsmodels": peer}.items():
    times[name], logliks = timed(work)
    above = cells[["paper_loglik", "best_known_loglik"]].rsub(logliks, axis=0)
    reached = above >= -0.02
    print(
        f"{name}: {times[name]:.1f} s; reaches the paper in {reached['paper_loglik'].sum()} cells and the best known "
        f"in {reached['best_known_loglik'].sum()}; exceeds that in {(above['best_known_loglik'] > 0.02).sum()}"
    )
print(f"time ratio: {times['dnsts'] / times['statsmodels']:.3f}")
print(f"bootstrap test, 199 draws, 684 months: {timed(lambda: dnsts.equal_root_test(series['GS10']))[0]:.1f} s")
