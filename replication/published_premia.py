"""Published series: the New York Fed's and Kim and Wright's term premia, Wu and Xia's shadow rate, and breakevens."""

import pandas as pd

import dnsts
from replication.job import Job
from replication.page import new_figure
from replication.verdicts import ADDED, DIFFERS, REPRODUCED, STAND_IN, UNCOMPARED, Label

YEARS = range(1, 11)
BUNDLED = Label(STAND_IN, "bundled monthly means of par yields, with no published series to compare")


def gaps_bp(ours: pd.DataFrame, theirs: pd.DataFrame, period: str = "M") -> pd.DataFrame:
    gaps = 100 * (ours.to_period(period) - theirs.set_axis(ours.columns, axis=1).to_period(period)).dropna(how="all")
    return pd.DataFrame({"dates": gaps.count(), "RMSE, bp": (gaps**2).mean() ** 0.5, "largest, bp": gaps.abs().max()})


def within(table: pd.DataFrame, column: str, limit: float) -> Label:
    worst = table[column].max()
    return Label(REPRODUCED if worst <= limit else DIFFERS, f"{column.partition(',')[0]} gap {worst:.2g} basis points")


def lines(job: Job, name: str, caption: str, label: Label, series: dict[str, pd.Series]) -> None:
    figure, (axis,) = new_figure()
    for number, (text, values) in enumerate(series.items()):
        axis.plot(values, lw=1, ls="--" if number else "-", label=text)
    axis.set(ylabel="percent a year")
    axis.legend(frameon=False)
    job.page.figure(name, caption, label, figure)


def new_york_fed(job: Job, curves: dnsts.YieldPanel) -> None:
    paths = [job.file(name, "ACM is skipped") for name in ("acm_nyfed_2025-10.csv", "fedfunds_monthly.csv")]
    if paths[0] is None or paths[1] is None:
        return
    published, funds = dnsts.read_series(paths[0]), dnsts.read_series(paths[1]).iloc[:, 0]
    model = dnsts.ACM(curves.select(end=f"{published.index[-1]:%Y-%m}"), funds_rate=funds)
    split = model.fit().term_premium([12 * year for year in YEARS])
    parts = {"ACMTP": split.premium, "ACMY": split.yields, "ACMRNY": split.expected}
    table = pd.concat({code: gaps_bp(ours, published.filter(regex=rf"{code}\d")) for code, ours in parts.items()})
    label = within(table, "largest, bp", 0.05)
    job.page.table("ACM", "Ours less the New York Fed's premia, fitted and risk-neutral yields.", label, table, 4)
    both = {"dnsts": split.premium[120], "New York Fed": published["ACMTP10"]}
    drawn = within(gaps_bp(split.premium[[120]], published[["ACMTP10"]]), "largest, bp", 0.05)
    lines(job, "ACM, ten years", "The 10-year term premium.", drawn, both)


def kim_wright(job: Job, curves: dnsts.YieldPanel) -> None:
    paths = [job.file(name, "Kim-Wright is skipped") for name in ("kim_wright_monthly_mean.csv", "spf_mean.csv")]
    if paths[0] is None or paths[1] is None:
        return
    sample, surveys = curves.select("1990"), dnsts.read_surveys(paths[1])
    dynamics = dnsts.estimate_phi(sample.select(maturities=[3, 6, 12, 24, 36, 60, 84, 120])).fit.dynamics("var")
    shadow = dnsts.ShadowRate(sample).fit()
    models: dict[str, object] = {"Kim-Wright": dnsts.read_series(paths[0])["THREEFYTP10"]}
    for suffix, anchor in (("", None), (", surveys", surveys)):
        models[f"ACM{suffix}"] = dnsts.ACM(sample).fit(surveys=anchor)
        models[f"DNS, VAR(1){suffix}"] = dynamics.term_premium([120], surveys=anchor)
        models[f"Shadow rate{suffix}"] = shadow.term_premium([120], surveys=anchor)
    comparison, label = dnsts.compare_premia(models), Label(ADDED, "other models than Kim and Wright's")
    caption = "10-year premia from 1990, with and without the Survey of Professional Forecasters."
    job.page.table("Kim-Wright", caption, label, comparison.table[["mean", "sd", "rmse_bp", "correlation"]])
    job.page.figure("Kim-Wright, ten years", caption, label, comparison.plot())


