"""Christensen, Diebold and Rudebusch (2011): the log-likelihoods of their four state-space models."""

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.verdicts import DIFFERS, IMPROVED, REPRODUCED, STAND_IN, UNCOMPARED, Label, published

TOLERANCE = 0.2


def run(job: Job) -> None:
    path = job.file("cdr_fama_bliss_1987_2002.csv", "bundled yields of the same months show the method")
    bundled = dnsts.datasets.us_monthly().select("1987", "2002", maturities=[3, 6, 12, 24, 36, 60, 84, 120])
    panel, paper = dnsts.read_yields(path) if path else bundled, published("cdr_likelihoods", index_col=0)
    fits = {
        name: dnsts.StateSpaceDNS(panel, dynamics).fit(search=not job.quick)
        for name, dynamics in paper["dynamics"].items()
    }
    # The paper's yields are decimals, and a density in decimals is 100 times one in percent.
    in_decimals = panel.yields.count().sum() * np.log(100)
    rows = {name: [fit.loglik + in_decimals, 12 * dnsts.phi_to_lambda(fit.phi)] for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["ours", "λ a year"])
    table.insert(0, "paper", paper["loglik"])
    gaps = table["ours"] - table["paper"]
    if not path:
        label = Label(STAND_IN, "bundled US yields, whose likelihoods cannot be compared with the paper's")
    elif gaps.min() < -TOLERANCE:
        label = Label(DIFFERS, f"{gaps.idxmin()} is {-gaps.min():.2f} lower")
    elif gaps.max() > TOLERANCE:
        label = Label(IMPROVED, f"none is over {TOLERANCE} lower, and {gaps.idxmax()} is {gaps.max():.2f} higher")
    else:
        label = Label(REPRODUCED, f"within {TOLERANCE}")
    job.page.table("Log-likelihoods", "For 1987 to 2002, with yields in decimals.", label, table)
    job.page.figure("Smoothed factors", "Of the independent AFNS model.", UNCOMPARED, fits["independent AFNS"].plot())
