"""`analyze_premia`: term premia by several models, the shadow rate and breakevens, from one panel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import pandas as pd

from dnsts.analysis._skipped import Skipped
from dnsts.core import checks
from dnsts.core.diagnostics import Diagnostic, messages, of_parts
from dnsts.core.plotting import Ax, Figure
from dnsts.core.results import Result, Summary
from dnsts.core.silencing import silenced
from dnsts.core.tables.digits import p_equals
from dnsts.errors import DnstsWarning, EstimationError, InputError
from dnsts.evaluation.premia import PremiumComparison, compare_premia
from dnsts.indicators.inflation import Breakevens, breakevens
from dnsts.io.formats.file_kinds import Source, files_among
from dnsts.io.reader import Yields, as_panel
from dnsts.io.surveys import read_surveys
from dnsts.models import registry
from dnsts.models.acm.fit import ACMFit
from dnsts.models.acm.model import ACM
from dnsts.models.affine.fit import AffineFit
from dnsts.models.affine.model import AffineModel
from dnsts.models.affine.nelson_siegel import NelsonSiegelTest
from dnsts.models.shadow.fit import ShadowRateFit
from dnsts.models.shadow.model import ShadowRate
from dnsts.panel import YieldPanel, at_frequency, maturity_label, nearest_maturities
from dnsts.projection.premium import TermPremium
from dnsts.timeseries.hypothesis import HypothesisTest

_NEAR_BOUND, _MOST_AFFINE_MATURITIES = 0.5, 40
_RIVALS_MONTHS = (3, 6, 12, 24, 36, 60, 84, 120)


@dataclass(frozen=True, eq=False, repr=False)
class PremiaAnalysis(Result):
    """The result of `analyze_premia`. A part that could not be estimated is None, and `skipped` says why.

    Attributes
    ----------
    panel, options, files
        The nominal yields, the arguments that were used, and the paths that were read.
    acm, split
        The fit of the ACM model, and its term premia with bands at each whole year of maturity.
    daily
        For a daily panel, ACM's term premia on every day.
    real_time
        ACM's term premia as they would have been estimated in each month, from the data up to then.
    comparison
        The premium at the longest maturity, according to each model.
    shadow, unit_root
        The shadow-rate model, and its test of Alfaro's unit root.
    breakevens
        Breakeven inflation, if real yields were given.
    skipped
        Why each missing part could not be estimated.
    affine, nelson_siegel
        The affine model with free roots, and its test of Nelson and Siegel's.
    """

    panel: YieldPanel
    acm: ACMFit | None
    split: TermPremium | None
    daily: TermPremium | None
    real_time: TermPremium | None
    comparison: PremiumComparison | None
    shadow: ShadowRateFit | None
    unit_root: HypothesisTest | None
    breakevens: Breakevens | None
    skipped: Mapping[str, str]
    options: Mapping[str, Any]
    files: tuple[str, ...]
    affine: AffineFit | None = None
    nelson_siegel: NelsonSiegelTest | None = None

    @property
    def findings(self) -> list[str]:
        """The main results in sentences."""
        sentences: list[str] = []
        if self.acm is not None and self.split is not None:
            sentences += [self.acm._headline(self.split), self.acm._sensitivity()]
        if self.comparison is not None:
            sentences.append(self.comparison._headline)
        if self.shadow is not None:
            sentences += self.shadow._findings()
        if (test := self.unit_root) is not None:
            sentences.append(f"A unit root in its pricing dynamics is {test.verdict} ({p_equals(test.pvalue)}).")
        if self.nelson_siegel is not None:
            sentences.append(self.nelson_siegel._headline)
        if self.breakevens is not None:
            sentences.append(self.breakevens._headline)
        sentences += messages(self.diagnostics)
        return sentences + self._left_out

    @property
    def _left_out(self) -> list[str]:
        return [f"{part} was left out. {reason}" for part, reason in self.skipped.items()]

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The reasons to doubt any of its estimates."""
        return of_parts(self.acm, self.split, self.real_time, self.shadow, self.affine)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        tables = {}
        for name, split in (("premia", self.split), ("daily_premia", self.daily), ("real_time_premia", self.real_time)):
            if split is not None:
                tables[name] = split.to_frame()
        if self.acm is not None and self.split is not None:
            years = self.split.yields.columns
            forwards = {
                f"{maturity_label(start)} to {maturity_label(end)}": self.split.forward(start, end)
                for start, end in pairwise(years)
            }
            tables["forward_premia"] = pd.DataFrame(forwards)
            tables["expected_returns"] = self.acm.expected_returns[years]
            tables["prices_of_risk"] = self.acm.prices_of_risk.rename_axis("factor")
        if self.comparison is not None:
            tables |= {"premia_by_model": self.comparison.premia, "models": self.comparison.table}
        if (shadow := self.shadow) is not None:
            tables["shadow_rate"] = pd.concat([shadow.shadow_rate, shadow.interval(), shadow.lower_bound], axis=1)
            tables["liftoff"] = shadow.liftoff(seed=self.options["seed"])
        if (test := self.nelson_siegel) is not None:
            tables |= {"nelson_siegel_tests": test.table, "nelson_siegel_chain": test.chain}
        if self.breakevens is not None:
            tables["breakevens"] = self.breakevens.to_frame()
        return {name: table for name, table in tables.items() if len(table)}

    def summary(self) -> Summary:
        tables = {} if self.comparison is None else {self.comparison.summary().title: self.comparison.table}
        return Summary(f"Term premia of {self.panel.name}", self.findings, tables)

    def plot(self, *, ax: Ax = None) -> Figure:
        """Draw each model's premia. If there are none, draw the shadow rate or the breakevens."""
        parts: list[Any] = [self.comparison, self.shadow, self.breakevens]
        return next(part for part in parts if part is not None).plot(ax=ax)


