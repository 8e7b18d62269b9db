"""How often the cross-equation test rejects a true model at 5%, on simulated panels of 240 months."""

import numpy as np
from joblib import Parallel, delayed

import dnsts

SAMPLES = 400


def pvalue(phi: float, seed: int) -> float:
    panel = dnsts.theory.simulate(240, phi=phi, measurement_sd=0.05, seed=seed).panel
    return dnsts.StateSpaceDNS(panel, "alfaro").cross_equation_test().pvalue


if __name__ == "__main__":
    for phi in (0.8, 0.95):
        pvalues = np.array(Parallel(-1)(delayed(pvalue)(phi, seed) for seed in range(SAMPLES)))
        print(f"φ = {phi}: rejects {np.mean(pvalues <= 0.05):.1%} of {SAMPLES} samples", flush=True)
