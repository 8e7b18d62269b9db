"""The Bayesian model and the moving decay with their defaults on every real panel, and the former's forecast record.

python benchmarks/moving_parts.py bayesian|moving|record
"""

from common import timed  # isort: skip

import sys
import warnings

from real_panels import real_panels

import dnsts

RECORD = (
    "US, H.15 month ends",
    "countries/uk",
    "countries/japan",
    "countries/germany",
    "countries/mexico",
    "countries/canada",
)
ORIGINS = 60


def bayesian(panel: dnsts.YieldPanel) -> str:
    fit = dnsts.BayesianDNS(panel).fit(n_jobs=1)
    worst, level = fit.convergence.sort_values("ess"), 100 * fit.volatility["level"]
    return (
        f"φ {fit.phi:.3f}, {100 * fit.rmse:.1f} bp, level shocks of {level.min():.0f} to {level.max():.0f} bp, R-hat "
        f"{worst['r_hat'].max():.3f}, {worst['ess'].iloc[0]:.0f} draws of {worst.index[0]}; {codes(fit)}"
    )


def moving(panel: dnsts.YieldPanel) -> str:
    fit = dnsts.StateSpaceDNS(panel, "var", decay="moving").fit()
    low, high = fit.phi_path.quantile([0.05, 0.95])
    return (
        f"φ {low:.3f} to {high:.3f}, identified on {fit.identified.mean():.0%}, {100 * fit.rmse:.1f} bp; {codes(fit)}"
    )


def from_a_short_chain(past: dnsts.YieldPanel, steps: int) -> dnsts.Forecast:
    model = dnsts.BayesianDNS(past, shocks="t", errors="ar1")
    return model.fit(chains=1, draws=400, thin=1, warmup=200, n_jobs=1).forecast(steps)


def record(panel: dnsts.YieldPanel) -> str:
    models = {"bayesian": from_a_short_chain, "combined": "combined"}
    result = dnsts.backtest(panel[-240:], models, [1, 12], panel.dates[-ORIGINS], n_jobs=1)
    return "\n" + result.fair.overall[["rmse_ratio", "crps_ratio", "coverage"]].round(3).to_string()


def codes(fit: dnsts.StateSpaceFit | dnsts.BayesianFit) -> str:
    return ", ".join(one.code for one in fit.diagnostics) or "no warning"


warnings.simplefilter("ignore")
work = {"bayesian": bayesian, "moving": moving, "record": record}[sys.argv[1]]
for name, real in real_panels():
    try:
        if work is not record or name in RECORD:
            seconds, outcome = timed(lambda real=real: work(real))
            print(f"{name}, in {seconds:.0f} s: {outcome}", flush=True)
    except dnsts.DnstsError as error:
        print(f"{name}: {error}", flush=True)
