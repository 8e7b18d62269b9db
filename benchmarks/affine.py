"""The affine model's fit: its speed beside SciPy's BFGS, and its optimum beside random starts on every real panel."""

from common import data_file, timed  # isort: skip

import warnings

import numpy as np
from real_panels import real_panels
from scipy.optimize import minimize

import dnsts

STARTS = 20


def plain_loglik(point: np.ndarray, yields: np.ndarray, months: np.ndarray, weights: np.ndarray) -> float:
    """Written apart from the package, for three real roots and the Cholesky factor of the shocks' covariance."""
    roots, root = point[:3], np.zeros((3, 3))
    root[np.tril_indices(3)] = point[3:]
    portfolios, steps = yields @ weights.T, np.arange(months[-1] + 1)[:, None]
    sums = (1 - roots**steps) / (1 - roots)
    rotation = np.linalg.inv(weights @ (sums[months] / months[:, None]))
    loadings = sums[months] / months[:, None] @ rotation
    parts = np.column_stack([sums[:, 0], -((sums @ rotation @ root) ** 2).sum(axis=1) / 2400])
    by_drift, convexity = (
        (np.eye(len(months)) - loadings @ weights) @ (parts.cumsum(axis=0)[months - 1] / months[:, None])
    ).T
    errors = yields[1:] - convexity - portfolios[1:] @ loadings.T
    errors -= by_drift * (errors.mean(axis=0) @ by_drift) / (by_drift @ by_drift)
    count, x = len(errors) * (len(months) - 3), np.insert(portfolios[:-1], 0, 1, axis=1)
    shocks = np.linalg.solve(root, (portfolios[1:] - x @ np.linalg.lstsq(x, portfolios[1:])[0]).T)
    of_var = (shocks**2).sum() / 2 + len(errors) * (np.log(np.abs(np.diag(root))).sum() + 1.5 * np.log(2 * np.pi))
    return -count / 2 * (1 + np.log(2 * np.pi * (errors**2).sum() / count)) - of_var


def by_bfgs(yields: np.ndarray, months: np.ndarray) -> float:
    """From one good start."""
    weights = np.linalg.eigh(np.cov(yields.T))[1][:, :-4:-1].T
    root = np.linalg.cholesky(np.cov(np.diff(yields @ weights.T, axis=0).T))
    start = np.r_[0.995, 0.95, 0.85, root[np.tril_indices(3)]]
    return -minimize(lambda point: -plain_loglik(point, yields, months, weights), start, method="BFGS").fun


warnings.simplefilter("ignore")
sample = dnsts.read_yields(data_file("br2017_yields_macro_1985_2007.csv"))
ours, fit = timed(lambda: dnsts.AffineModel(sample).fit(), repeats=10)
theirs, loglik = timed(lambda: by_bfgs(sample.yields.to_numpy(), sample.maturities.astype(int)), repeats=10)
print(f"dnsts: {ours:.3f} s to {fit.loglik:.3f}; BFGS: {theirs:.3f} s to {loglik:.3f}; ratio {ours / theirs:.2f}")

rng, gaps = np.random.default_rng(0), {}
for name, panel in real_panels():
    try:
        model = dnsts.AffineModel(panel)
        fit = model.fit()
    except dnsts.DnstsError as error:
        print(f"{name}: {error}")
        continue
    rivals = []
    for start in 1 - np.exp(rng.uniform(np.log([1e-4, 0.005, 0.02]), np.log([0.03, 0.15, 0.7]), (STARTS, 3))):
        try:
            rivals.append(model.fit(start=start).loglik)
        except dnsts.EstimationError:
            continue
    gaps[name] = max(rivals) - fit.loglik
    doubts = ", ".join(one.code for one in fit.diagnostics)
    print(
        f"{name}: roots {fit.roots.round(3)}, {100 * fit.rmse:.1f} bp, {gaps[name]:.3f} under the best start. {doubts}"
    )
print(f"On {len(gaps)} panels the fit is at most {max(gaps.values()):.3f} under the best of {STARTS} random starts.")
