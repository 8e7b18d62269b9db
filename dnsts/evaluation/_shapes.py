"""Scores of a forecast's joint distribution over maturities: a spread, a butterfly, and the whole curve."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.evaluation._densities import of_sample
from dnsts.panel import maturity_label, well_covered

DRAWS = 200  # of a model that has no paths of its own, and of the benchmark
COLUMNS = ("model", "origin", "horizon", "shape", "actual", "score", "pit", "chance_negative")
_CHANCES = (0, 0.05, 0.15, 0.35, 0.65, 0.85, 1)


class Shape(NamedTuple):
    """A weighted sum of the yields in some columns."""

    name: str
    columns: list[int]
    weights: list[float]


def shapes_of(yields: pd.DataFrame) -> list[Shape]:
    """The spread of 10 years over 3 months, and the butterfly of 5, 7 and 10 years; or the nearest that are there."""
    usual = np.flatnonzero(well_covered(yields))
    months, labels = yields.columns[usual].to_numpy(dtype=float), yields.columns.map(maturity_label)
    short, long = (int(np.abs(months - target).argmin()) for target in (3, 120))
    long = len(months) - 1 if long == short else long
    found = []
    if long > short:
        found.append(
            Shape(f"spread {labels[usual[long]]} less {labels[usual[short]]}", list(usual[[long, short]]), [1, -1])
        )
    if len(months) > 2:
        long = max(long, 2)
        near = min(int(np.abs(months - 60).argmin()), long - 2)
        body = near + 1 + int(np.abs(months[near + 1 : long] - 84).argmin())
        legs = usual[[near, body, long]]
        found.append(Shape(f"butterfly {', '.join(labels[legs])}", list(legs), [-1, 2, -1]))
    return found


def _energy(sample: Array, actual: Array) -> float:
    """E‖X − actual‖ − E‖X − X′‖ / 2, in root mean squares over the maturities (Gneiting and Raftery, 2007)."""
    seen = np.isfinite(actual) & np.isfinite(sample[0])
    if not seen.any():
        return np.nan
    drawn = sample[:, seen]
    others = np.roll(drawn, 1, axis=0)
    return float(
        np.sqrt(((drawn - actual[seen]) ** 2).mean(axis=1)).mean()
        - np.sqrt(((drawn - others) ** 2).mean(axis=1)).mean() / 2
    )


def scores(sample: Array, actual: Array, horizons: list[int], shapes: list[Shape]) -> Iterator[tuple[object, ...]]:
    """Rows from the horizon on, for a `sample` (draw, horizon, maturity) and the `actual` (horizon, maturity)."""
    for name, columns, weights in shapes:
        drawn, outcome = sample[..., columns] @ weights, actual[:, columns] @ weights
        crps, pit = of_sample(drawn, outcome)
        yield from zip(horizons, [name] * len(pit), outcome, crps, pit, (drawn < 0).mean(axis=0), strict=True)
    for row, horizon in enumerate(horizons):
        yield horizon, "curve", np.nan, _energy(sample[:, row], actual[row]), np.nan, np.nan


def joint_table(rows: pd.DataFrame, benchmark: str, level: float) -> pd.DataFrame:
    keys, rows = ["origin", "horizon", "shape"], rows.dropna(subset="score")
    paired = rows.merge(rows.loc[rows["model"] == benchmark, [*keys, "score"]], on=keys, suffixes=("", "_benchmark"))
    paired["covered"] = ((paired["pit"] - 0.5).abs() <= level / 2).astype(float).where(paired["pit"].notna())
    groups = paired.groupby(["model", "shape", "horizon"])
    ratios = groups["score"].sum() / groups["score_benchmark"].sum()
    return pd.DataFrame({"nobs": groups.size(), "coverage": groups["covered"].mean(), "score_ratio": ratios})


def reliability(rows: pd.DataFrame) -> pd.DataFrame:
    spreads = rows[rows["shape"].str.startswith("spread")].dropna(subset=["actual", "score"])
    labels = [f"{low:.0%} to {high:.0%}" for low, high in pairwise(_CHANCES)]
    chances = pd.cut(spreads["chance_negative"], _CHANCES, labels=labels, include_lowest=True).rename("chance")
    groups = spreads.assign(inverted=spreads["actual"] < 0).groupby(["model", "horizon", chances], observed=True)
    return groups.agg(nobs=("inverted", "size"), mean_chance=("chance_negative", "mean"), happened=("inverted", "mean"))
