"""Local maximisation of the likelihood: BFGS from many starts in step, and Newton's check at the end."""

from dataclasses import dataclass, fields, replace

import numpy as np

from dnsts.core.checks import Array
from dnsts.models.statespace._likelihood import Likelihood

# A search has converged when a Newton step would gain less log-likelihood than this.
TOLERANCE = 1e-4
_DISTINCT = 0.02
_LONGEST_MOVE = 1.5  # of any one parameter in one step


@dataclass(frozen=True)
class Optimum:
    point: Array
    iterations: int
    remaining_gain: float


def outer_product_information(likelihood: Likelihood, point: Array) -> Array:
    """The outer product of the dates' scores, made safe to invert."""
    structure, scores = likelihood.structure, likelihood.scores(point)
    scores = scores - scores.mean(axis=1, keepdims=True)
    information, extra = scores @ scores.T, np.full(len(point), 1e-1)
    # The score of a variance's root vanishes at zero, but the likelihood's curvature there does not.
    if structure.variances != "smooth":
        extra[structure.positions["error_sd"]] = 10 / structure.parts(point[None]).innovation_variance.mean()
    extra[structure.positions["root"]] = 1 / np.mean(point[structure.positions["root"]] ** 2)
    return np.asarray(information + np.diag(1e-3 * np.diag(information) + extra))


def _inverse(information: Array) -> Array:
    scales = np.outer(np.diag(information), np.diag(information)) ** -0.5
    return np.asarray(np.linalg.inv(information * scales) * scales)


def highest_distinct(logliks: Array) -> Array:
    """Positions from the highest down, less any that is as good as tied with the one before."""
    order = np.argsort(-logliks, kind="stable")
    return np.asarray(order[np.r_[True, -np.diff(logliks[order]) > _DISTINCT]])


@dataclass
class BatchBFGS:
    """Searches on their way, one a row. `inverses` are their estimates of minus the inverse Hessian."""

    points: Array
    logliks: Array
    gradients: Array
    inverses: Array
    lengths: Array
    iterations: Array

    @classmethod
    def at(cls, likelihood: Likelihood, points: Array) -> "BatchBFGS":
        """From those of the points that have a likelihood."""
        logliks, gradients = likelihood.with_gradients(points)
        valid = np.isfinite(logliks)
        inverses = np.array([_inverse(outer_product_information(likelihood, point)) for point in points[valid]])
        return cls(
            points[valid], logliks[valid], gradients[valid], inverses, np.ones(valid.sum()), np.zeros(valid.sum())
        )

    def refreshed(self, likelihood: Likelihood) -> "BatchBFGS":
        """Without the curvature learnt so far, which may be from far away."""
        return replace(BatchBFGS.at(likelihood, self.points), iterations=self.iterations)

    def best(self, count: int) -> "BatchBFGS":
        return self.taken(highest_distinct(self.logliks)[:count])

    def taken(self, rows: Array) -> "BatchBFGS":
        return BatchBFGS(*(getattr(self, field.name)[rows] for field in fields(self)))

    def joined(self, others: "BatchBFGS") -> "BatchBFGS":
        if not len(others.points):
            return self
        both = BatchBFGS(*(np.concatenate([getattr(self, f.name), getattr(others, f.name)]) for f in fields(self)))
        return both.best(len(both.points))

    @property
    def gains(self) -> Array:
        """What each expects from a full step."""
        return np.asarray(np.einsum("ri,rij,rj->r", self.gradients, self.inverses, self.gradients) / 2)

    def iterate(self, likelihood: Likelihood, evaluations: int, tolerance: float) -> None:
        """Each tries a step: it takes it and learns the curvature if that gains enough, and shortens it if not."""
        for _ in range(evaluations):
            rows = np.flatnonzero((self.gains > tolerance) & (self.lengths > 1e-9))
            if not len(rows):
                return
            directions = (self.inverses[rows] @ self.gradients[rows, :, None])[..., 0]
            lengths = np.minimum(self.lengths[rows], _LONGEST_MOVE / np.abs(directions).max(axis=1))
            moves = lengths[:, None] * directions
            expected = (moves * self.gradients[rows]).sum(axis=1)
            least = self.logliks[rows] + 1e-4 * expected
            logliks, gradients = likelihood.with_gradients(self.points[rows] + moves, least)
            good, shortfall = logliks > least, expected - (logliks - self.logliks[rows])
            self.lengths[rows] = np.where(good, 1, lengths * np.clip(expected / (2 * shortfall.clip(1e-300)), 0.1, 0.5))
            self._accept(rows[good], moves[good], logliks[good], gradients[good])

    def _accept(self, rows: Array, moves: Array, logliks: Array, gradients: Array) -> None:
        gradient_changes, inverses = self.gradients[rows] - gradients, self.inverses[rows]
        curvatures, predicted_moves = (
            (moves * gradient_changes).sum(axis=1),
            (inverses @ gradient_changes[..., None])[..., 0],
        )
        concave = curvatures > 1e-4 * (moves * self.gradients[rows]).sum(axis=1)
        weights = np.where(concave, 1 / np.where(concave, curvatures, 1), 0)[:, None, None]
        along, across = moves[:, :, None] * moves[:, None], moves[:, :, None] * predicted_moves[:, None]
        stretch = 1 + weights * (gradient_changes * predicted_moves).sum(axis=1)[:, None, None]
        self.inverses[rows] = inverses + weights * (stretch * along - across - across.swapaxes(1, 2))
        self.lengths[rows[~concave]] = 3  # where the slope does not fall, a longer step is worth trying
        self.points[rows] += moves
        self.logliks[rows], self.gradients[rows] = logliks, gradients
        self.iterations[rows] += 1


