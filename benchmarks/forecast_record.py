"""The recommended forecast out of sample on real panels, against the fair random walk, as Markdown tables."""

from real_panels import bundesbank  # isort: skip

import warnings

import numpy as np
import pandas as pd
from common import data_file

import dnsts

warnings.simplefilter("ignore", dnsts.DataWarning)  # about outliers in the publishers' files
HORIZONS = [1, 3, 6, 12]


def read(name: str, **options: object) -> dnsts.YieldPanel:
    return dnsts.read_yields(data_file(name), **options)


def panels() -> dict[str, tuple[dnsts.YieldPanel, object]]:
    """By name: a panel and the first date forecast."""
    us = read("h15_daily_cmt.csv")
    result = {
        "US, bundled means": (dnsts.datasets.us_monthly(), "1994"),
        "US, H.15": (us.to_monthly("last"), "1994"),
        "US, Fama-Bliss": (read("fama_bliss_diebold_li_1970_2000.csv", sampling="point"), "1982"),
        "euro area": (read("ecb_aaa_spot_monthly.csv", sampling="point"), "2012"),
        "Japan": (read("layouts/jgbcme_all.csv").to_monthly("last"), "1998"),
        "Germany": (bundesbank().to_monthly("last"), "2007"),
        "Chile, pesos": (read("cl_bcp_bcu_daily.csv", columns="BCP*").to_monthly("last"), "2012"),
        "US, H.15 means of known days": (us.to_monthly(), "1994"),
    }
    for path in sorted(data_file("countries").glob("*.csv")):
        panel = read(f"countries/{path.name}", maturity_unit="months", sampling="point")
        result[f"countries/{path.stem}"] = panel, panel.dates[60]
    return result


def starred(table: pd.DataFrame, ratio: str, pvalue: str) -> str:
    return " ".join(f"{row[ratio]:.2f}" + r"\*" * bool(row[pvalue] <= 0.05) for _, row in table.iterrows())


def at_the_bound() -> float:
    """The share of the US 3-month yield's paths that are under −0.25 a year ahead, from each month of 2009 to 2015."""
    us, origins = dnsts.datasets.us_monthly(), pd.date_range("2009", "2015-12", freq="MS")
    ends = [dnsts.forecast_yields(us.select(end=origin)).paths()[3].unstack().iloc[:, -1] for origin in origins]
    return float(np.mean(np.array(ends) < -0.25))


if __name__ == "__main__":
    rows, inversions = {}, []
    for name, (panel, start) in panels().items():
        result = dnsts.backtest(panel, ["combined"], HORIZONS, start, n_jobs=-1)
        table, own = result.fair.overall.loc["combined"], result.forecasts.query("model == 'combined'")
        butterfly, _, spread = result.joint().loc["combined"].xs(12, level="horizon")["coverage"]
        lowest = panel.yields.min(axis=1).cummin().clip(upper=0).asof(pd.DatetimeIndex(own["origin"])).to_numpy()
        rows[name] = dict(table[["rmse_ratio", "crps_ratio", "coverage"]].mean(), spread=spread, butterfly=butterfly)
        rows[name]["depth"] = (lowest - own["lower"]).max()
        inversions.append(result.inversions().loc[("combined", 12)])
        ratios = starred(table, "rmse_ratio", "dm_pvalue"), starred(table, "crps_ratio", "crps_pvalue")
        shares = (f"{share:.0%}" for share in (table["coverage"].mean(), spread, butterfly))
        print(f"| {name} | {' | '.join([*ratios, *shares])} |", flush=True)
    every = pd.DataFrame(rows).T.drop("US, H.15 means of known days")
    print(pd.DataFrame({"first seven": every[:7].mean(), "all": every.mean(), "largest": every.max()}).round(3))
    counts = pd.concat(inversions)
    totals = counts.drop(columns="nobs").mul(counts["nobs"], axis=0).assign(nobs=counts["nobs"]).groupby(level=0).sum()
    print(totals.drop(columns="nobs").div(totals["nobs"], axis=0).round(2).assign(nobs=totals["nobs"]))
    print(f"Paths under -0.25 at the US bound: {at_the_bound():.1%}")
