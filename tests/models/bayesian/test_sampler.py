"""Geweke's joint-distribution test: sweeps of the sampler, with new data in between, must leave the prior as it is."""

import numpy as np
import pytest
from scipy import stats

import dnsts
from dnsts.models.bayesian import _volatility
from dnsts.models.bayesian._sampler import Gibbs
from dnsts.models.bayesian._structure import Latent, Structure, taken

DATES, MONTHS, ROUNDS = 9, [3.0, 24.0, 60.0, 120.0], 8
# The data must say little, or the chains would hardly move.
PRIORS = dnsts.Priors(
    log_lambda_sd=0.5, mean_sd=1, persistence=0.6, contemporaneous_sd=0.5, shock_sd=0.5, log_variance_sd=0.7,
    volatility_persistence=0.6, volatility_sd=0.5, degrees=8, error_sd=0.5, error_weight=10,
    error_ar=0.3, error_ar_sd=0.3,
)  # fmt: skip


def structure_of(dynamics, stochastic, student, persistent):
    return Structure(dynamics, stochastic, student, persistent, PRIORS, 1.0, MONTHS, None, [], [], [])


def simulated_latent(rng, structure, p):
    """Written from the model's equations, apart from the package's own simulation."""
    h = [rng.normal(p.log_variance, p.volatility_sd / np.sqrt(1 - p.volatility_ar**2))]
    states = [rng.normal([PRIORS.level, 0, 0], PRIORS.mean_sd)]
    scales = (p.degrees - 2) / rng.chisquare(p.degrees, (DATES, 3)) if structure.student else np.ones((DATES, 3))
    for scale in scales[1:]:
        h.append(rng.normal(p.log_variance + p.volatility_ar * (h[-1] - p.log_variance), p.volatility_sd))
        shock = np.linalg.solve(p.triangular, rng.normal(0, np.sqrt(scale * np.exp(h[-1]))))
        states.append(p.means + p.transition @ (states[-1] - p.means) + shock)
    return Latent(np.array(states), np.array(h), scales)


def simulated_yields(rng, p, latent):
    missing, errors = np.arange(DATES * 4).reshape(DATES, 4) % 7 == 3, [np.full(4, np.nan)]
    for gone in missing:
        afresh = rng.normal(0, p.error_sd / np.sqrt(1 - p.error_ar**2))
        error = np.where(np.isnan(errors[-1]), afresh, p.error_ar * errors[-1] + rng.normal(0, p.error_sd))
        errors.append(np.where(gone, np.nan, error))
    return latent.states @ dnsts.loadings(MONTHS, lam=float(np.exp(p.log_lambda))).to_numpy().T + errors[1:]


def features(p, latent):
    logs = np.log([p.error_sd.prod(), p.degrees, p.volatility_sd.sum() + 1e-9, latent.scales[1:].prod()])
    values = np.r_[p.log_lambda, p.means, p.transition.ravel(), p.triangular.ravel(), p.log_variance, p.volatility_ar]
    return np.r_[values, p.error_ar.mean(), logs, latent.states[-1], latent.log_variances[-1]]


def largest_t(structure, count, sampler=Gibbs):
    """Over the changes in the first two moments of everything, from independent short chains."""
    rng, pairs = np.random.default_rng(0), []
    prior = structure.from_prior(rng, count)
    for number in range(count):
        p = taken(prior, number)
        latent = simulated_latent(rng, structure, p)
        chain = sampler(simulated_yields(rng, p, latent), structure, p, latent, rng)
        chain.decay_step = 0.7
        for _ in range(ROUNDS):
            chain.sweep()
            chain.observe(simulated_yields(rng, chain.parameters, chain.latent))
        pairs.append([features(p, latent), features(chain.parameters, chain.latent)])
    centred = np.array(pairs) - np.mean(pairs, axis=(0, 1))
    changes = np.diff(np.concatenate([centred, np.abs(centred)], axis=2), axis=1)[:, 0]
    return np.abs(stats.ttest_1samp(changes[:, changes.std(axis=0) > 1e-9], 0).statistic).max()


EVERYTHING = structure_of("var", True, True, True)
LIMIT = 4  # a right sampler passes this among 60 statistics in 199 of 200 runs


@pytest.mark.parametrize("count", [200, pytest.param(4000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("structure", [EVERYTHING, structure_of("alfaro", False, False, False)], ids=["var", "alfaro"])
def test_the_sampler_keeps_the_joint_distribution(structure, count):
    assert largest_t(structure, count) < LIMIT


def test_the_check_fails_if_one_draw_is_wrong():
    class Broken(Gibbs):
        def draw_errors(self):
            super().draw_errors()
            self.parameters = self.parameters._replace(error_sd=1.1 * self.parameters.error_sd)

    assert largest_t(EVERYTHING, 80, Broken) > LIMIT


def test_the_mixture_is_the_density_of_a_log_chi_square():
    x = np.linspace(-15, 3, 200)
    mixture = stats.norm.pdf(x[:, None], _volatility.MEANS, _volatility.VARIANCES**0.5) @ _volatility.WEIGHTS
    np.testing.assert_allclose(mixture, stats.chi2.pdf(np.exp(x), 1) * np.exp(x), atol=5e-4)
