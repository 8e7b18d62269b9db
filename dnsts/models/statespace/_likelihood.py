"""The likelihood of one model on one data set, and its derivatives, at many points at once."""

import numpy as np

from dnsts.core.checks import Array
from dnsts.curves.loadings import loadings_by_decay
from dnsts.models.statespace import _extended_kalman
from dnsts.models.statespace._kalman import Cells, FilterOutput, new_output, run_filter, run_smoother
from dnsts.models.statespace._matrices import System, systems
from dnsts.models.statespace._structure import Structure

_STEP = 1e-7


class Likelihood:
    """`data` holds the zero yields and then any macro variables, on evenly spaced dates."""

    def __init__(self, data: Array, structure: Structure) -> None:
        self.data, self.structure = data, structure
        seen, before = ~np.isnan(data), np.vstack([np.full_like(data[:1], np.nan), data[:-1]])
        row_of = np.tile(np.arange(data.shape[1]), (len(data), 1))
        if structure.errors == "ar1":
            row_of[~np.isnan(before) & (row_of < len(structure.months))] += structure.n_series
        pattern = np.where(seen, row_of, -1)
        repeats = np.r_[False, (pattern[1:] == pattern[:-1]).all(axis=1)]
        starts = np.r_[0, seen.sum(axis=1).cumsum()]
        self._cells = Cells(starts, row_of[seen], data[seen], np.nan_to_num(before[seen]), repeats)
        # Adding back the large starting variance gives the limit that is the diffuse likelihood.
        self._constant = structure.n_diffuse * np.log(structure.diffuse) / 2

    def _filter(self, system: System, number: int, out: FilterOutput) -> float:
        loglik = run_filter(system, number, self._cells, out, (0,) * out.filtered.shape[1])
        return loglik + self._constant if np.isfinite(loglik) else -np.inf

    def _smoother(self, system: System, number: int, out: FilterOutput, gradient: System) -> None:
        run_smoother(system, number, self._cells, out, gradient, (0,) * out.filtered.shape[1])

    def _prepared(self, points: Array, smoothed_cov: bool = False) -> tuple[System, FilterOutput]:
        with np.errstate(all="ignore"):  # a trial point far out may overflow, and then has no likelihood
            system = systems(self.structure, points)
        return system, new_output(len(self.data), system.intercept.shape[1], smoothed_cov=smoothed_cov)

    def by_date(self, points: Array) -> Array:
        """(point, date): the log density of each date's data given the earlier ones."""
        (system, out), result = self._prepared(points), np.empty((len(points), len(self.data)))
        for number in range(len(points)):
            self._filter(system, number, out)
            result[number] = out.loglik
        return result

    def smooth(self, point: Array) -> tuple[float, System, FilterOutput]:
        """The log-likelihood at one point, its matrices, and the filtered and smoothed states."""
        system, out = self._prepared(point[None], smoothed_cov=True)
        loglik = self._filter(system, 0, out)
        self._smoother(system, 0, out, System(*map(np.zeros_like, system)))
        return loglik, System(*(array[0] for array in system)), out

    def with_gradients(self, points: Array, least: Array | None = None) -> tuple[Array, Array]:
        """Each point's log-likelihood and, unless that is under its `least`, its gradient."""
        count, size = points.shape
        # The matrices are cheap functions of the parameters, so their own derivatives are numerical.
        moved = points[:, None] + _STEP * np.eye(size + 1, size, -1)
        stack, out = self._prepared(moved.reshape(-1, size))
        system = System(*(np.ascontiguousarray(array[:: size + 1]) for array in stack))
        logliks, by_matrix = np.empty(count), System(*map(np.zeros_like, system))
        for number in range(count):
            logliks[number] = self._filter(system, number, out)
            if logliks[number] > (-np.inf if least is None else least[number]):
                self._smoother(system, number, out, by_matrix)
        flat = np.concatenate([array.reshape(count, size + 1, -1) for array in stack], axis=2)
        weights = np.concatenate([array.reshape(count, -1) for array in by_matrix], axis=1)
        with np.errstate(all="ignore"):
            gradients = ((flat[:, 1:] - flat[:, :1]) @ weights[..., None])[..., 0] / _STEP
        return np.where(np.isfinite(gradients).all(axis=1), logliks, -np.inf), gradients

    def scores(self, point: Array) -> Array:
        """(parameter, date): each date's share of the gradient. Under the model these are uncorrelated."""
        step = 10 * _STEP
        densities = self.by_date(point + step * np.eye(len(point) + 1, len(point), -1))
        with np.errstate(all="ignore"):
            return np.nan_to_num((densities[1:] - densities[0]) / step, posinf=0, neginf=0)

    def hessian(self, point: Array, scales: Array) -> Array:
        """By differences of the gradient, over a small part of each parameter's scale."""
        steps = 1e-3 * scales
        logliks, gradients = self.with_gradients(point + np.eye(len(point) + 1, len(point), -1) * steps)
        outside = np.flatnonzero(np.isinf(logliks[1:]))
        if len(outside):  # a step that leaves the stationary region is taken the other way
            steps[outside] *= -1
            gradients[1 + outside] = self.with_gradients(point + np.diag(steps)[outside])[1]
        changes = (gradients[1:] - gradients[0]) / steps[:, None]
        return np.asarray((changes + changes.T) / 2)