def converge(likelihood: Likelihood, search: BatchBFGS, rounds: int = 10, evaluations: int = 250) -> Optimum:
    """Take one search to the top, and confirm with the true Hessian that it is there."""
    gain = np.inf
    for _ in range(rounds):
        before = search.logliks[0]
        search.iterate(likelihood, evaluations, TOLERANCE / 20)
        if search.gains[0] > 100:  # it has stalled far from any top, where the Hessian is no guide
            fresh = search.refreshed(likelihood)
            search.inverses, search.lengths = fresh.inverses, fresh.lengths
            search.iterate(likelihood, evaluations, TOLERANCE / 20)
        point = search.points[0]
        scales = np.diag(outer_product_information(likelihood, point)) ** -0.5
        hessian = likelihood.hessian(point, scales)
        if not np.isfinite(hessian).all():
            break
        curvatures, axes = np.linalg.eigh(-hessian * np.outer(scales, scales))
        axes = axes * scales[:, None]
        search.inverses[0], search.lengths[0] = axes / np.maximum(np.abs(curvatures), 1e-6) @ axes.T, 1
        gain = float(search.gains[0])
        if curvatures[0] < -1e-2 and _leaves_saddle(likelihood, search, axes[:, 0]):
            gain = np.inf
        elif curvatures[0] < -0.03:
            gain = np.inf
            if not _moves(likelihood, search):
                break
        elif gain < TOLERANCE or (search.logliks[0] <= before and not _moves(likelihood, search)):
            break
    return Optimum(search.points[0].copy(), int(search.iterations[0]), gain)


def _moves(likelihood: Likelihood, search: BatchBFGS) -> bool:
    before = search.logliks[0]
    search.iterate(likelihood, 10, 0)
    return bool(search.logliks[0] > before)


def _leaves_saddle(likelihood: Likelihood, search: BatchBFGS, direction: Array) -> bool:
    """Step along a direction in which the likelihood curves upward, if that gains."""
    trials = search.points[0] + np.outer([3, -3, 1, -1, 0.3, -0.3], direction)
    logliks, gradients = likelihood.with_gradients(trials)
    best = logliks.argmax()
    if not logliks[best] > search.logliks[0] + TOLERANCE:
        return False
    search.points[0], search.logliks[0], search.gradients[0] = trials[best], logliks[best], gradients[best]
    return True
