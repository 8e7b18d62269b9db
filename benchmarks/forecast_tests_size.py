"""How often the backtest's tests reject when forecasts are equally good, on simulated errors that overlap."""

import sys

import numpy as np
import pandas as pd

from dnsts.evaluation import comparisons

SAMPLES, SEED = 2_000, int(sys.argv[1]) if len(sys.argv) > 1 else 5


def overlapping(rng: np.random.Generator, dates: int, horizon: int, series: int) -> np.ndarray:
    """(series, date): sums of `horizon` consecutive shocks."""
    totals = rng.standard_normal((series, dates + horizon)).cumsum(axis=1)
    return totals[:, horizon:] - totals[:, :-horizon]


def rejections(rng: np.random.Generator, dates: int, horizon: int) -> list[bool]:
    common, *own = overlapping(rng, dates, horizon, 5)
    errors = common + np.array(own)
    noisy = common - 0.3 * overlapping(rng, dates + horizon, horizon, 1)[0, :dates]  # a forecast that is only noise
    return [
        comparisons.diebold_mariano(errors[0] ** 2, errors[1] ** 2, horizon) <= 0.05,
        comparisons.clark_west(comparisons.clark_west_terms(noisy, common), horizon) <= 0.05,
        comparisons.confidence_set(pd.DataFrame(errors.T**2), horizon, 200, rng).min() <= 0.1,
        comparisons.diebold_mariano(common**2, errors[0] ** 2, horizon) <= 0.05,
    ]


generator = np.random.default_rng(SEED)
print("| dates | horizon | Diebold-Mariano | Clark-West | confidence set | Diebold-Mariano's power |")
for dates in (60, 120, 340):
    for horizon in (1, 6, 12):
        shares = np.mean([rejections(generator, dates, horizon) for _ in range(SAMPLES)], axis=0)
        print(f"| {dates} | {horizon} |", " | ".join(f"{100 * share:.1f}" for share in shares), "|", flush=True)
