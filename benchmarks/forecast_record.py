"""The combined forecast out of sample on seven real panels, and on monthly means beside month ends."""

from common import data_file, timed  # isort: skip

import warnings

import pandas as pd

import dnsts

warnings.simplefilter("ignore", dnsts.DataWarning)  # about outliers in the publishers' files
HORIZONS = [1, 3, 6, 12]


def read(name: str, **options: object) -> dnsts.YieldPanel:
    return dnsts.read_yields(data_file(name), **options)


def bundesbank() -> dnsts.YieldPanel:
    params = pd.read_csv(data_file("bundesbank_svensson_daily.csv"), index_col=0, parse_dates=True).dropna()
    months = [6, 12, 24, 36, 60, 84, 120, 180]
    rows = [dnsts.curve_from_params(row).zero(months) for row in params.to_dict("records")]
    return dnsts.YieldPanel(pd.DataFrame(rows, params.index, months), kind="zero", sampling="point")


def panels() -> dict[tuple[str, str], tuple[dnsts.YieldPanel, str]]:
    """By name and sampling: a panel and the first year forecast."""
    result = {
        ("US, bundled", "means"): (dnsts.datasets.us_monthly(), "1994"),
        ("Fama-Bliss", "ends"): (read("fama_bliss_diebold_li_1970_2000.csv", sampling="point"), "1982"),
        ("euro area", "ends"): (read("ecb_aaa_spot_monthly.csv", sampling="point"), "2012"),
    }
    daily = {
        "US, H.15": (read("h15_daily_cmt.csv"), "1994"),
        "Japan": (read("layouts/jgbcme_all.csv"), "1998"),
        "Germany": (bundesbank(), "2007"),
        "Chile, pesos": (read("cl_bcp_bcu_daily.csv", columns="BCP*"), "2012"),
    }
    for name, (days, start) in daily.items():
        result[name, "ends"] = days.to_monthly("last"), start
        result[name, "means of known days"] = days.to_monthly(), start
    return result


if __name__ == "__main__":
    tables = {}
    for key, (panel, start) in panels().items():
        seconds, result = timed(lambda: dnsts.backtest(panel, ["combined"], HORIZONS, start))  # noqa: B023
        tables[key] = table = result.overall.loc["combined"]
        cells = [
            " ".join(f"{ratio:.2f}{'*' if pvalue <= 0.05 else ''}" for ratio, pvalue in table[pair].to_numpy())
            for pair in (["rmse_ratio", "dm_pvalue"], ["crps_ratio", "crps_pvalue"])
        ]
        print(
            f"| {key[0]} | {start} | {key[1]} |", " | ".join(cells), f"| {table['coverage'].mean():.0%} |", flush=True
        )
        if key[0] == "US, bundled":
            rows = result.forecasts.query("model == 'combined' and horizon == 1 and maturity == 3")
            width = rows["width"][rows["target"].between("2009", "2015-12-31")].mean()
            print(
                f"{result.forecasts['origin'].nunique()} origins in {seconds:.1f} s; 3M width in 2009-2015 {width:.2f}"
            )
    seven = pd.concat({key: table for key, table in tables.items() if key[1] != "means of known days"})
    print(seven[["rmse_ratio", "crps_ratio", "coverage"]].agg(["mean", "min", "max"]).round(3))
