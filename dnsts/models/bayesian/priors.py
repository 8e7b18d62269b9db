"""The priors of the Bayesian model."""

from dataclasses import dataclass, fields

from dnsts.core import checks


@dataclass(frozen=True, kw_only=True)
class Priors:
    """The priors of `BayesianDNS`. They are independent, and do not depend on the data.

    The defaults are wide enough for rates from Japan's to Brazil's. Sizes are in percentage points, and persistence is
    per month. A macro variable is first centred, and scaled so that its changes have a standard deviation of 0.3.

    Parameters
    ----------
    phi, log_lambda_sd
        The prior for log λ is normal. It is centred at this φ, and has this standard deviation.
    level, mean_sd
        The priors for the factors' means and first values are normal, with this standard deviation. They are centred at
        this level, and at a slope and a curvature of zero.
    persistence, own_lag_sd, cross_lag_sd
        The priors for the VAR's coefficients are normal, and confined to stationary dynamics. Each own lag is centred
        at `persistence`, and each other lag at zero.
    contemporaneous_sd
        The standard deviation of the normal coefficients by which each shock depends on those before it.
    shock_sd, log_variance_sd
        The prior for the long-run mean of each shock's log variance is normal. It is centred at a shock of the size
        `shock_sd`, and has the standard deviation `log_variance_sd`.
    volatility_persistence, volatility_weight
        For each log variance's root ρ, (1 + ρ)/2 has a beta distribution with this mean ρ, worth so many observations.
    volatility_sd
        The scale of the half-normal standard deviation of each log variance's shocks.
    degrees
        The mean of Student's degrees of freedom. Their excess over 2 has a gamma distribution of shape 2.
    error_sd, error_weight
        The variance of each fitting error's innovation is inverse gamma, as if so many errors of this size were seen.
    error_ar, error_ar_sd
        Each persistent error's autocorrelation is normal, and confined to between −1 and 1.

    Examples
    --------
    >>> Priors(level=12, shock_sd=0.6).mean_sd
    8.0

    References
    ----------
    Kim, Shephard and Chib (1998), Review of Economic Studies, for the prior on the volatilities' persistence.
    """

    phi: float = 0.94
    log_lambda_sd: float = 1.0
    level: float = 5.0
    mean_sd: float = 8.0
    persistence: float = 0.95
    own_lag_sd: float = 0.2
    cross_lag_sd: float = 0.1
    contemporaneous_sd: float = 2.0
    shock_sd: float = 0.3
    log_variance_sd: float = 2.0
    volatility_persistence: float = 0.86
    volatility_weight: float = 21.5
    volatility_sd: float = 0.3
    degrees: float = 20.0
    error_sd: float = 0.02
    error_weight: float = 4.0
    error_ar: float = 0.5
    error_ar_sd: float = 0.5

    def __post_init__(self) -> None:
        limits = dict.fromkeys(("phi", "persistence", "volatility_persistence"), (0, 1))
        limits |= {"level": (-100, 1000), "degrees": (2, 1000), "error_ar": (-1, 1)}
        for field in fields(self):
            value = checks.between(field.name, getattr(self, field.name), *limits.get(field.name, (0, 10**6)))
            object.__setattr__(self, field.name, value)
