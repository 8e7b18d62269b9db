"""Diebold and Yilmaz (2012): volatility spillovers among stocks, bonds, commodities and the dollar."""

import dnsts
from replication.job import Job
from replication.verdicts import STAND_IN, UNCOMPARED, Label, beside, published, verdict


def run(job: Job) -> None:
    path = job.file("diebold_yilmaz_2012.csv", "simulated countries show the method")
    if path is None:
        result = dnsts.spillovers(dnsts.theory.simulate_countries({"A": 0.7, "B": 0.5, "C": 0.2}))
        job.page.table("Table 2", "In percent.", Label(STAND_IN, "simulated countries"), result.table)
        job.page.figure("Directions", "What each simulated country gives and receives.", UNCOMPARED, result.plot())
        return
    result, paper = dnsts.spillovers(dnsts.read_series(path)), published("diebold_yilmaz_table2", index_col=0)
    label = verdict(paper, result.table, 0.01, "the data are not the paper's")
    job.page.table("Table 2", f"In percent. The total is {result.total:.2f}.", label, beside(paper, result.table))
    index = result.rolling(200, step=200 if job.quick else 5, n_jobs=job.n_jobs)
    job.page.figure("The total spillover", "In windows of 200 days.", UNCOMPARED, index.plot(["total"]))
