"""One-step estimation of the DNS model by the Kalman filter."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc, fdtri

from dnsts.core import checks, limits, timeline
from dnsts.core.diagnostics import warn_of
from dnsts.curves.loadings import FORMS, given_phi
from dnsts.errors import EstimationError, InputError
from dnsts.io.reader import Yields, as_panel
from dnsts.models.macro import macro_by_step, require_moving_macro
from dnsts.models.statespace import _data, _diagnostics, _parameters, _search
from dnsts.models.statespace._ascent import BatchBFGS, Optimum, converge
from dnsts.models.statespace._likelihood import Likelihood, likelihood_of
from dnsts.models.statespace._starts import TwoStageStarts
from dnsts.models.statespace._structure import ARBITRAGE_FREE, ERRORS, MOVING_DYNAMICS, STRUCTURES, VARIANCES, Structure
from dnsts.models.statespace.fit import StateSpaceFit
from dnsts.models.statespace.moving_decay import fit_class, least_error
from dnsts.models.two_stage.phi import phi_or
from dnsts.panel import check_nature
from dnsts.timeseries.hypothesis import LEVELS, HypothesisTest, outcome


class StateSpaceDNS:
    """The DNS model in state-space form, whose factors and dynamics are estimated together by maximum likelihood.

    The yields are loadings(φ) × factors + errors, and the factors have first-order dynamics.

    Parameters
    ----------
    panel
        The yields, with any pattern of missing cells.
    dynamics
        "var", "ar" (own lags, correlated shocks), "independent" (own lags, independent shocks) or "rw"; "alfaro", with
        the same φ in the loadings and the transition; or the arbitrage-free "afns" (independent factors) or
        "afns_correlated". A factor with a unit root starts diffuse.
    form
        "discrete" or "continuous" loadings. The default is discrete, and for AFNS and Svensson continuous.
    means
        For "alfaro": let slope and curvature revert to free means, in place of zero.
    errors
        "white", or "ar1" for errors that persist as real ones do.
    variances
        The variances of the errors: "free" at each maturity, one "common" to all, or "smooth" in maturity.
    kind, sampling
        "par" prices the yields as bonds, and "average" takes them as means of a process in continuous time.
        With ``errors="ar1"`` they default to the panel's own; with white errors, to "zero" and "point".
    shape
        "nelson_siegel", or "svensson" for a fourth factor with a second hump at longer maturities.
    macro
        Further variables by date. They follow the factors in the state, are measured without error and may have gaps.
    decay
        "constant", or "moving" to make log λ a fourth variable of the dynamics, which gives a `MovingDecayFit`. That
        takes "var", "ar" or "independent" dynamics, continuous loadings and white errors.

    Examples
    --------
    >>> import dnsts
    >>> panel = dnsts.theory.simulate(120, phi=0.9, measurement_sd=0.05, measurement_ar=0.7).panel
    >>> round(StateSpaceDNS(panel, "ar", errors="ar1").fit().phi, 2)
    0.9

    References
    ----------
    Diebold, Rudebusch and Aruoba (2006), Journal of Econometrics.

    Christensen, Diebold and Rudebusch (2011), Journal of Econometrics.

    Koopman, Mallee and van der Wel (2010), Journal of Business and Economic Statistics.
    """

    def __init__(
        self,
        panel: Yields,
        dynamics: str = "var",
        *,
        form: str | None = None,
        means: bool = False,
        errors: str = "white",
        variances: str = "free",
        kind: str | None = None,
        sampling: str | None = None,
        shape: str = "nelson_siegel",
        macro: pd.DataFrame | None = None,
        decay: str = "constant",
    ) -> None:
        checks.choice("dynamics", dynamics, STRUCTURES)
        checks.choice("errors", errors, ERRORS)
        checks.choice("variances", variances, VARIANCES)
        checks.choice("shape", shape, ("nelson_siegel", "svensson"))
        check_nature(kind, sampling)
        checks.choice("decay", decay, ("constant", "moving"))
        if decay == "moving":
            checks.choice("dynamics, with a moving decay,", dynamics, MOVING_DYNAMICS)
            if errors != "white" or sampling == "average" or shape == "svensson" or macro is not None:
                raise InputError(
                    "A moving decay cannot be combined with AR(1) errors, period means, Svensson's shape or macro "
                    "variables; leave those out, or keep the decay constant."
                )
        forms = FORMS[1:] if dynamics in ARBITRAGE_FREE or shape == "svensson" or decay == "moving" else FORMS
        checks.choice("form", form, (None, *forms))
        if means and dynamics != "alfaro":
            raise InputError('means applies to the "alfaro" dynamics only.')
        if shape == "svensson" or macro is not None:
            checks.choice(
                "dynamics, with a fourth factor or macro variables,", dynamics, ("var", "ar", "independent", "rw")
            )
        panel = as_panel(panel)
        self.panel, self.dynamics, self.form, self.means = panel, dynamics, form or forms[0], means
        self.errors, self.variances, self.shape, self.decay = errors, variances, shape, decay
        self.kind = kind or (panel.kind if errors == "ar1" else None)
        self.sampling = sampling or (panel.sampling if errors == "ar1" else None)
        self.macro = None if macro is None else require_moving_macro(macro_by_step(panel, macro))
        if (empty := panel.yields.columns[panel.yields.count() < 3]).size:
            raise EstimationError(f"The {empty[0]:g}-month yield has under 3 values; leave it out with panel.select().")
        if shape == "svensson" and len(panel.maturities) < 5:
            raise EstimationError("Svensson's four factors need five maturities.")
        if decay == "moving" and len(panel.maturities) < 5:
            raise EstimationError("A moving decay needs five maturities; keep it constant.")

    def _prepared(self, phi: float | None) -> tuple[Likelihood, _data.InitialEstimates]:
        panel, par_phi = self.panel, None
        if phi is not None and self.decay == "moving":
            raise InputError("A moving decay cannot be fixed; leave out phi and lam, or keep the decay constant.")
        if self.kind == "par":
            par_phi = phi_or(replace(panel, kind="par"), phi or 0.95)
        data = _data.observations(panel, par_phi, self.macro, self.dynamics in ARBITRAGE_FREE).to_numpy()
        count = len(panel.maturities)
        full = STRUCTURES[self.dynamics][0] == "full"
        initial = _data.initial_estimates(data[:, :count], panel.maturities, self.form, phi, full=full)
        macro = pd.DataFrame() if self.macro is None else self.macro
        floor = 0.01 * initial.rmse
        if self.decay == "moving" and self.variances != "common":
            floor = least_error(replace(panel, kind=self.kind))
        structure = Structure(
            dynamics=self.dynamics,
            form=self.form,
            means=self.means,
            separate_phi=False,
            fixed_phi=phi,
            step=panel.step_months,
            months=panel.maturities.tolist(),
            errors=self.errors,
            variances=self.variances,
            averaged=self.sampling == "average",
            svensson=self.shape == "svensson",
            par_phi=par_phi,
            macro=list(macro),
            macro_scales=[float(macro[name].dropna().diff().std()) for name in macro],
            floor=max(floor, 1e-4 * initial.scale),
            centre=initial.centre + [0.0] * (self.shape == "svensson"),
            diffuse=1e4 * initial.scale**2,
            moving_decay=self.decay == "moving",
        )
        return likelihood_of(data, structure), initial

    def fit(
        self,
        *,
        phi: float | None = None,
        lam: float | None = None,
        search: bool = True,
        start: StateSpaceFit | Mapping[str, float] | pd.Series | None = None,
        seed: int = 0,
        effort: int = 1,
    ) -> StateSpaceFit:
        """Maximise the likelihood, searching among its optima for the highest. A degenerate fit gives a warning.

        Parameters
        ----------
        phi, lam
            Give either one to fix the decay: φ, or λ = −log φ, per month.
        search
            If False, only the optimum next to the two-stage estimates is found, which is about ten times faster.
        start
            Another fit, or some or all parameters by their names in `params`. Only the optimum next to it is found.
        seed, effort
            The seed of the random starts, and a multiplier on the number of starts.
        """
        phi = given_phi(phi, lam)
        checks.integer("seed", seed)
        checks.integer("effort", effort, 1, limits.EFFORT)
        fit = self._fit(phi, search, start, seed, effort)
        warn_of(fit.diagnostics)
        return fit

    def _fit(
        self,
        phi: float | None,
        search: bool = True,
        start: StateSpaceFit | Mapping[str, float] | pd.Series | None = None,
        seed: int = 0,
        effort: int = 1,
    ) -> StateSpaceFit:
        likelihood, initial = self._prepared(None if phi is None else checks.between("phi", phi, 0, 1))
        structure, stages = likelihood.structure, TwoStageStarts(likelihood.data, likelihood.structure)
        if start is None:
            first = stages.point(stages.parts(initial.phi, np.ones(len(structure.months))))
        else:
            first = _point_of(start, structure, stages, initial.phi)
        if search and start is None:
            optima = _search.search(likelihood, stages, first, initial.phi, seed, effort)
        else:
            optima = _local(likelihood, first)
        if not optima:
            where = "the two-stage estimates; try other dynamics" if start is None else "start; make it stationary"
            raise EstimationError(f"The likelihood cannot be evaluated at {where}.")
        fit = fit_class(structure.moving_decay)._at(
            self.panel, structure, optima, macro=self.macro, likelihood=likelihood
        )
        return replace(fit, _two_stage_rmse=initial.rmse)

    def cross_equation_test(self, *, search: bool = True) -> HypothesisTest:
        """The likelihood-ratio test that the φ of the loadings is the φ of Alfaro's transition.

        The ratio is divided by how much the sandwich variance of the two φs' difference exceeds the model's own, which
        allows for persistent errors and changing volatility. Unless they were given, `kind` and `sampling` are the
        panel's, since averaging biases the transition's φ. `search` is that of `fit`.
        """
        if self.dynamics != "alfaro":
            raise InputError('The cross-equation restriction is that of dynamics="alfaro".')
        model = copy.copy(self)
        model.kind, model.sampling = self.kind or self.panel.kind, self.sampling or self.panel.sampling
        null = model.fit(search=search)
        likelihood = Likelihood(null._likelihood.data, replace(null._structure, separate_phi=True))
        optima = _local(likelihood, np.r_[null._optimum.point[0], null._optimum.point])
        free = StateSpaceFit._at(self.panel, likelihood.structure, optima, likelihood=likelihood)
        # On the parameters' own scale the difference keeps a variance even where one φ nears a limit.
        uncertainty, gap = free._uncertainty, np.r_[1, -1, np.zeros(free.n_params - 2)]
        weights = gap @ uncertainty.point_covariance
        robust, degrees = uncertainty.robust(weights @ likelihood.scores(free._optimum.point))
        inflation = robust**2 / (weights @ gap)
        if not np.isfinite(inflation):
            raise EstimationError('The fit with two φs is degenerate; try variances="common".')
        ratio = max(0.0, 2 * (free.loglik - null.loglik))
        notes = [
            f"Left free, the loadings give φ = {free.phi:.4f} and the transition {free.params['transition_phi']:.4f}.",
            f"The likelihood ratio, {ratio:.2f}, is divided by {inflation:.2f} to allow for serial correlation and "
            f"changing variances, and compared with F(1, {degrees}).",
            *null._data_notes,
        ]
        if not (null.converged and free.converged):
            notes.append("One of the two fits did not converge.")
        critical = fdtri(1, degrees, 1 - np.array(list(LEVELS.values())))
        return HypothesisTest(
            name="Alfaro's cross-equation restriction",
            null=f"the loadings and the transition have one φ ({null.phi:.4f})",
            lags=1,
            _calibration="cross_equation",
            nobs=null.nobs,
            sample=timeline.sample(self.panel.dates),
            notes=(*notes, *_diagnostics.persistence(null._structure, null.residuals)),
            **outcome(ratio / inflation, fdtrc(1, degrees, ratio / inflation), critical),
        )


def _local(likelihood: Likelihood, point: checks.Array) -> list[Optimum]:
    searches = BatchBFGS.at(likelihood, point[None])
    return [converge(likelihood, searches)] if len(searches.points) else []


def _point_of(
    start: StateSpaceFit | Mapping[str, float] | pd.Series, structure: Structure, stages: TwoStageStarts, phi: float
) -> checks.Array:
    """What the start leaves open comes from two stages, at the start's φ."""
    if not isinstance(start, StateSpaceFit | Mapping | pd.Series):
        raise InputError("start must be a fit, or parameters by their names in params.")
    given = dict((start.params if isinstance(start, StateSpaceFit) else start).items())
    phi = checks.between("start['phi']", given.get("phi", phi), 0, 1)
    default = stages.point(stages.parts(phi, np.ones(len(structure.months))))
    # A fit may be of another model, and a row of its optima holds more than parameters.
    own = _parameters.named(structure, default[None]).columns
    spare = [name for name in given if name not in own] if isinstance(start, StateSpaceFit) else ["loglik", "converged"]
    return _parameters.point_from(structure, {name: given[name] for name in given if name not in spare}, default)
