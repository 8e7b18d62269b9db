"""The state-space fit of 17 yields, beside a plain statsmodels MLEModel with BFGS from two-stage starts.

Then one local fit of daily yields, beside the release.
"""

from common import RELEASE, ROOT, data_file, released_source, run_python, timed  # isort: skip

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


def ours(**options: bool) -> float:
    return dnsts.StateSpaceDNS(panel).fit(**options).loglik


ours(search=False)  # compiles
runs = {
    "one local fit": timed(lambda: ours(search=False), 5),
    "the search": timed(ours, 3),
    "statsmodels": timed(peer, 2),
}
for name, (seconds, loglik) in runs.items():
    print(f"{name}: {seconds:.3f} s; log-likelihood {loglik:.3f}; time ratio {seconds / runs['statsmodels'][0]:.3f}")

DAILY = """
import inspect, sys, time, warnings, dnsts
warnings.simplefilter("ignore")
days = dnsts.read_yields(sys.argv[1]).yields
local = {"search": False} if "search" in inspect.signature(dnsts.StateSpaceDNS.fit).parameters else {}
dnsts.StateSpaceDNS(dnsts.YieldPanel(days[-200:])).fit(**local)
for count in map(int, sys.argv[2:]):
    start = time.process_time()
    fit = dnsts.StateSpaceDNS(dnsts.YieldPanel(days[-count:])).fit(**local)
    print(time.process_time() - start, count, fit.iterations, fit.loglik)
"""
daily = str(data_file("h15_daily_cmt.csv"))
with released_source() as released:
    before, _, _, loglik = map(float, run_python(released, "-c", DAILY, daily, "16077").split())
print(f"16,077 days at {RELEASE}: {before:.1f} s; log-likelihood {loglik:.1f}")
for line in run_python(ROOT, "-c", DAILY, daily, "2000", "4000", "8000", "16077").splitlines():
    seconds, count, iterations, loglik = map(float, line.split())
    each = 1e6 * seconds / count / iterations
    print(f"{count:,.0f} days: {seconds:.2f} s, or {each:.2f} µs a day and iteration; log-likelihood {loglik:.1f}")
print(f"time ratio at 16,077 days: {seconds / before:.3f}")
