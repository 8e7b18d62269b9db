"""The state-space fit of 17 yields, beside a plain statsmodels MLEModel with BFGS from two-stage starts."""

from common import data_file, timed  # isort: skip

import warnings

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel

import dnsts

panel = dnsts.read_yields(data_file("dra_yields_macro_1972_2000.csv"))
LOWER = np.tril_indices(3)


class Plain(MLEModel):
    """Parameters: λ, the means, the transition, the shocks' Cholesky factor, and the errors' standard deviations."""

    def __init__(self) -> None:
        super().__init__(panel.yields.to_numpy(), k_states=3, initialization="stationary")
        self["selection"] = np.eye(3)

    def update(self, params: np.ndarray, **options: object) -> None:
        params = super().update(params, **options)
        x, transition, root = params[0] * panel.maturities, params[4:13].reshape(3, 3), np.zeros((3, 3), params.dtype)
        slope, root[LOWER] = (1 - np.exp(-x)) / x, params[13:19]
        self["design"] = np.column_stack([np.ones_like(x), slope, slope - np.exp(-x)])
        self["state_intercept"], self["transition"] = params[1:4] - transition @ params[1:4], transition
        self["state_cov"], self["obs_cov"] = root @ root.T, np.diag(params[19:] ** 2)


def peer() -> float:
    first = dnsts.DNS(panel, form="continuous").fit(phi=dnsts.lambda_to_phi(0.0609))
    second = first.dynamics("var")
    root = np.linalg.cholesky(second.covariance)[LOWER]
    start = np.r_[0.0609, first.factors.mean(), second.params[1:].T.to_numpy().ravel(), root, first.residuals.std()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return Plain().fit(start, method="bfgs", maxiter=1000, disp=False, cov_type="none").llf


runs = {"dnsts": timed(lambda: dnsts.StateSpaceDNS(panel).fit().loglik, repeats=3), "statsmodels": timed(peer)}
for name, (seconds, loglik) in runs.items():
    print(f"{name}: {seconds:.2f} s; log-likelihood {loglik:.3f}")
print(f"time ratio: {runs['dnsts'][0] / runs['statsmodels'][0]:.3f}")
