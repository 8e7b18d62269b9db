"""From yields to Nelson-Siegel or Svensson estimates with their errors and flags, for many curves at once."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dnsts.core import checks
from dnsts.core.checks import Array
from dnsts.core.wording import counted
from dnsts.curves import decay_search
from dnsts.curves.least_squares import Problem
from dnsts.curves.parametric import parameter_names
from dnsts.errors import InputError

FLAGS = {
    "on_bound": "a decay is on a limit of its range",
    "merged": "the two decays are as close as allowed, so their betas offset each other",
    "singular": "the data cannot tell some parameters apart, so there are no standard errors",
}
SINGULAR = 1e6
HUBER = 1.345


@dataclass(frozen=True)
class Settings:
    model: str
    tau_range_years: tuple[float, float]
    min_ratio: float = 1.1
    taus_years: ArrayLike | None = None
    loss: str = "squares"
    par_frequency: int | None = None
    common_decay: bool = False
    smoothness: float = 0.0

    def __post_init__(self) -> None:
        checks.choice("loss", self.loss, ("squares", "huber"))
        if self.smoothness != 0:
            checks.between("smoothness", self.smoothness, 0)
        if (self.taus_years is not None) + self.common_decay + (self.smoothness > 0) > 1:
            raise InputError("taus_years, common_decay and smoothness each set the decays; give only one of them.")

    @property
    def names(self) -> list[str]:
        return parameter_names(self.model)

    @property
    def decays(self) -> int:
        return len(self.names) // 2 - 1

    @property
    def needed(self) -> int:
        """The parameters that each curve has to itself, and so the distinct maturities that it needs."""
        return len(self.names) - self.decays * (self.taus_years is not None or self.common_decay)

    def options(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in asdict(self).items()}

    def region(self) -> decay_search.Region:
        limits = checks.numbers("tau_range_years", self.tau_range_years)
        ratio = checks.between("min_ratio", self.min_ratio, 1)
        if limits.shape != (2,) or not 0 < limits[0] * ratio ** (self.decays - 1) < limits[1]:
            raise InputError("tau_range_years must be (lowest, highest), above 0 and more than min_ratio apart.")
        return decay_search.Region(self.decays, np.log(limits[0]), np.log(limits[1]), np.log(ratio))

    def search(self, problem: Problem) -> tuple[Array, Array]:
        if self.taus_years is not None:
            taus = np.atleast_1d(checks.numbers("taus_years", self.taus_years))
            if taus.shape != (self.decays,) or taus.min() <= 0 or len(set(taus)) < self.decays:
                raise InputError(
                    f"taus_years must be {counted(self.decays, 'distinct positive value')} for {self.model}."
                )
            return np.tile(np.log(taus), (len(problem.yields), 1)), np.ones(len(problem.yields), dtype=bool)
        if self.smoothness:
            return decay_search.in_sequence(problem, self.region(), self.smoothness)
        return (decay_search.in_common if self.common_decay else decay_search.separately)(problem, self.region())


@dataclass(frozen=True)
class Estimates:
    """A row for each curve."""

    params: Array
    covariances: Array
    fitted: Array
    diagnostics: pd.DataFrame


def decay_flags(logs: Array, region: decay_search.Region) -> dict[str, Any]:
    return {
        "on_bound": ((logs < region.low + 1e-6) | (logs > region.high - 1e-6)).any(axis=1),
        "merged": (np.abs(np.diff(logs)) < region.gap + 1e-6).any(axis=1),
    }


def _solve(problem: Problem, settings: Settings) -> tuple[Array, Array, Array, Array]:
    """The parameters, the fitted yields, their Jacobian, and convergence."""
    logs, converged = settings.search(problem)
    betas = problem.profile(np.arange(len(logs)), logs).betas
    return np.hstack([betas, np.exp(logs)]), *problem.fitted_and_jacobian(betas, logs), converged


def _huber(problem: Problem, settings: Settings) -> tuple[Problem, Array]:
    """The problem with the weights at which least squares minimises Huber's loss, and which rows settled."""
    weights, root = problem.weights.copy(), np.sqrt(problem.weights)
    counts, scale = (weights > 0).sum(axis=1), np.zeros((len(weights), 1))
    # A fit can zero as many residuals as it has parameters, so the scale is the median of the others.
    middle = np.maximum(counts - settings.needed - 1, 0)[:, None] // 2
    rows, linked = np.arange(len(weights)), settings.common_decay or settings.smoothness > 0
    for round_ in range(100):
        part = replace(problem, yields=problem.yields[rows], weights=weights[rows])
        sizes = np.abs(part.yields - _solve(part, settings)[1]) * root[rows]
        if round_ < 8:  # then the scale is held, so that the loss is one function and each round lowers it
            typical = -np.take_along_axis(np.sort(-sizes, axis=1), middle[rows], axis=1) / 0.6745
            scale[rows] = np.maximum(typical, 1e-7 * np.abs(part.yields).max(axis=1, keepdims=True) + 1e-100)
        weights[rows] = problem.weights[rows] / np.maximum(1, sizes / (HUBER * scale[rows]))
        moving = ~np.isclose(weights[rows], part.weights, rtol=1e-3, atol=0).all(axis=1)
        rows = rows if linked and moving.any() else rows[moving]
        if not len(rows):
            break
    return replace(problem, weights=weights), ~np.isin(np.arange(len(weights)), rows)


