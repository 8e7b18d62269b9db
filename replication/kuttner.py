"""Kuttner (2001): how Treasury yields respond to surprises in the federal funds rate."""

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.verdicts import ADDED, STAND_IN, UNCOMPARED, Label, beside, published, verdict

AFTER_THE_CLOSE, DOUBTFUL = ["1990-12-18", "1998-10-15"], "1990-10-29"


def on_simulated_days(job: Job, responses: pd.Series) -> None:
    """Simulate yields that respond to 42 surprises as the paper's do, and recover the responses."""
    rng, days = np.random.default_rng(0), pd.bdate_range("1990", periods=42 * 30)
    surprises = pd.Series(0.15 * rng.standard_normal(42), days[10::30], name="surprise")
    moves = np.outer(surprises.reindex(days, fill_value=0), responses / 100)
    moves += 0.02 * rng.standard_normal((len(days), 1)) + 0.005 * rng.standard_normal(moves.shape)
    panel = dnsts.YieldPanel(pd.DataFrame(8 + moves.cumsum(axis=0), days, responses.index), "Simulated")
    fit = dnsts.event_study(panel, surprises.index, phi=0.95).regress(surprises)
    table = pd.DataFrame({"simulated": responses, "estimated": 100 * fit.params.loc["surprise"]})
    caption = "Basis points for a surprise of one point, by maturity in months."
    job.page.table("Responses", caption, Label(STAND_IN, "simulated yields and surprises"), table, 1)
    job.page.figure("Responses by maturity", "On the simulated yields.", UNCOMPARED, fit.plot())


def run(job: Job) -> None:
    paper = published("kuttner_table3", index_col=0)
    names = "h15_daily_cmt.csv", "kuttner_2001_events.csv"
    yields, dates = (job.file(name, "simulated yields show the method") for name in names)
    if yields is None or dates is None:
        on_simulated_days(job, paper["response_bp"])
        return
    panel, events = dnsts.read_yields(yields), dnsts.read_events(dates)[["expected", "surprise"]]
    samples = {
        "All 42 moves": (events, "the surprise of 1990-10-29 looks wrong in our copy of the paper's table"),
        "Without 1990-10-29": (
            events.drop(DOUBTFUL),
            "this event was singled out after seeing the gap, and some of it remains",
        ),
    }
    for name, (sample, otherwise) in samples.items():
        study = dnsts.event_study(panel, sample, after_close=AFTER_THE_CLOSE)
        ours = 100 * study.regress(sample).params.loc["surprise"].to_frame("response_bp").reindex(paper.index)
        caption = "Basis points for a surprise of one point, by maturity in months."
        job.page.table(name, caption, verdict(paper, ours, 0.5, otherwise), beside(paper, ours), 1)
    figure = study.local_projections(sample[["surprise"]], 20).plot()
    job.page.figure("Later days", "Without 1990-10-29.", Label(ADDED, "local projections"), figure)
