"""The New York Fed's probability of a recession, from the term spread."""

import pandas as pd

import dnsts
from replication.job import Job
from replication.verdicts import ADDED, UNCOMPARED, Label, beside, verdict

COEFFICIENTS = pd.DataFrame({"estimate": [-0.5333, -0.6330]}, ["const", "spread"])  # of the bank's own formula


def run(job: Job) -> None:
    path = job.file("nyfed_recession_probability_2024-03.csv", "the probabilities are not compared")
    theirs = None if path is None else dnsts.read_series(path).resample("MS").last()
    spread = dnsts.datasets.us_term_spread()["1959":].rename("spread") if theirs is None else theirs["spread"]
    model = dnsts.RecessionProbit(spread.dropna(), "us")
    fit, otherwise = model.fit("1960", "2009"), "the sample is not theirs"
    ours = fit.params.to_frame()
    label = verdict(COEFFICIENTS, ours, 0.001, otherwise)
    job.page.table(
        "Coefficients", "From the outcomes of 1960 to 2009.", label, beside(COEFFICIENTS, ours, "published"), 4
    )
    label = UNCOMPARED
    if theirs is not None:
        published = theirs[["probability_percent"]].dropna()
        label = verdict(published, 100 * fit.probabilities.to_frame("probability_percent"), 0.05, otherwise)
    job.page.figure("Probabilities", "Of being in recession in each month, from a year before.", label, fit.plot())
    record = model.real_time("2015" if job.quick else None)
    job.page.finding(" ".join(record.summary().notes))
    job.page.table(
        "Alarms", "From the data up to each month.", Label(ADDED, "a real-time record"), record.alarms().astype(str)
    )