class MovingDecayLikelihood(Likelihood):
    """That of the extended Kalman filter, which is approximate."""

    def __init__(self, data: Array, structure: Structure) -> None:
        super().__init__(data, structure)
        self._months = np.array(structure.months, dtype=float)
        self._records = np.empty((len(self._cells.rows), _extended_kalman.RECORD))

    def _filter(self, system: System, number: int, out: FilterOutput) -> float:
        loglik = _extended_kalman.run_filter(system, number, self._cells, self._months, out, self._records)
        return loglik if np.isfinite(loglik) else -np.inf

    def _smoother(self, system: System, number: int, out: FilterOutput, gradient: System) -> None:
        _extended_kalman.run_backwards(system, number, self._cells, out, self._records, gradient)

    def smooth(self, point: Array) -> tuple[float, System, FilterOutput]:
        """The smoother is that of the linear model which the filter used, as `_kalman` writes it."""
        loglik, system, out = super().smooth(point)
        transition, estimator, covariance = system.transition, np.zeros(4), np.zeros((4, 4))
        for t in reversed(range(len(self.data))):
            gain, backwards = out.filtered_cov[t] @ transition.T, out.update_factor[t] @ transition.T
            out.smoothed[t] = out.filtered[t] + gain @ estimator
            out.smoothed_cov[t] = out.filtered_cov[t] - gain @ covariance @ gain.T
            estimator = out.scaled_error[t] + backwards @ estimator
            covariance = out.information[t] + backwards @ covariance @ backwards.T
        if np.isfinite(loglik):
            self._undo_linearisation(system, out)
        return loglik, system, out

    def _undo_linearisation(self, system: System, out: FilterOutput) -> None:
        """Move the three linear factors so that each date's true curve gives the yields of its linearised one.

        Where the decay jumps, the two can lie many basis points apart. The move is weighed against a typical shock.
        """
        cells, records = self._cells, self._records
        dates = np.repeat(np.arange(len(self.data)), np.diff(cells.starts))
        filtered_fit, slopes = cells.values - records[:, _extended_kalman.ERROR], records[:, :4]
        smoothed_fit = filtered_fit + (slopes * (out.smoothed - out.filtered)[dates]).sum(axis=1)
        weights = np.isfinite(self.data) / system.noise
        for states, fit in ((out.smoothed, smoothed_fit), (out.filtered, filtered_fit)):
            decays = np.exp(states[:, 3].clip(*_extended_kalman.LOG_LAMBDAS))
            loadings, wanted = loadings_by_decay(decays, self._months, "continuous"), np.zeros(self.data.shape)
            wanted[dates, cells.rows] = fit
            gained = system.shocks[:3, :3] @ (weights[..., None] * loadings).swapaxes(1, 2)
            gaps = wanted[..., None] - loadings @ states[:, :3, None]
            states[:, :3] += np.linalg.solve(np.eye(3) + gained @ loadings, gained @ gaps)[..., 0]


def likelihood_of(data: Array, structure: Structure) -> Likelihood:
    return (MovingDecayLikelihood if structure.moving_decay else Likelihood)(data, structure)