def _alike(nominal: YieldPanel, real: YieldPanel) -> tuple[YieldPanel, YieldPanel]:
    """If one is monthly, the other is sampled in the same way."""
    monthly = next((one for one in (nominal, real) if one.step_months == 1), None)
    how = "native" if monthly is None else "mean" if monthly.sampling == "average" else "last"
    return at_frequency(nominal, how), at_frequency(real, how)


def _other_models(model: ACM, chosen: ACMFit, seed: int) -> dict[str, Callable[[], Any]]:
    """ACM with each treatment of its VAR that the leading one lacks, and the registry's rivals on its zero yields."""
    others: dict[str, Callable[[], Any]] = {}
    if chosen.bias_correction or chosen.surveys is not None:
        others["ACM"] = model.fit
    if not chosen.bias_correction or chosen.surveys is not None:
        others["ACM, bias corrected"] = lambda: model.fit(bias_correction=True, seed=seed)
    zero_yields = YieldPanel(
        chosen.grid[[month for month in _RIVALS_MONTHS if month <= model.longest]],
        kind="zero",
        compounding="continuous",
    )
    for family in registry.FAMILIES:
        others |= {
            label: partial(family.spec_class(**fixed).fit, zero_yields) for label, fixed in family.premia.items()
        }
    return others


def _affine(panel: YieldPanel) -> AffineFit:
    """On the yields as they came, and only if its roots can be believed."""
    if len(panel.maturities) > _MOST_AFFINE_MATURITIES:
        panel = panel.select(maturities=nearest_maturities(panel.maturities, _RIVALS_MONTHS))
    with silenced(DnstsWarning):
        fit = AffineModel(panel).fit()
    if doubts := [one for one in fit.diagnostics if one.code in ("odd_root", "not_converged", "poor_fit")]:
        raise EstimationError(doubts[0].message)
    return fit


