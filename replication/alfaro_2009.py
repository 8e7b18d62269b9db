"""Alfaro (2009), Estimación de la curva de rendimiento: each theorem checked and drawn."""

import numpy as np
from matplotlib.figure import Figure

from dnsts import theory
from replication.common import DIFFERS, REPRODUCED

MONTHS, FACTORS = np.arange(1, 121), (5, -2, 3)


def run(page):
    checks = theory.verify(0.95, 120)
    page.table("Theorems", REPRODUCED if checks else DIFFERS, checks.table)
    panels = {
        "Theorem 3.1: an AR(1) short rate with a mean of 5": {
            f"φ = {phi}": theory.ar1_yields(3, MONTHS, phi=phi, intercept=5 * (1 - phi)) for phi in (0.8, 0.95, 1)
        },
        "Vasicek: a random walk and an AR(1)": {
            f"second factor {x}": theory.vasicek_yields([5, x], MONTHS, phi=[1, 0.95]) for x in (-2, 0, 2)
        },
        "Theorem 3.2: yields average the short rate's path": {
            "short rate": theory.short_rate_path(FACTORS, MONTHS - 1, phi=0.95),
            "yield": theory.dns_yields(FACTORS, MONTHS, phi=0.95),
        },
    }
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    for axis, (title, lines) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for label, line in lines.items():
            axis.plot(line, label=label)
        axis.set(xlabel="months", ylabel="percent")
        axis.set_title(title, fontsize=10)
        axis.legend()
    page.figure("Curves", figure)
