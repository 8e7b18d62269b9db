"""Alfaro's results as pure functions, a simulator, and checks for users' own test suites.

Sources: Alfaro (2009), "Estimación de la curva de rendimiento", MPRA paper 16499, for the theorems;
his paper on the DNS model for Chile and the United States for the propositions. A period is a month.
"""

from dnsts.quotes.cashflows import bond_price, bond_yield, macaulay_duration
from dnsts.theory.afns import afns_adjustment
from dnsts.theory.countries import simulate_countries
from dnsts.theory.expectations import (
    ar1_yields,
    discount_factor_arma,
    dns_yields,
    expectations_yields,
    short_rate_path,
    vasicek_coefficients,
    vasicek_yields,
)
from dnsts.theory.implied import ImpliedArima, ImpliedShocks, implied_arima, implied_shocks, shock_weights
from dnsts.theory.simulation import Simulation, simulate
from dnsts.theory.transition import transition_matrix
from dnsts.theory.verification import Verification, verify

__all__ = [
    "ImpliedArima",
    "ImpliedShocks",
    "Simulation",
    "Verification",
    "afns_adjustment",
    "ar1_yields",
    "bond_price",
    "bond_yield",
    "discount_factor_arma",
    "dns_yields",
    "expectations_yields",
    "implied_arima",
    "implied_shocks",
    "macaulay_duration",
    "shock_weights",
    "short_rate_path",
    "simulate",
    "simulate_countries",
    "transition_matrix",
    "vasicek_coefficients",
    "vasicek_yields",
    "verify",
]