def wu_xia(job: Job, curves: dnsts.YieldPanel) -> None:
    if (path := job.file("wuxia_shadow_rate.csv", "Wu and Xia's shadow rate is skipped")) is None:
        return
    fit, published = dnsts.ShadowRate(curves.select("1990", "2013"), lower_bound=0.25).fit(), dnsts.read_series(path)
    table = gaps_bp(fit.shadow_rate.to_frame(), published[["wu_site"]]).assign(loglik=fit.loglik)
    label = within(table, "RMSE, bp", 1)
    job.page.table(
        "Wu-Xia", "Ours less the published shadow rate, 1990 to 2013, with a bound of 0.25.", label, table, 3
    )
    both = {"dnsts": fit.shadow_rate, "Wu and Xia": published["wu_site"][:"2013"]}
    lines(job, "Wu-Xia, shadow rate", "The shadow rate.", label, both)


def krippner(job: Job, curves: dnsts.YieldPanel) -> None:
    names = ("krippner_ssr_2022-03.csv", "ecb_aaa_spot_monthly.csv", "layouts/jgbcme_all.csv")
    published, euro, japan = (job.file(name, "Krippner's shadow rates are skipped") for name in names)
    if published is None or euro is None or japan is None or job.quick:
        return
    panels = {"US": curves.select("1990"), "EA": dnsts.read_yields(euro, kind="zero")}
    panels["JP"], theirs, rows = dnsts.read_yields(japan).select("1995"), dnsts.read_series(published), {}
    for name, panel in panels.items():
        fit = dnsts.ShadowRate(panel).fit()
        correlation = fit.shadow_rate.to_period("M").corr(theirs[name].to_period("M"))
        rows[name] = [fit.converged, fit.params["lower_bound"], fit.shadow_rate.min(), theirs[name].min(), correlation]
    columns = ["converged", "bound", "our lowest", "Krippner's lowest", "correlation"]
    table, label = pd.DataFrame.from_dict(rows, orient="index", columns=columns), Label(ADDED, "another model than his")
    job.page.table("Krippner", "Shadow rates with an estimated bound.", label, table)


def breakevens(job: Job) -> None:
    nominal, real = (job.file(name, "breakevens are skipped") for name in ("gsw_sveny_daily.csv", "gsw_tips_daily.csv"))
    if nominal is None or real is None:
        return
    result = dnsts.breakevens(dnsts.read_yields(nominal), dnsts.panel_from_params(real, [24, 60, 120, 240]))
    published = dnsts.read_series(real)[["BKEVEN02", "BKEVEN05", "BKEVEN10", "BKEVEN20"]]
    table = gaps_bp(result.to_frame().iloc[:, :4], published, "D")
    label = within(table, "largest, bp", 2)
    job.page.table("Breakevens", "Ours less the Federal Reserve's breakeven inflation.", label, table)
    job.page.figure(
        "Breakeven inflation", "From the Federal Reserve's nominal and TIPS curves.", UNCOMPARED, result.plot()
    )


def run(job: Job) -> None:
    path = job.file("gsw_params_monthly.csv", "bundled yields show the method")
    if path is None:
        result = dnsts.analyze_premia(dnsts.datasets.us_monthly().select("1982", "2007"), reps=99)
        job.page.table("Premia", "10-year premia by model, 1982 to 2007.", BUNDLED, result.tables()["models"])
        job.page.figure("Premia, ten years", "The same through time.", BUNDLED, result.plot())
    else:
        curves = dnsts.panel_from_params(path, range(1, 122))
        for part in (new_york_fed, kim_wright, wu_xia, krippner):
            part(job, curves)
    breakevens(job)
