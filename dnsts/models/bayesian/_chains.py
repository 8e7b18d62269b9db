"""Chains from dispersed starts, and what is kept of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from dnsts.core.checks import Array
from dnsts.core.parallel import run_tasks
from dnsts.models.bayesian._sampler import Gibbs
from dnsts.models.bayesian._structure import Latent, Parameters, Structure, stacked, taken
from dnsts.models.macro import with_macro
from dnsts.models.par_yields import continuous_zero_yields
from dnsts.panel import YieldPanel

_KEPT_PATHS = 500
_UPDATE_SWEEPS = 6


class Posterior(NamedTuple):
    """`parameters` are (chain, draw, ...). The `latent` paths are those of the draws at the positions `paired`."""

    parameters: Parameters
    paired: Array
    latent: Latent

    @property
    def pooled(self) -> Parameters:
        return Parameters(*(part.reshape(-1, *part.shape[2:]) for part in self.parameters))

    @property
    def of_paths(self) -> Parameters:
        return taken(self.pooled, self.paired)


def observations(panel: YieldPanel, macro: pd.DataFrame | None, structure: Structure) -> pd.DataFrame:
    yields = continuous_zero_yields(panel, structure.par_phi)
    return yields if macro is None else with_macro(yields, (macro - structure.macro_centres) / structure.macro_scales)


def _compact(latent: Latent) -> Latent:
    return Latent(*(part.astype(np.float32) for part in latent))


def _start(data: Array, structure: Structure, phi: float, rng: np.random.Generator) -> tuple[Parameters, Latent]:
    """Scattered about the decay of least squares and the size of the yields' changes."""
    size, count = structure.size, len(structure.months)
    log_lambda = np.log(-np.log(phi)) + rng.normal(0, 0.2)
    log_variance = np.log(np.nanvar(np.diff(data[:, :count], axis=0)) + 1e-6) + rng.normal(0, 0.5, size)
    alfaro = structure.dynamics == "alfaro"
    parameters = Parameters(
        log_lambda=log_lambda,
        means=np.eye(size)[0] * np.nanmean(data[:, :count]) * (not alfaro),
        transition=structure.alfaros_transition(log_lambda) if alfaro else np.diag(rng.uniform(0.85, 0.99, size)),
        triangular=np.eye(size),
        log_variance=log_variance,
        volatility_ar=rng.uniform(0.8, 0.98, size) * structure.stochastic,
        volatility_sd=rng.uniform(0.1, 0.4, size) * structure.stochastic,
        degrees=np.array(rng.uniform(5, 30)),
        error_sd=rng.uniform(0.05, 0.15, count),
        error_ar=np.zeros(count),
    )
    shape = len(data), size
    return parameters, Latent(np.zeros(shape), np.broadcast_to(log_variance, shape), np.ones(shape))


@dataclass(frozen=True)
class Run:
    """Each chain keeps `draws`, which lie `thin` sweeps apart."""

    chains: int
    draws: int
    thin: int
    warmup: int
    seed: int

    @property
    def _with_paths(self) -> Array:
        return np.unique(np.linspace(0, self.draws - 1, -(-_KEPT_PATHS // self.chains)).round().astype(int))

    def _chain(self, number: int, data: Array, structure: Structure, phi: float) -> tuple[Parameters, Latent]:
        rng, with_paths = np.random.default_rng([self.seed, number]), set(self._with_paths)
        chain, parameters, paths = Gibbs(data, structure, *_start(data, structure, phi, rng), rng), [], []
        with np.errstate(all="ignore"):  # a proposal far out may overflow, and is then refused
            chain.warm_up(self.warmup)
            for draw in range(self.draws):
                for _ in range(self.thin):
                    chain.sweep()
                parameters.append(chain.parameters)
                paths += [_compact(chain.latent)] if draw in with_paths else []
        return stacked(parameters), stacked(paths)

    def __call__(self, data: Array, structure: Structure, phi: float, n_jobs: int | None, progress: bool) -> Posterior:
        work = partial(self._chain, data=data, structure=structure, phi=phi)
        chains = run_tasks(work, range(self.chains), description="Chains", n_jobs=n_jobs, progress=progress)
        latent = Latent(*map(np.concatenate, zip(*(paths for _, paths in chains), strict=True)))
        paired = np.add.outer(self.draws * np.arange(self.chains), self._with_paths).ravel()
        return Posterior(stacked(parameters for parameters, _ in chains), paired, latent)


def carried_on(posterior: Posterior, data: Array, structure: Structure) -> Posterior:
    """Each kept path is drawn again for longer `data`, given its own parameters."""
    rng, parameters, paths = np.random.default_rng(len(data)), posterior.of_paths, []
    rows = np.arange(len(data)).clip(max=posterior.latent.states.shape[1] - 1)
    chain = Gibbs(data, structure, taken(parameters, 0), taken(posterior.latent, 0), rng)
    for number in range(len(posterior.paired)):
        chain.parameters = taken(parameters, number)
        chain.latent = Latent(*(part[number, rows].astype(float) for part in posterior.latent))
        for _ in range(_UPDATE_SWEEPS if structure.stochastic or structure.student else 1):
            chain.sweep_latent()
        paths.append(_compact(chain.latent))
    return posterior._replace(latent=stacked(paths))
