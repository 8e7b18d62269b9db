"""The findings of an analysis, in plain sentences."""

from collections.abc import Iterator

from dnsts import _time
from dnsts.analysis._parts import Parts
from dnsts.curves.loadings import FACTORS
from dnsts.dns._grid import CRITERIA


def findings(analysis: Parts) -> list[str]:
    sentences = [*_stage_one(analysis), *_unit_roots(analysis), *_dynamics(analysis), *_equal_roots(analysis)]
    if analysis.forecast:
        sentences.append(analysis.forecast.summary().notes[0])
    if analysis.skipped:
        sentences.append(f"The data were too few for {len(analysis.skipped)} step(s). {analysis.skipped[0]}")
    return sentences


def _stage_one(analysis: Parts) -> Iterator[str]:
    fit = analysis.fit
    yield (
        f"Three factors fit {len(fit.panel.maturities)} maturities on {fit.factors['level'].count():,} dates "
        f"({_time.span(fit.factors.index)}) with an RMSE of {100 * fit.rmse:.1f} basis points. "
        "On average the level is {:.2f}%, the slope {:.2f} and the curvature {:.2f}.".format(*fit.factors.mean())
    )
    choice = f"φ = {fit.phi:.4g} " + (f"gives {CRITERIA[fit.criterion]}." if fit.criterion else "was fixed.")
    if refined := analysis.refined:
        choice += (
            f" That is the edge of the grid; refining it gives φ = {refined.phi:.4f} "
            f"(RMSE {100 * refined.rmse:.1f} basis points). The results below use {fit.phi:g}."
        )
    if (refined or fit).on_edge:
        choice += " The refined φ is on the limit of its range, so it is poorly identified."
    yield choice
    for reason, count in fit.unfitted.value_counts().items():
        yield f"{count:,} date(s) have no factors: {reason}."


def _unit_roots(analysis: Parts) -> Iterator[str]:
    levels, changes = (
        details["pvalue"].xs("pp_c", level="test").drop(FACTORS).dropna()
        for details in (analysis.unit_roots, analysis.unit_roots_differences)
    )
    if len(changes):
        yield (
            f"At 5%, Phillips-Perron rejects a unit root in {(levels <= 0.05).sum()} of {len(levels)} yields and in "
            f"{(changes <= 0.05).sum()} of {len(changes)} first differences. DNS implies none and all."
        )


def _dynamics(analysis: Parts) -> Iterator[str]:
    if analysis.comparison:
        yield f"For the factors' dynamics, {analysis.comparison.summary().notes[0]}"
    if test := analysis.restriction:
        yield (
            f"Alfaro's restricted transition is {test.verdict} at 5% against a free VAR(1) "
            f"(bootstrap p = {test.pvalue:.3f})."
        )
    checks = analysis.residual_checks
    if checks is not None and (checks[["ljung_box_p", "arch_lm_p"]] <= 0.05).any(axis=None):
        yield (
            f"Of the forecasting model's three shocks, {(checks['ljung_box_p'] <= 0.05).sum()} are autocorrelated and "
            f"{(checks['arch_lm_p'] <= 0.05).sum()} have a changing variance, so read its intervals as approximate."
        )


def _equal_roots(analysis: Parts) -> Iterator[str]:
    for (name, q), wider in analysis.equal_roots.items():
        if q == 3:
            strict = analysis.equal_roots[name, 2]
            yield (
                f"At {name}, the equal AR roots that DNS implies are {strict.verdict} at 5% (bootstrap p = "
                f"{strict.pvalue:.3f}); allowing for averaging or measurement error they are {wider.verdict} "
                f"(p = {wider.pvalue:.3f}). {analysis.profiles[name, 3].summary().notes[0]}"
            )
    if not all(test.rejected for test in analysis.equal_roots.values()):
        yield "One yield's ARIMA has little power against nearby models: not rejecting DNS does not confirm it."
