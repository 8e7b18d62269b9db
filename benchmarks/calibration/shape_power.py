"""The power of the shape test in each design, when the level's loading is the slope's at φ = 0.995 in place of 1.

python -m benchmarks.calibration.shape_power
"""

from benchmarks import common  # noqa: F401  # isort: skip

from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

import dnsts
from benchmarks.calibration.designs import sample
from dnsts.core.calibration import DESIGNS

SAMPLES, SEED = 200, 3127


def rejected(design: str, number: int) -> bool:
    s = sample(design, SEED, number)
    change = np.outer(s.factors["level"], dnsts.loadings(s.panel.maturities, 0.995)["slope"] - 1)
    return dnsts.shape_test(replace(s.panel, yields=s.panel.yields + change), reps=59, seed=s.seed).rejected


if __name__ == "__main__":
    for design in DESIGNS:
        print(design, f"{np.mean(Parallel(-1)(delayed(rejected)(design, number) for number in range(SAMPLES))):.0%}")
