"""The Gibbs sampler: each method draws one block given the others."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

from dnsts.core.checks import Array
from dnsts.core.polynomials import largest_root
from dnsts.curves.loadings import loadings_by_decay
from dnsts.errors import EstimationError
from dnsts.models.bayesian import _volatility
from dnsts.models.bayesian._states import Equations, StatePosterior
from dnsts.models.bayesian._structure import Latent, Parameters, Structure
from dnsts.models.bayesian._volatility import Volatility, accepted

_MACRO_PRECISION = 1e-3**-2  # as good as no error, and still a density
_STATIONARY_TRIES = 20
_WANTED_ACCEPTANCE, _ERROR_STEP = 0.44, 0.3


def _normal(rng: np.random.Generator, precision: Array, products: Array) -> Iterator[Array]:
    """Draws with this precision, about precision⁻¹ products."""
    root = dpotrf(precision, lower=True)[0]
    whitened = dtrtrs(root, products, lower=True)[0]
    while True:
        yield dtrtrs(root, whitened + rng.standard_normal(len(products)), lower=True, trans=1)[0]


class Gibbs:
    """One chain. `data` (date, series) has the zero yields, and then the macro variables in the states' units."""

    def __init__(
        self, data: Array, structure: Structure, parameters: Parameters, latent: Latent, rng: np.random.Generator
    ) -> None:
        self.structure, self.parameters, self.latent, self.rng = structure, parameters, latent, rng
        self.months, self.decay_step = np.array(structure.months), 0.05
        self.sweeps, self.error_chances = 0, np.linspace(0, 1, len(self.months) + 1)[1:]
        self._free_lags, self._lag_prior = np.flatnonzero(structure.free_lags), structure.lag_prior
        self._loadings = lru_cache(2)(self._loadings_at)
        self.observe(data)

    def observe(self, data: Array) -> None:
        """A persistent error starts afresh after a missing yield."""
        seen, values, count = ~np.isnan(data), np.nan_to_num(data), len(self.months)
        self.yields, self.macro, self.macro_weights = (
            values[:, :count],
            values[:, count:],
            seen[:, count:] * _MACRO_PRECISION,
        )
        self.follows = np.vstack([np.zeros(count), seen[1:, :count] & seen[:-1, :count]]) * self.structure.persistent
        self.starts, self.counts = seen[:, :count] - self.follows, seen[:, :count].sum(axis=0)

    def _loadings_at(self, log_lambda: float) -> Array:
        loadings = np.zeros((len(self.months), self.structure.size))
        loadings[:, :3] = loadings_by_decay(np.exp(log_lambda), self.months, "discrete")
        return loadings

    @property
    def _shock_precisions(self) -> Array:
        """(date, shock), from the second date on."""
        return np.asarray(np.exp(-self.latent.log_variances[1:]) / self.latent.scales[1:])

    def _equations(self, *candidates: Parameters) -> Iterator[Equations]:
        """Of parameters that differ only in λ, what follows from it, and the errors' sizes.

        In order: the transition, the first date's prior, the macro variables, the yields, and those that follow
        another.
        """
        now, structure, size = candidates[0], self.structure, self.structure.size
        targets, weights = np.zeros((2, len(self.yields), 2 * size))
        targets[1:, :size] = now.triangular @ (now.means - now.transition @ now.means)
        weights[1:, :size] = self._shock_precisions
        targets[0, size:], weights[0, size:] = structure.prior_means, structure.priors.mean_sd**-2
        identity, rho, measured = np.eye(size), now.error_ar, [(self.yields, self.starts * (1 - now.error_ar**2))]
        if structure.persistent:
            measured.append((self.yields - rho * np.roll(self.yields, 1, axis=0), self.follows))
        targets, weights = map(
            np.hstack, zip((targets, weights), (self.macro, self.macro_weights), *measured, strict=True)
        )
        for one in candidates:
            precisions = np.concatenate([np.ones(3 * size - 3), *[one.error_sd**-2] * len(measured)])
            loadings = self._loadings(float(one.log_lambda))
            current = np.concatenate([one.triangular, identity, identity[3:], *[loadings] * len(measured)])
            lagged = np.zeros(current.shape)
            lagged[:size] = -one.triangular @ one.transition
            if structure.persistent:
                lagged[-len(rho) :] = -rho[:, None] * loadings
            yield Equations(current, lagged, targets, weights * precisions)

    def state_posteriors(self, *candidates: Parameters) -> list[StatePosterior]:
        """Each one's log density is that of the data, less a term that they all share."""
        posteriors = zip(map(StatePosterior.of, self._equations(*candidates)), candidates, strict=True)
        return [
            own._replace(log_density=own.log_density - self.counts @ np.log(one.error_sd)) for own, one in posteriors
        ]

    def _draw_states(self, posterior: StatePosterior) -> None:
        if not np.isfinite(posterior.log_density):
            raise EstimationError("The sampler broke down; check the yields for wrong units and for gross outliers.")
        self.latent = self.latent._replace(states=posterior.draw(self.rng))

    def _log_prior(self, one: Parameters) -> float:
        """Of log λ and the logarithms of the errors' sizes."""
        priors = self.structure.priors
        of_errors = priors.error_weight * (np.log(one.error_sd) + (priors.error_sd / one.error_sd) ** 2 / 2).sum()
        return float(-(((one.log_lambda - np.log(-np.log(priors.phi))) / priors.log_lambda_sd) ** 2) / 2 - of_errors)

    def _proposal(self, of_decay: bool) -> Parameters:
        now, move = self.parameters, self.rng.standard_normal()
        if not of_decay:
            chosen = np.arange(len(self.months)) == np.searchsorted(self.error_chances, self.rng.random())
            return now._replace(error_sd=now.error_sd * np.exp(_ERROR_STEP * move * chosen))
        tried = now._replace(log_lambda=now.log_lambda + self.decay_step * move)
        if self.structure.dynamics == "alfaro":
            return tried._replace(transition=self.structure.alfaros_transition(tried.log_lambda))
        return tried

    def draw_states(self, of_decay: bool) -> bool:
        """A Metropolis step with the states integrated out, and then the states. Whether the step was taken.

        It is for λ, or else for one error's size: given the states, that of a yield which they fit closely hardly
        moves.
        """
        candidates = self.parameters, self._proposal(of_decay)
        posteriors = self.state_posteriors(*candidates)
        before, after = (
            own.log_density + self._log_prior(one) for own, one in zip(posteriors, candidates, strict=True)
        )
        moved = bool(accepted(self.rng, after - before))
        self.parameters = candidates[moved]
        self._draw_states(posteriors[moved])
        return moved

    def draw_errors(self) -> None:
        now, priors, rng = self.parameters, self.structure.priors, self.rng
        errors, rho = self.yields - self.latent.states @ self._loadings(float(now.log_lambda)).T, now.error_ar
        first, counts = np.einsum("tm,tm->m", self.starts * errors, errors), self.starts.sum(axis=0)
        squares = first
        if self.structure.persistent:
            later, earlier = self.follows[1:] * errors[1:], self.follows[1:] * errors[:-1]
            precision = (earlier**2).sum(axis=0) / now.error_sd**2 + priors.error_ar_sd**-2
            products = (earlier * later).sum(axis=0) / now.error_sd**2 + priors.error_ar / priors.error_ar_sd**2
            tried = rng.normal(products / precision, precision**-0.5)
            tried = np.where(np.abs(tried) < 1, tried, rho)
            # The regression leaves out the errors that start afresh, so their density decides.
            log_ratio = counts * np.log((1 - tried**2) / (1 - rho**2)) + (tried**2 - rho**2) * first / now.error_sd**2
            rho = np.where(accepted(rng, log_ratio / 2), tried, rho)
            squares = (1 - rho**2) * first + ((later - rho * earlier) ** 2).sum(axis=0)
            counts = counts + self.follows.sum(axis=0)
        variances = (squares + priors.error_weight * priors.error_sd**2) / rng.chisquare(counts + priors.error_weight)
        self.parameters = now._replace(error_ar=rho, error_sd=variances**0.5)

    def draw_transition(self) -> None:
        """By weighted regression. If no try is stationary, the present one stays."""
        now, (centre, spread), free = self.parameters, self._lag_prior, self._free_lags
        gaps, triangular = self.latent.states - now.means, now.triangular
        weighted = self._shock_precisions.T[:, None] * gaps[:-1].T
        precision = np.einsum("si,sj,skl->ikjl", triangular, triangular, weighted @ gaps[:-1]).reshape(centre.size, -1)
        products = triangular.T @ (weighted @ (triangular @ gaps[1:].T)[..., None])[..., 0] + centre / spread**2
        precision = (precision + np.diag(spread.ravel() ** -2))[free][:, free]
        draws, tried = _normal(self.rng, precision, products.ravel()[free]), np.zeros_like(centre)
        for _ in range(_STATIONARY_TRIES):
            tried.flat[free] = next(draws)
            if largest_root(tried) < 1:
                self.parameters = now._replace(transition=tried)
                return

    def draw_means(self) -> None:
        now, states, weights = self.parameters, self.latent.states, self._shock_precisions
        identity, prior = np.eye(self.structure.size), self.structure.priors.mean_sd**-2
        design = now.triangular @ (identity - now.transition)
        totals = (weights * ((states[1:] - states[:-1] @ now.transition.T) @ now.triangular.T)).sum(axis=0)
        precision = design.T * weights.sum(axis=0) @ design + prior * identity
        means = next(_normal(self.rng, precision, design.T @ totals + prior * self.structure.prior_means))
        self.parameters = now._replace(means=means)

    @property
    def _surprises(self) -> Array:
        gaps = self.latent.states - self.parameters.means
        return np.asarray(gaps[1:] - gaps[:-1] @ self.parameters.transition.T)

    def draw_triangular(self) -> None:
        """Each row is a weighted regression of one surprise on those before it."""
        surprises, weights, triangular = self._surprises, self._shock_precisions, np.eye(self.structure.size)
        for row in range(1, len(triangular)):
            moments = surprises[:, :row].T * weights[:, row] @ surprises
            precision = moments[:, :row] + np.eye(row) / self.structure.priors.contemporaneous_sd**2
            triangular[row, :row] = next(_normal(self.rng, precision, -moments[:, row]))
        self.parameters = self.parameters._replace(triangular=triangular)

    def draw_variances(self, *, fixed: bool = False) -> None:
        """With `fixed` parameters, only what belongs to single dates."""
        now, latent, structure, rng = self.parameters, self.latent, self.structure, self.rng
        shocks = self._surprises @ now.triangular.T
        if structure.student:
            squares = shocks**2 * np.exp(-latent.log_variances[1:])
            now = now if fixed else now._replace(degrees=_volatility.draw_degrees(rng, squares, now.degrees, structure))
            scales = _volatility.draw_scales(rng, squares, now.degrees)
            latent, shocks = latent._replace(scales=np.vstack([latent.scales[0], scales])), shocks / scales**0.5
        volatility = Volatility(latent.log_variances, now.log_variance, now.volatility_ar, now.volatility_sd)
        if structure.stochastic:
            volatility = _volatility.draw_stochastic(rng, shocks, volatility, structure, fixed=fixed)
        elif not fixed:
            volatility = _volatility.draw_constant(rng, shocks, volatility, structure)
        self.latent = latent._replace(log_variances=volatility.log_variances)
        self.parameters = now._replace(
            log_variance=volatility.mean, volatility_ar=volatility.ar, volatility_sd=volatility.sd
        )

    def sweep(self) -> bool:
        """Draw every block once. Whether the Metropolis step, which is for λ in every second sweep, was taken."""
        self.sweeps += 1
        moved = self.draw_states(of_decay=self.sweeps % 2 == 1)
        self.draw_errors()
        if self.structure.dynamics != "alfaro":
            self.draw_transition()
            self.draw_means()
        if self.structure.dynamics != "independent":
            self.draw_triangular()
        self.draw_variances()
        return moved

    def warm_up(self, sweeps: int) -> None:
        """The proposals are tuned here, and stay fixed afterwards. The smallest errors get most of those for errors."""
        needs = np.zeros(len(self.months))
        for sweep in range(sweeps):
            moved = self.sweep()
            self.decay_step *= np.exp(self.sweeps % 2 * (moved - _WANTED_ACCEPTANCE) / (1 + sweep / 40) ** 0.6)
            needs = 0.99 * needs + self.parameters.error_sd**-3
            self.error_chances = needs.cumsum() / needs.sum()

    def sweep_latent(self) -> None:
        self._draw_states(*self.state_posteriors(self.parameters))
        self.draw_variances(fixed=True)
