"""Run the study, and rewrite its record in the package and its table in the manual.

    python -m benchmarks.calibration [GROUP...] [--samples 200] [--seed 2612] [--dry-run]

It needs DNSTS_DATA for the countries' residuals. The rows of groups that are not named stay as they are.
"""

from benchmarks import common  # isort: skip

import argparse
import re
import time
import warnings

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.calibration import designs, measures
from benchmarks.calibration.rows import ROWS, UNMEASURED
from dnsts.core.calibration import DESIGNS, outside_limits, record

PAGE = common.ROOT / "docs" / "calibration.md"
FEWER_SAMPLES = dict.fromkeys(
    ("shadow_rate", "shadow_responses", "moving_decay", "bayesian", "countries"), 2
)  # the slowest groups take half as many


def measured(name: str, design: str, seed: int, number: int) -> dict[str, float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return measures.outcomes(getattr(measures, name), designs.sample(design, seed, number))


def study(name: str, samples: int, seed: int, jobs: int) -> pd.DataFrame:
    """The percent for each key and design, and the fewest samples behind one of its cells."""
    found = {
        design: pd.DataFrame(Parallel(jobs)(delayed(measured)(name, design, seed, number) for number in range(samples)))
        for design in DESIGNS
    }
    table = pd.DataFrame({design: (100 * outcomes.mean()).round(1) for design, outcomes in found.items()})
    return table.assign(samples=pd.DataFrame([outcomes.count() for outcomes in found.values()]).min())


def markdown(table: pd.DataFrame) -> str:
    lines = ["| test or interval | stated | white | two-part | correlated | real | samples |", "|---" * 7 + "|"]
    for _, row in table.iterrows():
        cells = [f"**{row[one]:.1f}**" if one in outside_limits(row) else f"{row[one]:.1f}" for one in DESIGNS]
        lines.append(f"| {row['what']} | {row['nominal']} | {' | '.join(cells)} | {row['samples']} |")
    lines += ["", "These have no row of their own.", "", "| name | why |", "|---|---|"]
    return "\n".join([*lines, *(f"| `{name}` | {why} |" for name, why in UNMEASURED.items())])


def save(found: list[pd.DataFrame]) -> None:
    cells = pd.concat([*found, record()[[*DESIGNS, "samples"]]])
    about = pd.DataFrame(ROWS.values(), pd.Index(ROWS, name="key")).drop(columns="names")
    table = about.join(cells[~cells.index.duplicated()], how="inner").astype({"samples": int})
    table.to_csv(common.ROOT / "dnsts" / "core" / "calibration.csv", index_label="key", lineterminator="\n")
    page = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"(?s)\| test or interval.*?(?=\n\n## )", lambda _: markdown(table), page), encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=[group.__name__ for group in measures.GROUPS])
    for flag, default in (("--samples", 200), ("--seed", 2612), ("--jobs", -1)):
        parser.add_argument(flag, type=int, default=default)
    parser.add_argument("--dry-run", action="store_true", help="print the rows, and save nothing")
    given, results = parser.parse_args(), []
    for name in given.groups:
        start = time.perf_counter()
        results.append(study(name, given.samples // FEWER_SAMPLES.get(name, 1), given.seed, given.jobs))
        print(f"{name}, in {time.perf_counter() - start:.0f} s\n{results[-1].to_string()}", flush=True)
        if not given.dry_run:
            save(results)
