"""The Gibbs sampler beside the same one on statsmodels' simulation smoother, and its growth with the dates."""

from common import data_file, timed  # isort: skip

import time
import warnings
from typing import NamedTuple

import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

import dnsts
from dnsts.models.bayesian import _chains, _sampler
from dnsts.models.bayesian._structure import Parameters

RUN = {"chains": 2, "draws": 600, "thin": 1, "warmup": 150, "n_jobs": 1}


class Smoothed(NamedTuple):
    model: SimulationSmoother
    smoother: object
    log_density: float

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        self.smoother.simulate(rng=rng)
        return self.smoother.simulated_state.T.copy()


class OnStatsmodels(_sampler.Gibbs):
    """Only the step that integrates out and draws the factors differs. Two models are kept, and take turns."""

    def observe(self, data: np.ndarray) -> None:
        super().observe(data)
        self.models = []
        for _ in range(2):
            model = SimulationSmoother(data.shape[1], 3, 3, selection=np.eye(3))
            model.bind(np.ascontiguousarray(data))
            model["state_cov"] = np.repeat(np.eye(3)[..., None], len(data), axis=2)
            model.initialize_known(self.structure.prior_means, self.structure.priors.mean_sd**2 * np.eye(3))
            self.models.append((model, model.simulation_smoother(simulation_output=1)))

    def state_posteriors(self, *candidates: Parameters) -> list[Smoothed]:
        return [self._smoothed(one) for one in candidates]

    def _smoothed(self, now: Parameters) -> Smoothed:
        self.models.reverse()
        (model, smoother), impact = self.models[0], np.linalg.inv(now.triangular)
        variances = np.exp(np.roll(self.latent.log_variances, -1, axis=0))
        model["design"], model["obs_cov"] = self._loadings(float(now.log_lambda)), np.diag(now.error_sd**2)
        model["transition"], model["state_intercept"] = now.transition, now.means - now.transition @ now.means
        model["state_cov"] = (impact * variances[:, None] @ impact.T).T
        return Smoothed(model, smoother, model.loglike())


warnings.simplefilter("ignore")
panel = dnsts.read_yields(data_file("dra_yields_macro_1972_2000.csv"))
rates, _ = {}, dnsts.BayesianDNS(panel).fit(chains=1, draws=20, warmup=0, n_jobs=1)  # it compiles
for name, sampler in (("dnsts", _sampler.Gibbs), ("statsmodels", OnStatsmodels)):
    _chains.Gibbs = sampler
    seconds, fit = timed(lambda: dnsts.BayesianDNS(panel).fit(**RUN))
    rates[name] = fit.convergence["ess"].median() / seconds
    print(f"{name}: {seconds:.1f} s, φ = {fit.phi:.4f}, a median of {rates[name]:.0f} effective draws a second")
print(f"ratio {rates['dnsts'] / rates['statsmodels']:.1f}")
_chains.Gibbs = _sampler.Gibbs
for months in (250, 1000, 4000):
    model = dnsts.BayesianDNS(dnsts.theory.simulate(months, panel.maturities, measurement_sd=0.08).panel)
    print(
        f"{months} months: "
        f"{5 * timed(lambda model=model: model.fit(chains=1, draws=20, thin=10, warmup=0, n_jobs=1))[0]:.1f} ms a sweep"
    )
start = time.perf_counter()
fit = dnsts.BayesianDNS(panel).fit()
print(
    f"The default fit: {time.perf_counter() - start:.0f} s by the clock.", fit.convergence.agg(["min", "max"]), sep="\n"
)