def analyze_premia(
    panel: Yields,
    *,
    real: Yields | None = None,
    surveys: Source | None = None,
    funds_rate: pd.Series | None = None,
    bias_correction: bool = False,
    n_factors: int = 5,
    longest: int | None = None,
    real_time: bool = False,
    shadow: bool | None = None,
    lower_bound: float | pd.Series | None = None,
    level: float = 0.9,
    reps: int = 499,
    seed: int = 0,
    n_jobs: int | None = None,
) -> PremiaAnalysis:
    """Estimate term premia by several models, as `dnsts premia` does.

    The ACM model leads, and its premia have bands. The result adds a shadow rate if yields came near zero, and
    breakeven inflation if you give real yields.

    Parameters
    ----------
    panel
        Nominal yields.
    real
        Real yields, for `breakevens`.
    surveys, funds_rate, bias_correction, n_factors, longest
        As in `ACM` and `ACM.fit`.
    real_time
        Also estimate ACM afresh in each month of the second half of the sample.
    shadow, lower_bound
        Whether to fit `ShadowRate`, and its bound. By default it is fitted if a bound is given, or if some yield
        was under 0.5% in twelve months or more.
    level, reps, seed, n_jobs
        The coverage of the bands, the number of bootstrap draws, their seed, and the number of worker processes.

    Returns
    -------
    PremiaAnalysis

    Examples
    --------
    >>> import dnsts
    >>> result = analyze_premia(dnsts.datasets.us_monthly().select("1982", "2007"), reps=99)
    >>> result.comparison.premia.columns.tolist()
    ['ACM', 'ACM, bias corrected', 'DNS, VAR(1)', 'DNS, random walks', 'Affine']

    References
    ----------
    Adrian, Crump and Moench (2013), Journal of Financial Economics.

    Bauer, Rudebusch and Wu (2012), Journal of Business and Economic Statistics.

    Wu and Xia (2016), Journal of Money, Credit and Banking.
    """
    panel, skipped = as_panel(panel), Skipped()
    checks.between("level", level, 0, 1)
    if shadow is False and lower_bound is not None:
        raise InputError("A lower_bound is for the shadow rate, which was switched off; drop one of the two.")
    table = None if surveys is None else read_surveys(surveys)

    attempt = skipped.attempt
    inflation = None if real is None else breakevens(*_alike(panel, as_panel(real)))
    model = ACM(panel, n_factors=n_factors, longest=longest, funds_rate=funds_rate)
    acm = attempt("ACM", lambda: model.fit(bias_correction=bias_correction, surveys=table, seed=seed))
    split = daily = past = None
    models: dict[str, Any] = {}
    if acm is not None:
        years = sorted({*range(12, model.longest + 1, 12), model.longest})
        split = models[acm.name] = acm.term_premium(years, level=level, reps=reps, seed=seed, n_jobs=n_jobs)
        if panel.step_months < 1:
            daily = acm.term_premium(years, on=panel)
        if real_time:
            each_month = partial(
                model.real_time, maturities=years, bias_correction=bias_correction, surveys=table, seed=seed
            )
            past = attempt("Real time", partial(each_month, n_jobs=n_jobs))
            models["ACM in real time"] = past
        with silenced(DnstsWarning):  # the leading model has warned of whatever these share with it
            models |= {name: attempt(name, work) for name, work in _other_models(model, acm, seed).items()}
    if shadow is None:
        shadow = lower_bound is not None or (model.panel.yields.min(axis=1) < _NEAR_BOUND).sum() >= 12
    bounded = attempt("The shadow rate", lambda: ShadowRate(panel, lower_bound=lower_bound).fit()) if shadow else None
    test = None if bounded is None else attempt("The unit-root test", bounded.unit_root_test)
    affine = None if acm is None else attempt("The affine model", _affine, model.panel)
    roots = None if affine is None else attempt("The test of Nelson-Siegel", affine.nelson_siegel_test, seed=seed)
    models |= {"Shadow rate": bounded, "Affine": affine}
    models = {name: one for name, one in models.items() if one is not None}
    if not models and inflation is None:
        raise EstimationError(dict(skipped.steps)["ACM"])
    options = {"bias_correction": bias_correction, "surveys": table is not None, "funds_rate": funds_rate is not None}
    return PremiaAnalysis(
        panel=panel,
        acm=acm,
        split=split,
        daily=daily,
        real_time=past,
        comparison=compare_premia(models, model.longest) if models else None,
        shadow=bounded,
        unit_root=test,
        breakevens=inflation,
        skipped=dict(skipped.steps),
        options={
            **options,
            "n_factors": n_factors,
            "longest": model.longest,
            "level": level,
            "reps": reps,
            "seed": seed,
        },
        files=(*panel.files, *getattr(real, "files", ()), *files_among(surveys)),
        affine=affine,
        nelson_siegel=roots,
    )
