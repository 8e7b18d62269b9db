"""Simulated panels on which the model is true, with four kinds of fitting errors. No test's own null draws them."""

import os
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import dnsts
from dnsts.curves.loadings import loadings_by_decay

MATURITIES = [3, 6, 12, 24, 36, 60, 84, 120]
MONTHS, HELD_OUT, PHIS = 240, 12, (0.93, 0.95, 0.97)
COUNTRIES = ("uk", "japan", "canada", "australia", "switzerland", "germany", "mexico", "china")
GARCH = (0.1, 0.85)


class Sample(NamedTuple):
    """`errors` and `future` run on for twelve months after the panel ends."""

    panel: dnsts.YieldPanel
    future: pd.DataFrame
    factors: pd.DataFrame
    errors: pd.DataFrame
    phi: float
    shock_cov: np.ndarray
    seed: int


def autoregression(rng: np.random.Generator, rho: float, shape: tuple[int, int]) -> np.ndarray:
    """Of variance 1, along the first axis."""
    shocks = rng.standard_normal(shape)
    shocks[1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks, axis=0)


@cache
def country(name: str) -> dnsts.PhiEstimate:
    """On up to ten of its best-covered maturities."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dnsts.DnstsWarning)
        panel = dnsts.read_yields(Path(os.environ["DNSTS_DATA"], "countries", f"{name}.csv"), maturity_unit="months")
        covered = panel.maturities[(panel.yields.notna().mean() > 0.7) & (panel.maturities <= 360)]
        chosen = covered[np.unique(np.linspace(0, len(covered) - 1, 10).round().astype(int))]
        return dnsts.estimate_phi(panel.select(maturities=chosen))


def fitting_errors(design: str, rng: np.random.Generator, number: int) -> pd.DataFrame:
    shape = MONTHS + HELD_OUT, len(MATURITIES)
    if design == "real":
        return country(COUNTRIES[number % len(COUNTRIES)]).residuals.dropna(how="all").tail(shape[0])
    if design == "white":
        errors = 0.08 * rng.standard_normal(shape)
    elif design == "two_part":
        errors = 0.04 * rng.standard_normal(shape) + 0.04 * autoregression(rng, 0.97, shape)
    else:
        neighbours = 0.7 ** np.abs(np.subtract.outer(range(shape[1]), range(shape[1])))
        errors = 0.06 * autoregression(rng, 0.7, shape) @ np.linalg.cholesky(neighbours).T
    return pd.DataFrame(errors, columns=MATURITIES)


def sample(design: str, seed: int, number: int) -> Sample:
    rng = np.random.default_rng([seed, sum(design.encode()), number])
    errors, phi, shock_cov = fitting_errors(design, rng, number), PHIS[number % len(PHIS)], np.diag([0.09, 0.25, 0.64])
    if design == "real":
        estimate = country(COUNTRIES[number % len(COUNTRIES)])
        phi, shock_cov = estimate.phi, estimate.factors.diff().cov().to_numpy()
    truth = dnsts.theory.simulate(
        len(errors),
        errors.columns,
        phi=phi,
        shock_cov=shock_cov,
        initial=[12, 0, 0],
        days_per_month=21 if design == "two_part" else 1,
        garch=None if design == "white" else GARCH,
        seed=rng,
    )
    errors = errors.set_axis(truth.factors.index)
    yields = truth.panel.yields + errors.to_numpy()
    panel = dnsts.YieldPanel(yields[:-HELD_OUT], "Simulated", kind="zero", sampling=truth.panel.sampling)
    return Sample(
        panel, yields[-HELD_OUT:], truth.factors[:-HELD_OUT], errors, phi, shock_cov, int(rng.integers(2**31))
    )


def redrawn(s: Sample, log_variance_sd: float, log_lambda_sd: float) -> tuple[Sample, pd.DataFrame, pd.Series]:
    """With the same errors, but factors whose volatility or decay moves; and the paths of those two.

    The monthly means are over four weeks. A moving decay comes with a lasting hump, which identifies it.
    """
    rng, months, count = np.random.default_rng(s.seed), s.panel.maturities, len(s.errors)
    weeks, root = 4 if s.panel.sampling == "average" else 1, np.linalg.cholesky(s.shock_cov)
    scales = np.exp(log_variance_sd * autoregression(rng, 0.96, (count, 3)) / 2)
    phis = s.phi ** np.exp(log_lambda_sd * autoregression(rng, 0.95, (count, 1))[:, 0])
    transition, states = dnsts.theory.transition_matrix(s.phi, months=1 / weeks), [np.array([12.0, 0, 0])]
    for shock in scales.repeat(weeks, axis=0) * rng.standard_normal((count * weeks, 3)) @ root.T / weeks**0.5:
        states.append(transition @ states[-1] + shock)
    factors = pd.DataFrame(np.reshape(states[1:], (count, weeks, 3)).mean(axis=1), s.errors.index, s.factors.columns)
    form = "continuous" if log_lambda_sd else "discrete"
    factors["curvature"] += 4.0 * bool(log_lambda_sd)
    yields = s.errors + (loadings_by_decay(-np.log(phis), months, form) @ factors.to_numpy()[..., None])[..., 0]
    panel = dnsts.YieldPanel(yields[:-HELD_OUT], "Simulated", kind="zero", sampling=s.panel.sampling)
    sample = s._replace(panel=panel, future=yields[-HELD_OUT:], factors=factors[:-HELD_OUT])
    volatility = pd.DataFrame(np.sqrt(scales**2 @ root.T**2), factors.index, factors.columns)
    return sample, volatility[:-HELD_OUT], pd.Series(phis, factors.index)[:-HELD_OUT]
