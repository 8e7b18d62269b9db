"""Joslin, Singleton and Zhu (2011), and Bauer and Rudebusch (2017): the canonical affine model."""

import json

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.verdicts import ADDED, DIFFERS, IMPROVED, STAND_IN, UNCOMPARED, Label, beside, verdict

_OTHERWISE = "the search found another optimum"


def _compare(job: Job, name: str, caption: str, theirs: dict, ours: dict, tolerance: float) -> None:
    saved, computed = pd.DataFrame({"value": theirs}), pd.DataFrame({"value": ours})
    job.page.table(name, caption, verdict(saved, computed, tolerance, _OTHERWISE), beside(saved, computed, "saved"), 6)


def _roots(roots: list[float] | np.ndarray) -> dict[str, float]:
    return {f"root {number}": float(np.real(root)) for number, root in enumerate(roots, 1)}


def _joslin_singleton_zhu(job: Job) -> None:
    without = "Joslin, Singleton and Zhu's own fit is skipped"
    yields, estimates = (
        job.file(name, without) for name in ("jsz_sample_zeros_1990_2007.csv", "jsz_ry_estimates.json")
    )
    if yields is None or estimates is None:
        return
    saved, panel = json.loads(estimates.read_text(encoding="utf-8")), dnsts.read_yields(yields)
    fit = dnsts.AffineModel(panel, exact=[6, 24, 120]).fit()
    loglik = fit.loglik + fit.nobs * len(panel.maturities) * np.log(100)  # theirs is of yields in decimals
    caption = "Of the authors' saved fit, which prices 6, 24 and 120 months exactly."
    _compare(
        job,
        "JSZ log-likelihood",
        caption,
        {"log-likelihood": saved["loglik_decimal_units"]},
        {"log-likelihood": loglik},
        0.001,
    )
    _compare(job, "JSZ roots", "Of the monthly pricing dynamics.", _roots(saved["roots"]), _roots(fit.roots), 1e-5)


def _bauer_rudebusch(job: Job) -> dnsts.AffineFit | None:
    without = "bundled yields show the method"
    data, estimates = (
        job.file(name, without) for name in ("br2017_yields_macro_1985_2007.csv", "br2017_jsz_estimates.json")
    )
    if data is None or estimates is None:
        return None
    saved, table = json.loads(estimates.read_text(encoding="utf-8")), pd.read_csv(data, index_col=0, parse_dates=True)
    panel, weights = dnsts.read_yields(table.drop(columns=["GRO", "INF"])), np.array(saved["W_percent"])
    fit, theirs = dnsts.AffineModel(panel).fit(), saved["jsz"]
    # Their nine errors are in decimals a month, and their portfolios' weights are not of length 1.
    units = fit.nobs * (9 * np.log(1200) - np.log(np.linalg.norm(weights, axis=1)).sum())
    logliks = {"log-likelihood": theirs["loglik"]}, {"log-likelihood": fit.loglik + units}
    _compare(job, "BR log-likelihood", "Of their saved fit with three principal components.", *logliks, 0.01)
    _compare(job, "BR roots", "Of the monthly pricing dynamics.", _roots(theirs["roots"]), _roots(fit.roots), 2e-5)
    fitted = theirs["A_percent"] + panel.yields.to_numpy() @ weights.T @ np.array(theirs["B_percent"])
    gaps = (100 * (fit.fitted - fitted).abs().max()).to_frame("largest gap, bp")
    job.page.table("BR fitted yields", "Ours against theirs.", verdict(0 * gaps, gaps, 0.05, _OTHERWISE), gaps, 4)
    ours = dnsts.AffineModel(panel, table[["GRO", "INF"]]).fit().loglik + units
    gain = ours - saved["jps"]["loglik"]
    label = Label(IMPROVED, f"{gain:.2f} higher") if gain >= 0 else Label(DIFFERS, f"{-gain:.2f} lower")
    frame = pd.DataFrame({"saved": saved["jps"]["loglik"], "dnsts": ours}, ["log-likelihood"])
    job.page.table("BR with macro variables", "Growth and inflation are unspanned factors.", label, frame, 3)
    return fit


def run(job: Job) -> None:
    _joslin_singleton_zhu(job)
    fit, label = _bauer_rudebusch(job), Label(ADDED, "a test on Bauer and Rudebusch's yields")
    if fit is None:
        fit = dnsts.AffineModel(dnsts.datasets.us_monthly().select("1985", "2007")).fit()
        label = Label(STAND_IN, "bundled US yields of 1985 to 2007")
    test = fit.nelson_siegel_test()
    job.page.table("Nelson-Siegel's roots", "Each restriction, with its cost in basis points.", label, test.table, 3)
    job.page.table("From the affine model to Alfaro's", "Each step beside the one before.", label, test.chain)
    job.page.figure("The affine fit", "Of the model that was tested.", UNCOMPARED, fit.plot())
