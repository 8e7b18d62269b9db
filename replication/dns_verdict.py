"""The verdict of `check_dns` on a paper's data, for its page."""

import dnsts
from replication.job import Job
from replication.verdicts import Label


def add(job: Job, name: str, panel: dnsts.YieldPanel, label: Label) -> None:
    check = dnsts.check_dns(
        panel, reps=199 if job.quick else 999, equal_root_reps=0 if job.quick else 99, n_jobs=job.n_jobs
    )
    dates = check.estimate.factors.dropna().index
    sample = f"{name}, {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}"
    job.page.finding(f"{sample}. {check.verdict}")
    job.page.table(
        f"Does DNS hold in {name}",
        f"What the model implies, tested on the whole panel: {sample}. {check.notes[0]}",
        label,
        check.table.set_index("implication")[["statistic", "pvalue", "holm_pvalue", "verdict"]],
        3,
    )
