"""The tables of an analysis."""

from typing import Any

import numpy as np
import pandas as pd

from dnsts.analysis._parts import Parts
from dnsts.hypotheses.expectations import ExpectationsTest
from dnsts.hypotheses.panel_test import PanelTest
from dnsts.timeseries.unit_roots import widen


def _rows(rows: dict[Any, Any], *names: str) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(list(names))


def _roots(roots: Any) -> str:
    if abs(roots[0].imag) > 1e-9:
        return f"{roots[0].real:.2f} ± {abs(roots[0].imag):.2f}i"
    return ", ".join(f"{root.real:.2f}" for root in roots)


def tables(analysis: Parts) -> dict[str, pd.DataFrame]:
    fit = analysis.fit
    result = {
        "data": fit.panel.describe(),
        "factors": fit.factors,
        "factor_statistics": pd.concat([fit.std_errors.add_suffix("_se"), fit.r_squared, fit.nobs], axis=1),
        "grid": fit.grid,
        "worst_errors": fit.worst_errors,
        "fitted": fit.fitted,
        "residuals": fit.residuals,
        "residuals_by_maturity": fit.residual_table(),
        "unit_roots": widen(analysis.unit_roots),
        "unit_roots_differences": widen(analysis.unit_roots_differences),
        "unit_root_details": pd.concat({0: analysis.unit_roots, 1: analysis.unit_roots_differences}, names=["d"]),
    }
    if analysis.comparison:
        result["dynamics"] = analysis.comparison.table
    if analysis.dynamics:
        result["transition"] = analysis.dynamics.params.rename_axis("regressor")
    if analysis.residual_checks is not None:
        result["residual_checks"] = analysis.residual_checks.rename_axis("equation")
    if (test := analysis.restriction) is not None:
        shown = ("statistic", "pvalue", "chi2_pvalue", "df", "nobs", "sample")
        result["transition_test"] = _rows({"alfaro": {name: getattr(test, name) for name in shown}}, "null")
    if analysis.outlook:
        result |= analysis.outlook.tables()
    return result | _series_tables(analysis) | _verdict_tables(analysis)


def _verdict_tables(analysis: Parts) -> dict[str, pd.DataFrame]:
    result = {}
    if (estimate := analysis.phi_estimate) is not None:
        result["phi_subsamples"] = estimate.subsamples
        result["factors_least_squares"] = estimate.factors
    if analysis.check is None:
        return result
    result |= {"dns_check": analysis.check.table, "dns_parts": analysis.check.parts}
    tests = analysis.check.tests
    result |= {f"check_{name}": test.table for name, test in tests.items() if isinstance(test, PanelTest)}
    if isinstance(expectations := tests.get("expectations"), ExpectationsTest):
        result |= {"campbell_shiller": expectations.table, "fama_bliss": expectations.fama_bliss}
        if len(expectations.cochrane_piazzesi):
            result["cochrane_piazzesi"] = expectations.cochrane_piazzesi.rename_axis("term")
    return result


def _series_tables(analysis: Parts) -> dict[str, pd.DataFrame]:
    result = {}
    if analysis.arima:
        rows = {
            name: {
                "nobs": fit.nobs,
                "ar_roots": _roots(fit.ar_roots),
                "ma_roots": _roots(fit.ma_roots),
                "implied_phi": fit.implied_phi,
                # Spelt out, since a spreadsheet takes a leading sign for a formula.
                "ma_signs": " ".join({"+": "pos", "-": "neg"}[sign] for sign in fit.ma_signs),
                "loglik": fit.loglik,
                "flagged": fit.flagged,
                "wald_pvalue": analysis.wald[name].pvalue if name in analysis.wald else np.nan,
            }
            for name, fit in analysis.arima.items()
        }
        result["arima"] = _rows(rows, "series")
        coefficients = {name: fit.table() for name, fit in analysis.arima.items()}
        result["arima_coefficients"] = pd.concat(coefficients, names=["series", "term"])
    if analysis.arma:
        grids = {name: grid.table.set_index(["p", "q"]) for name, grid in analysis.arma.items()}
        result["arma"] = pd.concat(grids, names=["series"])
        result["arma_choices"] = _rows({name: grid.choices for name, grid in analysis.arma.items()}, "series")
    if analysis.equal_roots:
        tests = {
            key: {
                "statistic": test.statistic,
                "pvalue": test.pvalue,
                "rejected": test.rejected,
                "phi": test.phi,
                "phi_low": analysis.profiles[key].interval[0],
                "phi_high": analysis.profiles[key].interval[1],
            }
            for key, test in analysis.equal_roots.items()
        }
        result["equal_roots"] = _rows(tests, "series", "ma_order")
    return result
