"""What is measured on each sample. A function yields pairs of a row's key, and whether the test rejected or the share
of its intervals that covered. Bootstraps use few draws, which leaves their level exact.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import dnsts
from benchmarks.calibration.designs import Sample, autoregression, redrawn
from dnsts.evaluation import comparisons
from dnsts.models.shadow._pricing import Parameters

Outcomes = Iterator[tuple[str, float]]
SHADOW_MONTHS, SHADOW_HORIZONS = 120, np.array([3, 6, 12, 24, 60, 84, 120])


def covered(lower: Any, upper: Any, truth: Any) -> float:
    lower, upper, truth = np.broadcast_arrays(*(np.asarray(part, dtype=float) for part in (lower, upper, truth)))
    known = np.isfinite(lower + upper + truth)
    return float(((lower <= truth + 1e-12) & (truth - 1e-12 <= upper))[known].mean()) if known.any() else np.nan


def in_limits(limits: pd.DataFrame | pd.Series, truth: Any) -> float:
    return covered(limits["lower"], limits["upper"], truth)


def ten_years(s: Sample) -> float:
    return s.panel.yields.columns[np.abs(s.panel.maturities - 120).argmin()]


def of_forecast(forecast: dnsts.Forecast, s: Sample) -> float:
    return covered(forecast.lower, forecast.upper, s.future)


def of_premium(model: Any, s: Sample) -> float:
    """Under DNS the short rate that is expected over a bond's life is its yield."""
    months = min(120, int(ten_years(s)))
    split = model.term_premium([months], level=0.9, reps=99, seed=s.seed)
    premium = split.yields[months] - s.factors @ dnsts.loadings([months], s.phi).iloc[0]
    return covered(split.lower[months], split.upper[months], premium)


