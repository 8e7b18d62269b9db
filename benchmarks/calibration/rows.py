"""Every public p-value, interval and band, with the row of the study that measures it."""

from typing import NamedTuple


class Row(NamedTuple):
    """`names` are the public names that it stands for. `remedy` is shown to users if the row misses its limit."""

    what: str
    nominal: int
    names: str
    remedy: str = ""


_CONSISTENT = 'Use instruments=True, or StateSpaceDNS with errors="ar1".'
_NEAR_UNIT_ROOT = "Least squares understate a root near 1; use instruments=True, or factor_trend_test."
_BOOTSTRAP = "transition_interval() allows for the bias of a root near 1."
_INDEPENDENT = "They assume independent fitting errors."
_STATE_SPACE = 'StateSpaceDNS with errors="ar1" allows for fitting errors and averaging.'
_KNOWN = "They take the parameters as known, unless you ask for parameter uncertainty."

ROWS = {
    "holds": Row("the verdict of check_dns", 5, "check_dns"),
    "shape": Row("the test of the shape", 5, "shape_test"),
    "level": Row("the test of the level's unit root", 5, "factor_trend_test"),
    "slope_and_curvature": Row("the test of a stationary slope and curvature", 5, "factor_trend_test"),
    "common_trend": Row("the test of one common trend", 5, "common_trend_test"),
    "transition": Row("the test of the transition", 5, "transition_test"),
    "transition_no_premia": Row("the test of the transition without premia", 5, "transition_test"),
    "expectations": Row("the Campbell-Shiller test", 5, "expectations_test"),
    "fama_bliss": Row("each Fama-Bliss test", 5, "expectations_test"),
    "cochrane_piazzesi": Row("the Cochrane-Piazzesi test", 5, "expectations_test"),
    "implied_arima": Row("the test of the implied ARIMA", 5, "implied_arima_test"),
    "stability": Row("the test of stable dynamics", 5, "stability_test"),
    "restriction": Row(
        "the likelihood-ratio test of the transition", 5, "DNSFit.restriction_test", "Prefer transition_test."
    ),
    "phi_stability": Row("the test of a constant φ", 5, "PhiEstimate.stability_test"),
    "cross_equation": Row("the cross-equation test", 5, "StateSpaceDNS.cross_equation_test"),
    "johansen": Row("Johansen's test of one trend", 5, "johansen_test", "Add lags, or use common_trend_test."),
    "df": Row(
        "the Dickey-Fuller test", 5, "unit_root_test unit_root_table unit_root_details", 'Prefer the "adf" test.'
    ),
    "pp": Row("the Phillips-Perron test", 5, "unit_root_test", 'Prefer the "adf" test.'),
    "adf": Row("the augmented Dickey-Fuller test", 5, "unit_root_test", "It assumes a constant variance."),
    "dfgls": Row("the DF-GLS test", 5, "unit_root_test", "It assumes a constant variance."),
    "kpss": Row("the KPSS test of the changes", 5, "unit_root_test"),
    "equal_roots": Row("the bootstrap test of equal roots", 5, "equal_root_test"),
    "wald": Row("the Wald test of equal roots", 5, "equal_root_test"),
    "shadow_unit_root": Row(
        "the shadow-rate model's unit-root test",
        5,
        "ShadowRateFit.unit_root_test",
        "Treat a narrow rejection as weak evidence.",
    ),
    "affine_nelson_siegel": Row("the affine model's test of the roots (1, φ, φ)", 5, "AffineFit.nelson_siegel_test"),
    "affine_unit_root": Row("the affine model's test of a unit root", 5, "AffineFit.nelson_siegel_test"),
    "affine_equal_pair": Row("the affine model's test of an equal pair", 5, "AffineFit.nelson_siegel_test"),
    "diebold_mariano": Row("the Diebold-Mariano test", 5, "backtest outlook"),
    "clark_west": Row("the Clark-West test", 5, "backtest"),
    "confidence_set": Row("the model confidence set", 10, "Backtest.confidence_set"),
    "phi": Row("the interval for φ", 95, "PhiEstimate.conf_int PhiEstimate.interval"),
    "history_phi": Row(
        "the interval for φ from quotes",
        95,
        "QuoteHistory.interval",
        "Errors that stay with a maturity for years bias it.",
    ),
    "history_factors": Row("the intervals for factors from quotes", 95, "QuoteHistory.conf_int", _INDEPENDENT),
    "phi_profile": Row("the profile range for φ", 95, "PhiProfile.interval", "Use estimate_phi on the whole panel."),
    "factors": Row("the intervals for each date's factors", 95, "DNSFit.conf_int", _INDEPENDENT),
    "svensson_factors": Row("the intervals for Svensson's factors", 95, "SvenssonFit.conf_int", _INDEPENDENT),
    "var_least_squares": Row(
        "the least-squares interval for the curvature's root", 95, "Dynamics.conf_int", _CONSISTENT
    ),
    "var_instruments": Row(
        "the interval for the curvature's root by instruments", 95, "Dynamics.conf_int", _STATE_SPACE
    ),
    "level_root_least_squares": Row(
        "the least-squares interval for the level's unit root", 95, "Dynamics.conf_int", _NEAR_UNIT_ROOT
    ),
    "level_root_instruments": Row(
        "the interval for the level's unit root by instruments", 95, "Dynamics.conf_int", _BOOTSTRAP
    ),
    "alfaro_phi_least_squares": Row("the interval for the transition's φ", 95, "Dynamics.conf_int", _CONSISTENT),
    "alfaro_phi_instruments": Row(
        "the interval for the transition's φ by instruments", 95, "Dynamics.conf_int", _STATE_SPACE
    ),
    "alfaro": Row("the intervals for Alfaro's free means", 95, "Dynamics.conf_int"),
    "vecm": Row("the VECM's intervals for coefficients that are zero", 95, "Dynamics.conf_int", _STATE_SPACE),
    "kalman_white_phi": Row(
        "the state-space interval for φ with white errors", 95, "StateSpaceFit.conf_int", 'Use errors="ar1".'
    ),
    "kalman_white_transition": Row(
        "the state-space interval for the curvature's root with white errors",
        95,
        "StateSpaceFit.conf_int",
        _BOOTSTRAP,
    ),
    "kalman_white_factors": Row(
        "the smoothed factors' bands with white errors",
        95,
        "StateSpaceFit.factor_sd",
        "They take φ as known, and the errors as independent.",
    ),
    "kalman_ar1_phi": Row(
        "the state-space interval for φ with AR(1) errors",
        95,
        "StateSpaceFit.conf_int",
        "The interval of estimate_phi is safer.",
    ),
    "kalman_ar1_transition": Row(
        "the state-space interval for the curvature's root with AR(1) errors", 95, "StateSpaceFit.conf_int", _BOOTSTRAP
    ),
    "kalman_ar1_factors": Row(
        "the smoothed factors' bands with AR(1) errors",
        95,
        "StateSpaceFit.factor_sd",
        "They take φ as known, and the maturities' errors as unrelated.",
    ),
    "moving_phi_path": Row(
        "the band for a moving φ",
        90,
        "MovingDecayFit.phi_interval",
        "It rests on a linear approximation.",
    ),
    "moving_parameters": Row("the interval for the mean of a moving log λ", 95, "MovingDecayFit.conf_int"),
    "moving_forecast": Row("a moving decay's forecast intervals", 95, "MovingDecayFit.forecast", _KNOWN),
    "bayesian_phi": Row(
        "the posterior interval for φ with white errors",
        95,
        "BayesianFit.conf_int",
        "The interval of estimate_phi is safer.",
    ),
    "bayesian_ar1_phi": Row(
        "the posterior interval for φ with AR(1) errors",
        95,
        "BayesianFit.conf_int",
        "The interval of estimate_phi is safer.",
    ),
    "bayesian_factors": Row("the posterior bands for the factors", 90, "BayesianFit.interval", _INDEPENDENT),
    "bayesian_volatility": Row(
        "the posterior bands for the volatilities", 90, "BayesianFit.interval", "Month ends are better than means."
    ),
    "bayesian_forecast": Row("the Bayesian model's forecast intervals", 95, "BayesianFit.forecast"),
    "global_loadings": Row(
        "the intervals for loadings on the global level", 95, "GlobalFit.conf_int", "They take the factors as observed."
    ),
    "global_forecast": Row(
        "the global model's forecast intervals",
        95,
        "GlobalFit.forecast CountryFit.forecast",
        "They take the parameters as known.",
    ),
    "spillover_total": Row("the interval for the total spillover", 95, "Spillovers.conf_int"),
    "spillover_net": Row("the intervals for net spillovers", 95, "Spillovers.conf_int"),
    "recession_slope": Row(
        "the interval for a recession probit's slope",
        95,
        "RecessionFit.conf_int",
        "Those samples of twenty years held few recessions.",
    ),
    "surprise_response": Row("the intervals for responses to surprises", 95, "SurpriseFit.conf_int"),
    "local_projection": Row("the bands of local projections", 90, "EventStudy.local_projections"),
    "value_at_risk": Row("a 10-year bond's one-month value at risk", 95, "ValueDistribution.value_at_risk"),
    "shadow_roots": Row("the interval for the shadow-rate model's second root", 95, "ShadowRateFit.conf_int"),
    "shadow_band": Row("the shadow rate's band", 90, "ShadowRateFit.interval", "It takes the parameters as known."),
    "prices_of_risk": Row(
        "the intervals for ACM's prices of risk",
        95,
        "ACMFit.conf_int",
        "Persistent factors bias these regressions; expectations_test allows for that.",
    ),
    "affine_roots": Row("the intervals for the affine model's pricing roots", 95, "AffineFit.conf_int"),
    "arima": Row("the interval for an ARIMA's mean", 95, "ArimaFit.conf_int"),
    "arima_roots": Row(
        "the intervals for a yield's AR coefficients in an ARIMA(2,1,3)",
        95,
        "ArimaFit.conf_int",
        "Its AR and MA roots nearly cancel, so they are barely identified.",
    ),
    "curve": Row(
        "the intervals for one date's Nelson-Siegel parameters",
        95,
        "CurveFit.conf_int CurveFits.conf_int",
        _INDEPENDENT,
    ),
    "trades": Row("the intervals for a curve through trades", 95, "TradeFits.conf_int", _INDEPENDENT),
    "quotes": Row("the intervals for a curve through bond prices", 95, "QuoteFit.conf_int", _INDEPENDENT),
    "combined_forecast": Row("the recommended forecast's intervals", 95, "forecast_yields"),
    "two_stage_forecast": Row("a two-stage VAR's forecast intervals", 95, "Dynamics.forecast", _KNOWN),
    "kalman_forecast": Row("a state-space VAR's forecast intervals", 95, "StateSpaceFit.forecast", _KNOWN),
    "endpoints_forecast": Row(
        "the shifting-endpoint model's forecast intervals",
        95,
        "ShiftingDynamics.forecast",
        "They take the parameters as known.",
    ),
    "acm_forecast": Row("ACM's forecast intervals", 95, "ACMFit.forecast", "They take the parameters as known."),
    "affine_forecast": Row(
        "the affine model's forecast intervals", 95, "AffineFit.forecast", "They take the parameters as known."
    ),
    "shadow_forecast": Row(
        "the shadow-rate model's forecast intervals", 95, "ShadowRateFit.forecast", "They take the parameters as known."
    ),
}
_MODELS = {
    "two_stage": ("a two-stage VAR's", "Dynamics", _STATE_SPACE),
    "endpoints": ("the shifting-endpoint model's", "ShiftingDynamics", _STATE_SPACE),
    "kalman": ("a state-space VAR's", "StateSpaceFit", ""),
    "acm": ("ACM's", "ACMFit", _STATE_SPACE),
    "affine": ("the affine model's", "AffineFit", _STATE_SPACE),
    "bayesian": ("the Bayesian model's", "BayesianFit", ""),
    "shadow": ("the shadow-rate model's", "ShadowRateFit", ""),
}
for key, (whose, kind, remedy) in _MODELS.items():
    ROWS[f"{key}_premium"] = Row(
        f"{whose} bands for term premia", 90, f"{kind}.term_premium", "Surveys pin them down better."
    )
    ROWS[f"{key}_responses"] = Row(f"{whose} bands for impulse responses", 90, f"{kind}.responses", remedy)
    ROWS[f"{key}_variance_shares"] = Row(f"{whose} bands for variance shares", 90, f"{kind}.responses", remedy)

