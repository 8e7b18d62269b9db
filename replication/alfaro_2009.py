"""Alfaro (2009), Estimación de la curva de rendimiento: each theorem checked and drawn."""

from typing import Any

import numpy as np
import pandas as pd

from dnsts import theory
from replication.job import Job
from replication.page import Page, new_figure
from replication.verdicts import DIFFERS, REPRODUCED, Label, verdict

MONTHS, PHI = np.arange(1, 121), 0.95
Pairs = dict[str, tuple[pd.Series, pd.Series]]


def run(job: Job) -> None:
    page, checks = job.page, theory.verify(PHI, 120)
    held = f"{checks.table['passed'].sum()} of {len(checks.table)} hold to a relative {checks.tolerance:g}"
    page.table(
        "All statements",
        f"Each at φ = {PHI} and up to 120 months, against a route that does not use its formula. "
        "The propositions are those of the later paper on Chile and the United States.",
        Label(REPRODUCED if checks else DIFFERS, held),
        checks.table.assign(error=checks.table["error"].map("{:.1e}".format)),
    )
    duration(page)
    averaged = "Lines are the closed form, and dots average the expected short rates one by one."
    draw(
        page, "Theorem 3.1", f"Yields under an AR(1) short rate, now 3 and with a mean of 5. {averaged}", theorem_3_1()
    )
    draw(page, "Vasicek", f"Equation 6: a random walk at 5 and an AR(1) make up the short rate. {averaged}", vasicek())
    discount_factor(page)
    draw(page, "Theorem 3.2", f"Nelson-Siegel in discrete time, at level 5 and slope −2. {averaged}", theorem_3_2())


def draw(page: Page, name: str, caption: str, pairs: Pairs, **axis_names: Any) -> None:
    """Each formula as a line, and its independent check as dots."""
    figure, (axis,) = new_figure()
    for label, (formula, check) in pairs.items():
        (line,) = axis.plot(formula, label=label)
        axis.plot(check.iloc[:: max(1, len(check) // 20)], "o", ms=4, color=line.get_color())
    axis.set(**axis_names or {"xlabel": "maturity in months", "ylabel": "percent a year"})
    axis.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    formulas, checks = (pd.DataFrame({label: pair[i] for label, pair in pairs.items()}) for i in (0, 1))
    page.figure(name, caption, verdict(formulas, checks, 1e-6, "the formula and its check disagree"), figure)


def duration(page: Page) -> None:
    def both(coupon: float, years: int) -> tuple[float, float]:
        payments, months = np.r_[np.full(years - 1, coupon), 100 + coupon], 12 * np.arange(1, years + 1)
        above, below = (theory.bond_price(payments, months, 105 * np.exp(step) - 100) for step in (1e-6, -1e-6))
        return theory.macaulay_duration(payments, months, 5.0) / 12, np.log(below / above) / 2e-6

    tables = {c: pd.DataFrame([both(c, years) for years in range(1, 31)], range(1, 31)) for c in (0, 5, 10)}
    draw(
        page,
        "Duration",
        "Equation 4, at a yield of 5%. Lines are Macaulay's duration, and dots the price's elasticity to 1 + yield.",
        {f"coupon {coupon}%": (table[0], table[1]) for coupon, table in tables.items()},
        xlabel="maturity in years",
        ylabel="duration in years",
    )


def theorem_3_1() -> Pairs:
    return {
        f"φ = {phi}": (
            theory.ar1_yields(3, MONTHS, phi=phi, intercept=5 * (1 - phi)),
            theory.expectations_yields([3], MONTHS, transition=[[phi]], short_rate=[1], intercept=[5 * (1 - phi)]),
        )
        for phi in (0.8, PHI, 1)
    }


def vasicek() -> Pairs:
    return {
        f"second factor {x}": (
            theory.vasicek_yields([5, x], MONTHS, phi=[1, PHI]),
            theory.expectations_yields([5, x], MONTHS, transition=np.diag([1, PHI]), short_rate=[1, 1]),
        )
        for x in (2, 0, -2)
    }


def discount_factor(page: Page) -> None:
    pairs, lags = {}, np.arange(20)
    for phi in (0.6, PHI):
        beta, arma = -2, theory.discount_factor_arma(phi=phi, beta=-2)
        from_arma = beta * np.r_[1, (arma["ar1"] + arma["ma1"]) * arma["ar1"] ** lags]
        pairs[f"φ = {phi}"] = pd.Series(from_arma), pd.Series(np.r_[beta, -(phi**lags)])
    caption = (
        "Section 3.2: the log discount factor's response to a unit shock, with β = −2. "
        "Lines are the ARMA(1,1)'s, and dots come from m(t+1) = −x(t) + β e(t+1) itself."
    )
    draw(
        page,
        "The discount factor",
        caption,
        pairs,
        xlabel="months after the shock",
        ylabel="response",
        xticks=lags[::3],
    )


def theorem_3_2() -> Pairs:
    return {
        f"curvature {curvature}": (
            theory.dns_yields((5, -2, curvature), MONTHS, phi=PHI),
            theory.short_rate_path((5, -2, curvature), MONTHS - 1, phi=PHI).cumsum().set_axis(MONTHS) / MONTHS,
        )
        for curvature in (6, 0, -6)
    }