def true_responses(transition: np.ndarray, root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The responses up to twelve steps, and the variance shares, as (shock, step, variable)."""
    responses = np.array([np.linalg.matrix_power(transition, step) @ root for step in range(13)]).transpose(2, 0, 1)
    squares = (responses[:, :-1] ** 2).cumsum(axis=1)
    return responses, squares / squares.sum(axis=0)


def of_responses(model: Any, key: str, transition: np.ndarray, root: np.ndarray, seed: int) -> Outcomes:
    """Cells that the ordering fixes, or that lie at an end of their range, are left out."""
    result = model.responses(12, reps=99, seed=seed)
    for name, ours, truth in zip(
        ("responses", "variance_shares"), (result, result.variance), true_responses(transition, root), strict=True
    ):
        truth = truth.reshape(-1, 3)
        free = (ours.upper > ours.lower).to_numpy() & ((name == "responses") | ((truth > 0.01) & (truth < 0.99)))
        yield f"{key}_{name}", covered(ours.lower, ours.upper, np.where(free, truth, np.nan))


def of_rotated_responses(model: Any, key: str, s: Sample) -> Outcomes:
    """Of a model whose factors are a linear function of the true ones, whose dynamics then give theirs."""
    known = model.factors.dropna()
    rotation = np.linalg.lstsq(s.factors.loc[known.index] - s.factors.loc[known.index].mean(), known)[0].T
    transition = rotation @ np.asarray(dnsts.theory.transition_matrix(s.phi)) @ np.linalg.inv(rotation)
    yield from of_responses(model, key, transition, np.linalg.cholesky(rotation @ s.shock_cov @ rotation.T), s.seed)


def of_roots(model: Any, key: str, s: Sample) -> Outcomes:
    limits = model.transition_interval(reps=199, seed=s.seed)
    yield f"{key}_bootstrap_level", in_limits(limits.loc["level", "level"], 1)
    yield f"{key}_bootstrap_curvature", in_limits(limits.loc["curvature", "curvature"], s.phi)


def panel_tests(s: Sample) -> Outcomes:
    estimate = dnsts.estimate_phi(s.panel)
    yield "phi", covered(*estimate.interval, s.phi)
    yield "phi_stability", estimate.stability_test(reps=39, seed=s.seed).rejected
    check = dnsts.check_dns(estimate, reps=199, equal_root_reps=0, seed=s.seed)
    yield "holds", not check.holds
    yield from ((name, test.rejected) for name, test in check.tests.items())
    expectations = check.tests["expectations"]
    yield "fama_bliss", (expectations.fama_bliss["pvalue"] <= 0.05).mean()
    if len(expectations.cochrane_piazzesi):
        yield "cochrane_piazzesi", expectations.cochrane_piazzesi_fit["pvalue"] <= 0.05
    yield "restriction", dnsts.DNS(s.panel).fit().restriction_test(reps=39, seed=s.seed).rejected


def single_series(s: Sample) -> Outcomes:
    series = s.panel.yields[ten_years(s)]
    for test in ("df", "pp", "adf", "dfgls"):
        yield test, dnsts.unit_root_test(series, test).rejected
    yield "kpss", dnsts.unit_root_test(series, "kpss", d=1).rejected
    yield "arima", in_limits(dnsts.fit_arima(series, (0, 1, 1)).conf_int().loc["mean"], 0)
    test = dnsts.equal_root_test(series, (2, 1, 3), reps=19, seed=s.seed)
    yield "equal_roots", test.rejected
    yield "phi_profile", test.profile().admits(s.phi)
    yield "arima_roots", in_limits(test.unrestricted.conf_int().loc[["ar1", "ar2"]], [2 * s.phi, -(s.phi**2)])
    yield "wald", dnsts.equal_root_test(series, method="wald").rejected


def two_stages(s: Sample) -> Outcomes:
    fit, transition = dnsts.estimate_phi(s.panel).fit, np.asarray(dnsts.theory.transition_matrix(s.phi))
    at_truth = dnsts.DNS(s.panel).fit(phi=s.phi)
    yield "factors", in_limits(at_truth.conf_int(), s.factors.to_numpy().ravel())
    yield "johansen", dnsts.johansen_test(fit.factors, reps=99, seed=s.seed).table["rejected"].iloc[2]
    for method, instruments in (("least_squares", False), ("instruments", True)):
        var = fit.dynamics("var", instruments=instruments)
        limits = var.conf_int()
        yield f"var_{method}", in_limits(limits.loc["curvature(-1)", "curvature"], s.phi)
        yield f"level_root_{method}", in_limits(limits.loc["level(-1)", "level"], 1)
        alfaro = fit.dynamics("alfaro", estimate_phi=True, instruments=instruments)
        yield f"alfaro_phi_{method}", abs(alfaro.phi - s.phi) < 1.96 * alfaro.phi_std_error
    yield from of_roots(var, "instruments", s)
    yield from of_responses(var, "instruments", transition, np.linalg.cholesky(s.shock_cov), s.seed)
    zeros = np.where(transition.T == 0, 0, np.nan).ravel()
    yield "vecm", in_limits(fit.dynamics("vecm").conf_int().drop("const"), zeros)
    yield "alfaro", in_limits(fit.dynamics("alfaro", means=True).conf_int().loc["const"], 0)
    var = fit.dynamics("var")
    yield "two_stage_forecast", of_forecast(var.forecast(), s)
    yield "two_stage_premium", of_premium(var, s)
    yield from of_responses(var, "two_stage", transition, np.linalg.cholesky(s.shock_cov), s.seed)


def endpoints(s: Sample) -> Outcomes:
    """The level reverts to its smoothed past, which is nearly true of a random walk."""
    model = dnsts.DNS(s.panel).fit(phi=s.phi).dynamics("var", endpoint={"level": "smoothed"})
    yield "endpoints_forecast", of_forecast(model.forecast(), s)
    yield "endpoints_premium", of_premium(model, s)
    transition = np.asarray(dnsts.theory.transition_matrix(s.phi))
    yield from of_responses(model, "endpoints", transition, np.linalg.cholesky(s.shock_cov), s.seed)


def state_space(s: Sample) -> Outcomes:
    """Each fit is the local one from two stages. With AR(1) errors it has one error variance."""
    transition = np.asarray(dnsts.theory.transition_matrix(s.phi))
    for errors, variances in (("white", "free"), ("ar1", "common")):
        fit = dnsts.StateSpaceDNS(s.panel, "var", errors=errors, variances=variances).fit(search=False)
        limits = fit.conf_int()
        yield f"kalman_{errors}_phi", in_limits(limits.loc["phi"], s.phi)
        yield f"kalman_{errors}_transition", in_limits(limits.loc["transition.curvature.curvature"], s.phi)
        yield (
            f"kalman_{errors}_factors",
            covered(fit.factors - 1.96 * fit.factor_sd, fit.factors + 1.96 * fit.factor_sd, s.factors),
        )
    yield "kalman_forecast", of_forecast(fit.forecast(), s)
    yield from of_roots(fit, "kalman", s)
    yield "kalman_premium", of_premium(fit, s)
    yield from of_responses(fit, "kalman", transition, np.linalg.cholesky(s.shock_cov), s.seed)
    model = dnsts.StateSpaceDNS(s.panel, "alfaro", errors="ar1", variances="common")
    yield "cross_equation", model.cross_equation_test(search=False).rejected


def moving_decay(s: Sample) -> Outcomes:
    """The fit is the local one from two stages, with one error variance."""
    s, _, phis = redrawn(s, 0, 0.3)
    fit = dnsts.StateSpaceDNS(s.panel, "var", decay="moving", variances="common").fit(search=False)
    yield "moving_phi_path", in_limits(fit.phi_interval(), phis)
    yield "moving_parameters", in_limits(fit.conf_int().loc["mean.log_lambda"], np.log(-np.log(s.phi)))
    yield "moving_forecast", of_forecast(fit.forecast(), s)


def bayesian(s: Sample) -> Outcomes:
    """From one short chain. The responses are to shocks of the sample's average size."""
    s, volatility, _ = redrawn(s, 0.9, 0)
    short = {"chains": 1, "thin": 1, "seed": s.seed, "n_jobs": 1}
    fit = dnsts.BayesianDNS(s.panel).fit(draws=350, warmup=100, **short)
    yield "bayesian_phi", in_limits(fit.conf_int().loc["phi"], s.phi)
    yield "bayesian_factors", covered(*fit.interval(of="factors"), s.factors)
    yield "bayesian_volatility", covered(*fit.interval(), volatility)
    yield "bayesian_forecast", of_forecast(fit.forecast(paths=500), s)
    yield "bayesian_premium", of_premium(fit, s)
    transition, root = np.asarray(dnsts.theory.transition_matrix(s.phi)), np.linalg.cholesky(s.shock_cov)
    scales = np.linalg.solve(root**2, (volatility**2).mean()) ** 0.5
    yield from of_responses(fit, "bayesian", transition, root * scales, s.seed)
    persistent = dnsts.BayesianDNS(s.panel, volatility="constant", errors="ar1").fit(draws=200, warmup=80, **short)
    yield "bayesian_ar1_phi", in_limits(persistent.conf_int().loc["phi"], s.phi)


def acm(s: Sample) -> Outcomes:
    fit = dnsts.ACM(s.panel, n_factors=3).fit()
    yield "prices_of_risk", in_limits(fit.conf_int().drop("const", level=1), 0)
    yield "acm_forecast", of_forecast(fit.forecast(), s)
    yield "acm_premium", of_premium(fit, s)
    yield from of_rotated_responses(fit, "acm", s)


def affine(s: Sample) -> Outcomes:
    """The designs have no convexity, which acts as a constant pricing error."""
    fit = dnsts.AffineModel(s.panel).fit()
    test = fit.nelson_siegel_test(reps=199, seed=s.seed)
    yield "affine_nelson_siegel", test.rejected
    yield "affine_unit_root", test.unit_root.rejected
    yield "affine_equal_pair", test.equal_roots.rejected
    yield "affine_roots", in_limits(fit.conf_int(), [1, s.phi, 0])
    yield "affine_forecast", of_forecast(fit.forecast(), s)
    yield "affine_premium", of_premium(fit, s)
    yield from of_rotated_responses(fit, "affine", s)


def countries(s: Sample) -> Outcomes:
    """Four countries have the design's errors, in different orders, and share the volatility of its factors.

    The design's level is the global one, and each country adds an AR(1) of its own.
    """
    rng, dates, count = np.random.default_rng(s.seed), s.panel.dates, len(s.errors)
    level_shocks, loadings = s.factors["level"].diff(), dnsts.loadings(s.panel.maturities, s.phi).to_numpy()
    sizes = np.pad((level_shocks**2).ewm(halflife=6).mean().bfill() ** 0.5, (0, count - len(dates)), "edge")
    world, weights, yields = pd.concat([s.panel.yields, s.future]) - s.errors, np.array([1.0, 0.8, 0.6, 0.4]), []
    for number, weight in enumerate(weights):
        own = lfilter([1], [1, -0.95], 0.7 * sizes[:, None] * rng.standard_normal((count, 3)), axis=0)
        errors = np.roll(s.errors.to_numpy()[:: (-1) ** number], number * count // len(weights), axis=0)
        yields.append(weight * world + own @ loadings.T + errors)
    panels = {str(number): dnsts.YieldPanel(one.loc[dates], "Simulated") for number, one in enumerate(yields)}
    fit = dnsts.GlobalDNS(panels, phi=s.phi).fit()
    true_sd = np.sqrt(s.shock_cov[0, 0] / (1.5 if s.panel.sampling == "average" else 1))
    yield "global_loadings", in_limits(fit.conf_int().xs("level", level=1), weights * true_sd)
    yield "global_forecast", of_forecast(fit.forecast("0"), s._replace(future=yields[0].iloc[len(dates) :]))


def spillover(s: Sample) -> Outcomes:
    """A VAR(1) of three series, whose shocks have the changing size of the design's factors and errors."""
    rng, moves = np.random.default_rng(s.seed), s.panel.yields.diff().abs().mean(axis=1).ewm(halflife=6).mean().bfill()
    transition, root = (
        np.array([[0.5, 0, 0], [0.3, 0.4, 0], [0, 0.2, 0.6]]),
        np.array([[1, 0, 0], [0.5, 1, 0], [0.3, 0.2, 1]]),
    )
    values = [np.zeros(3)]
    for size in moves:
        values.append(transition @ values[-1] + size * root @ rng.standard_normal(3))
    covariance = root @ root.T
    squares = sum((np.linalg.matrix_power(transition, step) @ covariance) ** 2 for step in range(10)) / np.diag(
        covariance
    )
    shares = 100 * squares / squares.sum(axis=1, keepdims=True)
    limits = dnsts.spillovers(pd.DataFrame(values), lags=2).conf_int(reps=199, seed=s.seed)
    yield "spillover_total", in_limits(limits.loc["total"], 100 - np.diag(shares).mean())
    yield "spillover_net", in_limits(limits.loc["net"], shares.sum(axis=0) - 100)


def indicators(s: Sample) -> Outcomes:
    """Recessions come from a probit with an AR(0.9) error. For the announcements, each month stands for a day."""
    rng, yields = np.random.default_rng(s.seed), s.panel.yields
    curve = dnsts.DNS(s.panel).fit(phi=s.phi)
    bond = dnsts.bond_risk(dnsts.Bond(float(curve.curve().par(120)), "10Y", 100), curve)
    limit = bond.distribution(dnsts.forecast_yields(s.panel, 1, paths=1000, seed=s.seed)).value_at_risk()
    change = (s.future.iloc[0] - yields.iloc[-1]).dropna()
    yield "value_at_risk", -bond.after(change, months=1)["gain"].iloc[-1] <= limit
    days, surprises = pd.bdate_range("2000", periods=len(yields)), np.zeros(len(yields))
    rows = np.sort(rng.choice(np.arange(2, len(yields) - 6, 3), 30, replace=False))
    surprises[rows] = 0.3 * rng.standard_t(4, len(rows))
    study = dnsts.event_study(yields.set_axis(days).add(0.6 * surprises.cumsum(), axis=0), days[rows], phi=s.phi)
    yield "surprise_response", in_limits(study.regress(surprises[rows]).conf_int().loc["surprise"], 0.6)
    projections = study.local_projections(surprises[rows], 5)
    yield "local_projection", covered(projections.lower, projections.upper, 0.6)
    spread = (yields[ten_years(s)] - yields.bfill(axis=1).iloc[:, 0]).interpolate(limit_direction="both")
    spread = (spread - spread.mean()) / spread.std()
    recessions = (-1.1 - 0.7 * spread + autoregression(rng, 0.9, (len(spread), 1))[:, 0] > 0).shift(12, "MS")
    yield "recession_slope", in_limits(dnsts.RecessionProbit(spread, recessions).fit().conf_int().iloc[1], -0.7)


def forecasts(s: Sample) -> Outcomes:
    yield "combined_forecast", of_forecast(dnsts.forecast_yields(s.panel, paths=1000, seed=s.seed), s)
    # Forecasts of a year's change that are equally good: each is no change, plus persistent noise of its own.
    changes, rng = s.panel.yields[ten_years(s)].diff(12).dropna().to_numpy(), np.random.default_rng(s.seed)
    errors = changes[:, None] - 0.3 * changes.std() * autoregression(rng, 0.8, (len(changes), 4))
    yield "diebold_mariano", comparisons.diebold_mariano(errors[:, 0] ** 2, errors[:, 1] ** 2, 12) <= 0.05
    yield "clark_west", comparisons.clark_west(comparisons.clark_west_terms(errors[:, 0], changes), 12) <= 0.05
    yield "confidence_set", comparisons.confidence_set(pd.DataFrame(errors**2), 12, 200, rng).min() <= 0.1


def curves(s: Sample) -> Outcomes:
    """The parameters of single curves. Trades repeat one curve's maturities with the errors of three dates."""
    betas = dnsts.convert_factors(s.factors, s.phi, to="continuous").to_numpy()
    tau, dates = dnsts.phi_to_tau(s.phi) / 12, s.panel.yields.dropna().index[::40]
    thinned, truth = dnsts.YieldPanel(s.panel.yields.loc[dates], "Simulated"), betas[s.factors.index.get_indexer(dates)]
    limits = dnsts.fit_curves(thinned, "nelson_siegel").conf_int()
    yield "curve", in_limits(limits, np.column_stack([truth, np.full(len(dates), tau)]).ravel())
    svensson = dnsts.DynamicSvensson(thinned).fit(phis=[s.phi, s.phi**0.25])
    yield "svensson_factors", in_limits(svensson.conf_int(), np.column_stack([truth, np.zeros(len(dates))]).ravel())
    curve, months = dnsts.NelsonSiegel(*truth[-1], tau), s.panel.maturities
    noisy = curve.zero(months) + s.errors.loc[dates[-3:]].to_numpy()
    trades = pd.DataFrame({"date": dates[-1], "term": np.tile(months, 3), "yield": noisy.ravel()})
    yield "trades", in_limits(dnsts.fit_trades(trades, max_years=31).conf_int(), [*truth[-1], tau])
    start = pd.Timestamp("2024-01-15")
    ends = [start + pd.Timedelta(days=round(one * 365.25 / 12)) for one in months]
    prices = 100 * np.exp(-noisy[-1] * np.array([(end - start).days for end in ends]) / 36525)
    bonds = [dnsts.CashFlows([end], [100], price) for end, price in zip(ends, prices, strict=True)]
    yield (
        "quotes",
        in_limits(dnsts.fit_quotes(dnsts.Quotes(start, bonds), "NS", weights="duration").conf_int(), [*truth[-1], tau]),
    )


def quote_history(s: Sample) -> Outcomes:
    """The last five years' yields, as the prices of zero-coupon bonds."""
    days, yields = [], s.panel.yields.tail(60)
    for date, row in yields.iterrows():
        terms = pd.to_timedelta((row.dropna().index * 365.25 / 12).to_numpy().round(), "D")
        prices = 100 * np.exp(-row.dropna().to_numpy() * terms.days / 36525)
        bonds = [dnsts.CashFlows([date + term], [100], price) for term, price in zip(terms, prices, strict=True)]
        days += [dnsts.Quotes(date, bonds)] if bonds else []
    history = dnsts.fit_quote_history(days)
    yield "history_phi", covered(*history.interval, s.phi)
    yield "history_factors", in_limits(history.conf_int(), s.factors.loc[history.factors.index].to_numpy().ravel())


def shadow_fit(s: Sample, shock_root: np.ndarray) -> tuple[Any, Parameters, np.ndarray, pd.DataFrame]:
    """The fit, the true parameters and states, and the yields.

    The truth is Wu and Xia's model with a unit root, on 120 months. The design's errors go on its forward rates.
    """
    rng, weeks, count = np.random.default_rng(s.seed), 4, SHADOW_MONTHS + 12
    means, roots = np.array([4, -2.5, 0]), np.array([0.985, 0.97, 0.9])
    truth = Parameters(means * (1 - roots), np.diag(roots), shock_root, 1.0, 0.947, 0.0, 0, np.zeros(1))
    shocks = rng.standard_normal((count * weeks, 3)) @ shock_root.T / weeks**0.5
    paths = [lfilter([1], [1, -(root ** (1 / weeks))], one) for root, one in zip(roots, shocks.T, strict=True)]
    states = means + np.transpose(paths)

    def monthly(values: np.ndarray) -> np.ndarray:
        by_week = values.reshape(count, weeks, -1)
        return by_week.mean(axis=1) if s.panel.sampling == "average" else by_week[:, -1]

    forwards, errors = monthly(truth.forwards(states, 0.0, 121)), s.errors.fillna(0).to_numpy()[-count:]
    forwards[:, SHADOW_HORIZONS] += errors[:, np.linspace(0, errors.shape[1] - 1, 7).round().astype(int)]
    kept, dates = np.sort(np.r_[SHADOW_HORIZONS, SHADOW_HORIZONS + 1]), pd.date_range("2000", periods=count, freq="MS")
    yields = pd.DataFrame(forwards.cumsum(axis=1)[:, kept - 1] / kept, dates, kept)
    panel = dnsts.YieldPanel(yields[:SHADOW_MONTHS], "Simulated", kind="zero", sampling=s.panel.sampling)
    return dnsts.ShadowRate(panel, lower_bound=0, unit_root=True).fit(), truth, monthly(states)[:SHADOW_MONTHS], yields


def shadow_responses(s: Sample) -> Outcomes:
    """Its shocks are correlated, or every variance share would be 0 or 1."""
    fit, truth, _, _ = shadow_fit(s, np.array([[0.2, 0, 0], [-0.15, 0.25, 0], [0.008, 0.008, 0.016]]))
    yield from of_responses(fit, "shadow", truth.transition, truth.shock_root, s.seed)


def shadow_rate(s: Sample) -> Outcomes:
    fit, truth, states, yields = shadow_fit(s, np.diag([0.2, 0.3, 0.02]))
    yield "shadow_roots", in_limits(fit.conf_int().loc["rho2"], truth.rho2)
    yield "shadow_band", in_limits(fit.interval(0.9), states[:, :2].sum(axis=1))
    forecast = fit.forecast(paths=400)
    yield (
        "shadow_forecast",
        covered(forecast.lower[[24, 60, 120]], forecast.upper[[24, 60, 120]], yields[[24, 60, 120]][SHADOW_MONTHS:]),
    )
    split = fit.term_premium([60], level=0.9, reps=59, seed=s.seed)
    yield (
        "shadow_premium",
        covered(
            split.lower[60],
            split.upper[60],
            split.yields[60] - truth.expected_short_rates(states, 0.0, 60).mean(axis=1),
        ),
    )
    yield "shadow_unit_root", fit.unit_root_test().rejected


GROUPS = (
    panel_tests,
    single_series,
    two_stages,
    endpoints,
    state_space,
    moving_decay,
    bayesian,
    acm,
    affine,
    countries,
    spillover,
    indicators,
    forecasts,
    curves,
    quote_history,
    shadow_rate,
    shadow_responses,
)


def outcomes(group: Any, sample: Sample) -> dict[str, float]:
    """What the group measured before any estimate failed."""
    found = {}
    with suppress(dnsts.EstimationError):
        for key, value in group(sample):
            found[key] = float(value)
    return found