def estimate(months: Array, yields: Array, weights: Array, settings: Settings) -> Estimates:
    """Every row must have `settings.needed` maturities with a yield and a positive weight."""
    weights = np.where(np.isnan(yields), 0, weights)
    problem, settled = Problem(months, np.nan_to_num(yields), weights, settings.par_frequency), np.True_
    if settings.loss == "huber":
        problem, settled = _huber(problem, settings)  # type: ignore[assignment]
    params, fitted, jacobian, converged = _solve(problem, settings)
    errors, nobs, free = problem.yields - fitted, (weights > 0).sum(axis=1), settings.needed

    design = jacobian[..., :free] * np.sqrt(weights)[..., None]
    lengths = np.linalg.norm(design, axis=1, keepdims=True)
    # A decay whose betas are zero to rounding moves nothing, and scaling must not hide that.
    smallest = 1e-9 * np.abs(problem.yields).max(axis=1)[:, None, None] * (np.arange(free) >= settings.decays + 2)
    lengths = np.where(lengths > smallest, lengths, np.inf)
    _, values, vectors = np.linalg.svd(design / lengths, full_matrices=False)
    values = np.maximum(values, 1e-16)
    condition = values[:, 0] / values[:, -1]
    # Huber's variance: the mean squared clipped residual over the squared share that is not clipped.
    shrunk = np.divide(problem.weights, weights, out=np.zeros_like(weights), where=weights > 0)
    share = np.maximum((shrunk == 1).sum(axis=1), 1) / nobs
    dof = np.where((nobs > free) & (condition < SINGULAR), nobs - free, np.nan)
    variance = (weights * (shrunk * errors) ** 2).sum(axis=1) / dof / share**2
    factor = vectors / values[..., None] / lengths
    covariances = np.full((*params.shape, params.shape[1]), np.nan)
    covariances[:, :free, :free] = variance[:, None, None] * factor.swapaxes(1, 2) @ factor

    flags = decay_flags(np.log(params[:, -settings.decays :]), settings.region())
    diagnostics = {
        "nobs": nobs,
        "shortest": np.where(weights > 0, months, np.inf).min(axis=1),
        "longest": np.where(weights > 0, months, 0).max(axis=1),
        "sse": (weights * errors**2).sum(axis=1),
        "rmse_bp": 100 * np.sqrt(((weights > 0) * errors**2).sum(axis=1) / nobs),
        "condition_number": condition,
        **{name: raised & (settings.taus_years is None) for name, raised in flags.items()},
        "singular": condition >= SINGULAR,
        "converged": converged & settled,
    }
    return Estimates(params, covariances, fitted, pd.DataFrame(diagnostics))


def checked_weights(weights: ArrayLike | None, yields: Array) -> Array:
    values = np.ones(1) if weights is None else checks.numbers("weights", weights, missing=True)
    try:
        values = np.where(np.isnan(yields), 0.0, np.broadcast_to(values, yields.shape))
    except ValueError:
        raise InputError(f"weights must have one value a maturity, or one a yield; got shape {values.shape}.") from None
    if not (values >= 0).all():
        raise InputError("weights cannot be negative or missing; give 0 to leave a yield out.")
    return values
