"""Diebold and Li's forecast tables, and the state-space estimates on Diebold, Rudebusch and Aruoba's yields."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import dnsts
from replication.job import Job
from replication.page import Page
from replication.verdicts import STAND_IN, UNCOMPARED, Label, beside, published, verdict

SHOWN, FIRST = [3, 12, 36, 60, 120], "1985-01"
BUNDLED = Label(STAND_IN, "bundled monthly means of par yields, in place of month-end Fama-Bliss zero yields")


def run(job: Job) -> None:
    bundled = dnsts.datasets.us_monthly().select("1982", "2000", maturities=[3, 6, 12, 24, 36, 60, 84, 120])
    path = job.file("fama_bliss_diebold_li_1970_2000.csv", "bundled yields stand in for the forecast tables")
    forecast_tables(job.page, dnsts.read_yields(path) if path else bundled, stand_in=not path)
    path = job.file("dra_yields_macro_1972_2000.csv", "bundled yields stand in for the state-space model")
    saved = job.file("matlab_diebold_li_ssm_estimates.json", "the comparison with MATLAB is skipped") if path else None
    matlab = json.loads(saved.read_bytes()) if saved else None
    state_space(job.page, dnsts.read_yields(path) if path else bundled, matlab, stand_in=not path)


def projection(y: pd.Series, x: pd.Series, steps: int) -> float:
    """The forecast from a regression, since 1985, of y on a constant and x so many steps before."""
    sample = pd.concat([y, x.shift(steps)], axis=1).loc[FIRST:].dropna().to_numpy()
    return float(np.polyval(np.polyfit(sample[:, 1], sample[:, 0], 1), x.iloc[-1]))


def slope_regression(yields: pd.DataFrame, steps: int) -> pd.Series:
    """A yield's change on its spread over the 3-month yield."""
    changes = {m: projection(yields[m].diff(steps), yields[m] - yields[3], steps) for m in SHOWN[1:]}
    return yields.iloc[-1] + pd.Series(changes)


def forward_regression(yields: pd.DataFrame, steps: int) -> pd.Series:
    """A yield's change on its forward premium. Yields between the maturities are interpolated, and flat beyond."""
    changes = {}
    for m in SHOWN:
        longer = np.array([np.interp(m + steps, yields.columns, row) for row in yields.to_numpy()])
        forward = ((m + steps) * longer - steps * yields[steps]) / m
        changes[m] = projection(yields[m].diff(steps), forward - yields[m], steps)
    return yields.iloc[-1] + pd.Series(changes)


def principal_components(yields: pd.DataFrame, steps: int) -> pd.Series:
    """An AR(1) for each of the first three. This row matches only if its lags do not reach before 1985."""
    sample = yields.loc[FIRST:]
    vectors = np.linalg.eigh(sample.cov()).eigenvectors[:, -3:]
    return pd.Series(vectors @ [projection(x, x, steps) for _, x in (sample @ vectors).items()], sample.columns)


def at_last_step(model: Callable[[pd.DataFrame, int], pd.Series]) -> Any:
    """A model for `dnsts.backtest`, which reads only the row at its one horizon."""
    return lambda past, steps: pd.DataFrame([model(past.yields, steps)] * steps)


# Each row of the paper: what it is, our model, and why ours might differ.
ROWS: dict[str, tuple[str, Any, str]] = {
    "ns_ar1": (
        "Nelson-Siegel with AR(1) factors",
        "ar",
        "a single cell that differs, among moments of the same errors, suggests a misprint",
    ),
    "random_walk": ("Random walk", "no_change", "other data"),
    "slope_regression": ("Slope regression", at_last_step(slope_regression), "other data"),
    "fama_bliss_forward": (
        "Fama-Bliss forward regression",
        at_last_step(forward_regression),
        "from 3 years on it needs yields at 42, 66 and 126 months, which the data lack",
    ),
    "three_ar1_pcs": ("Three principal components", at_last_step(principal_components), "other data"),
}


def scores(errors: pd.Series, horizon: int) -> pd.Series:
    """As the paper computes them: its "RMSE" is √(mean² + sd²), with n − 1 in the sd."""
    centred = errors.to_numpy() - errors.mean()
    rho_a, rho_b = (centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in (horizon, horizon + 12))
    mean, sd = errors.mean(), errors.std()
    return pd.Series({"mean": mean, "sd": sd, "rmse": np.hypot(mean, sd), "rho_a": rho_a, "rho_b": rho_b})


def forecast_tables(page: Page, panel: dnsts.YieldPanel, stand_in: bool) -> None:
    sample = panel.select(maturities=panel.maturities[panel.maturities >= 3])
    tables = published("diebold_li_forecast_tables")
    options: dict[str, Any] = {"phi": dnsts.lambda_to_phi(0.0609), "form": "continuous", "method": "direct"}
    for key, (title, model, why) in ROWS.items():
        rows = tables[tables["model"] == key].set_index("maturity_months")
        number, horizon = rows["table"].iloc[0], int(rows["horizon"].iloc[0])
        result = dnsts.backtest(sample, {key: model}, [horizon], "1994-01", estimation_start=FIRST, **options)
        own = result.forecasts[result.forecasts["model"] == key]
        errors = own.pivot(index="target", columns="maturity", values="error")
        paper, ours = rows.loc[:, "mean":], errors[rows.index].apply(scores, horizon=horizon).T
        page.table(
            f"Table {number}: {title}",
            f"Errors of forecasts {horizon} months ahead for 1994 to 2000, in points, in the working paper. "
            f"rho_a and rho_b are their autocorrelations at {horizon} and {horizon + 12} months.",
            BUNDLED if stand_in else verdict(paper, ours, 0.002, why),
            beside(paper, ours),
            3,
        )
    rest = ", ".join(model for model in tables["model"].unique() if model not in ROWS)
    page.finding(f"These rows of Table 6 are not computed, as their specification is not known here: {rest}.")


def state_space(page: Page, panel: dnsts.YieldPanel, matlab: dict[str, Any] | None, stand_in: bool) -> None:
    fit = dnsts.StateSpaceDNS(panel, form="continuous").fit()
    page.finding(f"State-space model on {'bundled' if stand_in else 'Fama-Bliss'} yields: {fit.summary().notes[0]}")
    tables = {
        "Decay": ("lambda_per_month", pd.DataFrame({"λ a month": [dnsts.phi_to_lambda(fit.phi)]}, ["estimate"])),
        "Factor means": ("mu", fit.params.filter(like="mean.").to_frame().T),
        "Transition": ("A", fit.transition),
        "Shock covariance": ("Q", fit.covariance),
        "Measurement errors' standard deviations": ("measurement_sd", fit.measurement_sd.to_frame()),
    }
    label = BUNDLED if stand_in else Label(STAND_IN, "the paper's yields, but no MATLAB fit to compare with")
    caption = "The yields-only state-space model, with a full VAR(1) and a stationary start."
    for name, (key, ours) in tables.items():
        if matlab:
            theirs = pd.DataFrame(np.reshape(matlab[key], ours.shape), ours.index, ours.columns)
            label = verdict(theirs, ours, 0.002, "the two searches stop at different points")
            ours = beside(theirs, ours, "MATLAB")
        page.table(name, caption, label, ours, 5 if name == "Decay" else 4)
    page.figure("Smoothed factors", "From that fit.", UNCOMPARED, fit.plot())
