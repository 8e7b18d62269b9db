"""Kuttner (2001): how Treasury yields respond to surprises in the federal funds rate."""

import dnsts
from replication.job import Job
from replication.verdicts import ADDED, Label, beside, published, verdict

AFTER_THE_CLOSE, DOUBTFUL = ["1990-12-18", "1998-10-15"], "1990-10-29"


def run(job: Job) -> None:
    yields, dates = (
        job.file(name, "nothing is estimated") for name in ("h15_daily_cmt.csv", "kuttner_2001_events.csv")
    )
    if yields is None or dates is None:
        return
    panel, events = dnsts.read_yields(yields), dnsts.read_events(dates)[["expected", "surprise"]]
    paper = published("kuttner_table3", index_col=0)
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