for key, (whose, kind) in {
    "instruments": ("an instrumented VAR's", "Dynamics"),
    "kalman": ("a state-space VAR's", "StateSpaceFit"),
}.items():
    for factor in ("level", "curvature"):
        what = f"{whose} bootstrap interval for the {factor}'s root"
        ROWS[f"{key}_bootstrap_{factor}"] = Row(what, 95, f"{kind}.transition_interval")
for key, what in (("responses", "impulse responses"), ("variance_shares", "variance shares")):
    ROWS[f"instruments_{key}"] = Row(f"an instrumented VAR's bands for {what}", 90, "Dynamics.responses", _STATE_SPACE)

# What has no row of its own, and why.
UNMEASURED = {
    "analyze_premia": "It reports the bands of `ACMFit.term_premium`.",
    "ACMFit.transition_interval": "Its draws are those of `responses`.",
    "AffineFit.transition_interval": "Its draws are those of `responses`.",
    "BayesianFit.transition_interval": "Its draws are those of `responses`.",
    "MovingDecayFit.responses": "Its bootstrap is that of `StateSpaceFit.responses`.",
    "MovingDecayFit.term_premium": "Its bootstrap is that of `StateSpaceFit.term_premium`.",
    "MovingDecayFit.transition_interval": "Its bootstrap is that of `StateSpaceFit.transition_interval`.",
    "ShadowRateFit.transition_interval": "Its draws are those of `responses`.",
    "ShiftingDynamics.transition_interval": "Its draws are those of `responses`.",
    "CoefficientTable.pvalues": "It repeats each model's own p-values.",
    "Forecast.interval": "It gives the intervals of the model that made the forecast.",
    "Forecast.quantiles": "They come from the same distribution as the intervals.",
    "RestrictionTest.chi2_pvalue": "It is known to be wrong, and is shown only beside the bootstrap's p-value.",
    "residual_checks": "Its null of white residuals is false in these designs. It is checked against statsmodels.",
    "Dynamics.residual_checks": "It is `residual_checks`.",
    "Analysis.residual_checks": "It is `residual_checks`.",
}
