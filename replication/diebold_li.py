"""Diebold and Li's forecast table, and the state-space estimates of Diebold, Rudebusch and Aruoba's yields."""

import json

import numpy as np
import pandas as pd

import dnsts
from replication.common import beside, published, verdict


def run(page):
    if path := page.data("fama_bliss_diebold_li_1970_2000.csv", "the forecast table is skipped"):
        panel = dnsts.read_yields(path)
        options = {"phi": dnsts.lambda_to_phi(0.0609), "form": "continuous", "method": "direct"}
        sample = panel.select(maturities=panel.maturities[1:])
        ours = dnsts.backtest(sample, {"ns_ar1": "ar"}, [6], "1994-01", estimation_start="1985-01", **options).table
        ours = ours.rename({"no_change": "random_walk"}).assign(rmse=lambda t: np.hypot(t["mean"], t["sd"]))
        paper = published("diebold_li_forecast_tables").query("model in ('ns_ar1', 'random_walk')")
        paper = paper.set_index(["model", "horizon", "maturity_months"])[["mean", "sd", "rmse"]]
        ours = ours.loc[paper.index, paper.columns].set_axis(paper.index)
        page.table("Forecast errors", verdict(paper, ours, 0.002, "other data"), beside(paper, ours))
    path = page.data("dra_yields_macro_1972_2000.csv", "the state-space model is skipped")
    if path and (saved := page.data("matlab_diebold_li_ssm_estimates.json", "it has nothing to be compared with")):
        fit, matlab = (
            dnsts.StateSpaceDNS(dnsts.read_yields(path), form="continuous").fit(),
            json.loads(saved.read_text()),
        )
        for name, key, ours in (("Transition", "A", fit.transition), ("Shock covariance", "Q", fit.covariance)):
            theirs = pd.DataFrame(matlab[key], ours.index, ours.columns)
            page.table(
                name, f"{verdict(theirs, ours, 0.002, 'another optimum')}, against a MATLAB fit", beside(theirs, ours)
            )
        page.note(fit.summary().notes[0])
        page.figure("Smoothed factors", fit.plot())
