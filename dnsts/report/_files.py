"""What each file of a report holds, for the list on its page."""

_ABOUT = {
    "results.json": "Every table, the findings, the warnings and the options, for programs.",
    "tables.xlsx": "Every table as a sheet of one workbook.",
}
_TABLES = {
    # The fit and the verdict
    "factors_least_squares": "The level, slope and curvature at the main estimate of φ.",
    "phi_subsamples": "φ in parts of the sample, with its intervals.",
    "dns_parts": "The verdict on the three parts of the model, with their sizes in basis points.",
    "dns_check": "Each test of the model, with its null, p-values and finding.",
    "check_shape": "The errors of the three factors and of three principal components, by maturity.",
    "check_level": "The Dickey-Fuller test of the level.",
    "check_slope_and_curvature": "The Dickey-Fuller tests of the slope and the curvature.",
    "check_common_trend": "The Dickey-Fuller tests of spreads between yields.",
    "check_expectations": "The same as campbell_shiller.csv.",
    "check_implied_arima": "Each yield's variance ratios, and those that the model implies.",
    "check_stability": "The test for a break at each date.",
    "campbell_shiller": "Regressions of changes in yields on spreads.",
    "fama_bliss": "Regressions of excess returns on forward spreads.",
    "cochrane_piazzesi": "The regression of excess returns on all forward rates.",
    "data": "Each maturity's sample and moments.",
    # Alfaro's procedure
    "grid": "The fit at each φ of the paper's grid.",
    "worst_errors": "The largest error by φ and maturity.",
    "factors": "The factors at the φ of the paper's procedure.",
    "factor_statistics": "Their standard errors, and each date's R².",
    "fitted": "The fitted yields by date and maturity.",
    "residuals": "The observed less the fitted yields.",
    "residuals_by_maturity": "The size of those errors by maturity.",
    "dynamics": "Models of the factors' dynamics, compared on one sample.",
    "transition": "The coefficients of the chosen model of the dynamics.",
    "transition_test": "The likelihood-ratio test of Alfaro's transition against a free VAR.",
    "residual_checks": "Tests of that model's shocks for autocorrelation and a changing variance.",
    "unit_roots": "P-values of unit-root tests on the yields and the factors.",
    "unit_roots_differences": "The same on their first differences.",
    "unit_root_details": "Each unit-root test's statistic, lags and sample.",
    "arima": "The roots of each yield's ARIMA(2,1,2).",
    "arima_coefficients": "Its coefficients, with robust standard errors.",
    "arma": "Every ARMA model that was fitted to each yield's changes.",
    "arma_choices": "The order that each information criterion prefers.",
    "equal_roots": "The bootstrap tests that a yield's two AR roots are equal.",
    # Forecasts
    "combined_forecast": "The recommended forecast, with its intervals.",
    "combined_quantiles": "Quantiles of the recommended forecast.",
    "combined_record_fair": "The recommended forecast's past errors, against a random walk with recent volatility.",
    "combined_record": "The same against a weaker random walk, with the volatility of the whole past.",
    "forecast": "The forecast of one model. Where there is a combined_forecast.csv, that is the recommended one.",
    "factor_forecast": "That model's forecast of the factors.",
    "macro_forecast": "That model's forecast of the macro variables.",
    "scenario_forecast": "The forecast under your scenario.",
    "fair_overall": "Each model's errors against those of a random walk with recent volatility, over all maturities.",
    "fair_scores": "Errors, tests and coverage against that benchmark, by model, horizon and maturity.",
    "fair_by_period": "The errors against it in three parts of the sample.",
    "overall": "As fair_overall.csv, against a weaker random walk with the volatility of the whole past.",
    "scores": "As fair_scores.csv, against that weaker benchmark.",
    "by_period": "As fair_by_period.csv, against that weaker benchmark.",
    "joint": "Scores of each model's spreads, butterflies and whole curves.",
    "inversions": "The chances that each model gave to an inverted curve, and how often it happened.",
    "calibration": "How often each interval covered the outcome.",
    "confidence_set": "P-values of the model confidence set.",
    "forecasts": "Every forecast, beside its outcome.",
    "failures": "The fits that failed, and why.",
    # Curves
    "params": "Each date's curve parameters.",
    "std_errors": "Their standard errors.",
    "diagnostics": "Each date's RMSE, condition number and flags.",
    "zero_yields": "Zero yields at round maturities, which the other commands can read.",
    "estimates": "Each period's estimates, with their statistics.",
    "trades_by_year": "The trades' terms and yields by year.",
    "trades_by_period": "The trades' yields by period.",
    # Premia
    "premia": "The leading model's term premia and expected short rates, with bands.",
    "daily_premia": "The same on every day, without bands.",
    "real_time_premia": "Premia estimated from the data up to each month.",
    "forward_premia": "The premia in one-year forward rates.",
    "expected_returns": "Bonds' expected excess returns.",
    "prices_of_risk": "The leading model's prices of risk.",
    "premia_by_model": "The longest premium by each model.",
    "models": "How those models differ.",
    "shadow_rate": "The shadow rate, its band and the lower bound.",
    "liftoff": "The expected months until rates leave the bound.",
    "breakevens": "Breakeven inflation by date and maturity.",
}
_OF_A_COMPARISON = {
    "factors": "The factors of all days with a common decay, and their standard errors.",
    "scorecard": "Each model's score on each criterion.",
    "losses": "The losses behind those scores.",
    "residuals": "The RMSE by type of instrument.",
    "residuals_by_maturity": "The RMSE by maturity.",
    "left_out": "The RMSE of instruments when each is left out of the fit.",
    "left_out_by_maturity": "The same by maturity.",
    "condition_numbers": "How far the forward curve moves when the quotes change slightly.",
    "start_sensitivity": "How far local searches end from the best fit.",
    "consistency": "Chains of FRAs against the deposits that they replicate.",
    "forecasts": "Forward rates as forecasts of the deposit rate.",
    "forecast_bias": "The bias of those forecasts.",
    "forecast_rmse": "Their RMSE.",
    "errors": "Each instrument's error by model and date.",
    "fits": "Each fit's objective, convergence and flags.",
    "excluded": "The instruments that were left out, and why.",
    "bond_yields": "Each bond's yield against the curve on the last day.",
    "rich_and_cheap": "The bonds furthest from the curve.",
}
_BY_MODEL = {
    "zero_yields_": "One model's continuous zero yields, which the other commands can read.",
    "par_yields_": "One model's semiannual par yields.",
    "forward_yields_": "One model's instantaneous forward rates.",
}


def described(kind: str, names: list[str]) -> dict[str, str]:
    """The files of a report of this kind, the most useful first."""
    tables = (
        _OF_A_COMPARISON | {key: _TABLES[key] for key in ("params", "failures")} if kind == "comparison" else _TABLES
    )
    known = {f"{name}.csv": about for name, about in tables.items()} | _ABOUT
    by_model = {name: about for name in names for start, about in _BY_MODEL.items() if name.startswith(start)}
    return by_model | {name: about for name, about in known.items() if name in names}
