"""The power of the affine model's test of Nelson-Siegel in each design, when the roots are 0.997, 0.96 and 0.87.

python -m benchmarks.calibration.affine_power
"""

from benchmarks import common  # noqa: F401  # isort: skip

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import dnsts
from benchmarks.calibration.designs import sample
from dnsts.core.calibration import DESIGNS

SAMPLES, SEED, ROOTS = 200, 3127, np.array([0.997, 0.96, 0.87])


def rejections(design: str, number: int) -> pd.Series:
    """Each curve is replaced by the nearest one that has those roots, and keeps its errors."""
    s = sample(design, SEED, number)
    months = s.panel.maturities[:, None]
    loadings, curves = (1 - ROOTS**months) / (months * (1 - ROOTS)), s.factors @ dnsts.loadings(months[:, 0], s.phi).T
    moves = (curves - curves.mean()).to_numpy()
    change = moves @ loadings @ np.linalg.pinv(loadings) - moves
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = dnsts.AffineModel(replace(s.panel, yields=s.panel.yields + change)).fit()
    return fit.nelson_siegel_test(reps=199, seed=s.seed).table["pvalue"] <= 0.05


if __name__ == "__main__":
    for design in DESIGNS:
        rates = pd.DataFrame(Parallel(-1)(delayed(rejections)(design, number) for number in range(SAMPLES))).mean()
        print(design, rates.round(2).to_dict())
