"""Van Dijk, Koopman, van der Wel and Wright: forecasting interest rates with shifting endpoints."""

from typing import Any

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.page import new_figure
from replication.verdicts import ADDED, STAND_IN, UNCOMPARED, Label, beside, published, verdict

OPTIONS: dict[str, Any] = {"lam": 0.0609, "form": "continuous", "joint": False}
MATURITIES = [3, 12, 24, 60, 120]
SMOOTHING = 0.01


def own_past(past: dnsts.YieldPanel, steps: int) -> dnsts.Forecast:
    return dnsts.DNS(past, form="continuous").fit(lam=0.0609).dynamics("ar", endpoint="smoothed").forecast(steps)


def scores(job: Job, panel: dnsts.YieldPanel, trends: Any, dates: tuple[str, str], models: list[Any]) -> pd.DataFrame:
    options = {"endpoint": trends, "endpoint_smoothing": SMOOTHING} if trends else None
    horizons, start = ([12], dates[1]) if job.quick else ([6, 12, 24], dates[0])
    result = dnsts.backtest(
        panel, models, horizons, start, end=dates[1], model_options=options, n_jobs=job.n_jobs, **OPTIONS
    )
    return result.table.rename(index={"ar": "DNS", "shifting": "RZIG", "no_change": "RW", "own_past": "smoothed"})


def published_table(job: Job) -> None:
    names = ("fama_bliss_1970_2009", "realtime_cpi_inflation", "realtime_ip_growth")
    yields, inflation, growth = (job.file(f"vandijk_{name}.csv", "the published table is skipped") for name in names)
    if yields is None or inflation is None or growth is None:
        return
    panel = dnsts.read_yields(yields, maturity_unit="months").select("1985")
    trends = {"level": dnsts.read_series(inflation), "slope": dnsts.read_series(growth)}
    ours = scores(job, panel, trends, ("1994-01", "2009-12"), ["ar", "shifting"])["rmse"].unstack().swaplevel()
    paper = published("vandijk_rmse_by_chen_hong_niu", index_col=[0, 1]).rename(columns=int).sort_index()
    job.page.table(
        "Forecasts of 1994 to 2009",
        "RMSE in points, by horizon, model and maturity in months, as Chen, Hong and Niu (2024) computed them. DNS has "
        "constant means. RZIG ties the level to smoothed inflation and the slope to smoothed growth, in real time.",
        UNCOMPARED if job.quick else verdict(paper, ours, 0.001, "the cause is not known"),
        beside(paper, ours.reindex(paper.index)),
        3,
    )


def since_2010(job: Job) -> None:
    without = "the later years use the bundled yields, and only the factors' own past"
    yields, macro = (job.file(name, without) for name in ("liu_wu_zero_monthly_1961_2022.csv", "us_macro_monthly.csv"))
    panel, trends, label = dnsts.datasets.us_monthly(), None, Label(STAND_IN, "bundled monthly means of par yields")
    if yields is not None and macro is not None:
        panel = dnsts.read_yields(yields, maturity_unit="months").select(maturities=[3, 6, 9, *range(12, 121, 12)])
        # Today's vintage, dated a month later as it would have been published.
        growth = 1200 * np.log(dnsts.read_series(macro)[["CPIAUCSL", "INDPRO"]]).diff().loc["1984-02":].shift()
        trends = {"level": growth["CPIAUCSL"], "slope": growth["INDPRO"]}
        label = Label(ADDED, "Liu and Wu's yields, and revised macro data")
    panel, models = panel.select("1985"), ["ar", own_past, *(["shifting"] if trends else [])]
    periods = {
        f"{first[:4]} to {last[:4]}": (first, last)
        for first, last in (("1994-01", "2009-12"), ("2010-01", "2020-12"), ("2021-01", "2022-09"))
    }
    ratios = {name: scores(job, panel, trends, dates, models)["rmse_ratio"] for name, dates in periods.items()}
    table = pd.concat(ratios, names=["forecasts of"]).unstack().drop("RW", level="model")[MATURITIES]
    caption = (
        "RMSE as a ratio to a random walk's, by maturity in months. In “smoothed” each factor reverts to its own past."
    )
    job.page.table("Before and after 2010", caption, label, table.swaplevel(0, 1).sort_index())
    fit = dnsts.DNS(panel, form="continuous").fit(lam=0.0609)
    model = fit.dynamics("ar", endpoint=trends or "smoothed", endpoint_smoothing=SMOOTHING if trends else None)
    figure, (axis,) = new_figure()
    axis.plot(model.factors["level"], lw=1, label="level")
    axis.plot(model.endpoints["level"], ls="--", label="its endpoint")
    axis.set(ylabel="percent a year")
    axis.legend(frameon=False)
    job.page.figure("The level", "The level and its endpoint, estimated on the whole sample.", UNCOMPARED, figure)


def run(job: Job) -> None:
    published_table(job)
    since_2010(job)
