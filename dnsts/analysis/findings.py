"""The findings of an analysis, in plain sentences."""

from collections.abc import Iterator

from dnsts.analysis._parts import Parts
from dnsts.core import timeline
from dnsts.core.tables.digits import p_equals
from dnsts.curves.loadings import FACTORS
from dnsts.models.two_stage.phi_grid import CRITERIA


def verdict(analysis: Parts) -> str:
    if analysis.check is not None:
        return analysis.check.verdict
    return f"These data cannot say whether the DNS model holds. {analysis._why_no_verdict}"


def findings(analysis: Parts) -> list[str]:
    sentences = [verdict(analysis), *analysis.hints, *(analysis.outlook.findings if analysis.outlook else ())]
    sentences += [*_stage_one(analysis), *_least_squares(analysis)]
    sentences += [*_unit_roots(analysis), *_dynamics(analysis), *_equal_roots(analysis)]
    if analysis.skipped:
        sentences.append(f"The data were too few for {len(analysis.skipped)} step(s). {analysis.skipped[0]}")
    return sentences


def _stage_one(analysis: Parts) -> Iterator[str]:
    fit = analysis.fit
    yield (
        f"Three factors fit {len(fit.panel.maturities)} maturities on {fit.factors['level'].count():,} dates "
        f"({timeline.span(fit.factors.index)}) with an RMSE of {100 * fit.rmse:.1f} basis points. "
        "On average the level is {:.2f}%, the slope {:.2f} and the curvature {:.2f}.".format(*fit.factors.mean())
    )
    yield fit._measurement.nature
    choice = f"φ = {fit.phi:.4g} " + (f"gives {CRITERIA[fit.criterion]}." if fit.criterion else "was fixed.")
    if refined := analysis.refined:
        choice += f" That is the edge of the grid; refining it gives φ = {refined.phi:.4f}."
    if (refined or fit).on_edge:
        choice += " The refined φ is on the limit of its range, so it is poorly identified."
    yield f"{choice} The factors, their dynamics and the model's forecast use {fit.phi:.4g}."
    yield from fit._unfitted_notes()


def _least_squares(analysis: Parts) -> Iterator[str]:
    estimate, test = analysis.phi_estimate, analysis.phi_stability
    if estimate is None:
        return
    sentence = (
        f"Least squares over the whole range give φ = {estimate.phi:.4f} (λ = {estimate.lam:.4f}) and an RMSE of "
        f"{100 * estimate.rmse:.1f} basis points; the tests of DNS use that φ."
    )
    if estimate.on_bound:
        sentence += " It is at an end of its range, so it is poorly identified."
    if test is not None:
        parts = estimate.subsamples["phi"]
        sentence += (
            f" In {len(parts)} parts of the sample it runs from {parts.min():.3f} to {parts.max():.3f}; that it is "
            f"constant is {test.verdict} at 5% ({p_equals(test.pvalue)})."
        )
    yield sentence


def _unit_roots(analysis: Parts) -> Iterator[str]:
    levels, changes = (
        details.xs("pp_c", level="test").drop(FACTORS).dropna(subset="pvalue")
        for details in (analysis.unit_roots, analysis.unit_roots_differences)
    )
    if changes.empty:
        return
    # Yields that start in different years meet different histories, so only those with one sample are counted.
    sample = levels.groupby("sample")["nobs"].sum().idxmax()
    alike = levels.index[levels["sample"] == sample]
    in_levels, in_changes = ((table["pvalue"].reindex(alike) <= 0.05).sum() for table in (levels, changes))
    sentence = (
        f"Of the {len(alike)} yield(s) observed from {timeline.in_words(sample)}, "
        "Phillips-Perron rejects a unit root at 5% in "
        f"{in_levels}, and in the first differences of {in_changes}. DNS implies none and all."
    )
    if len(alike) < len(levels):
        sentence += f" The other {len(levels) - len(alike)} have other samples, and are in the table."
    yield sentence


def _dynamics(analysis: Parts) -> Iterator[str]:
    if analysis.comparison:
        yield f"For the factors' dynamics, {analysis.comparison._headline}"
    if (test := analysis.restriction) is not None:
        yield (
            f"At φ = {analysis.fit.phi:.4g}, Alfaro's transition is {test.verdict} at 5% against a free VAR(1) "
            f"(bootstrap {p_equals(test.pvalue)}). The table's tests of Proposition 1 use the least-squares φ instead."
        )
    checks = analysis.residual_checks
    if checks is not None and (checks[["ljung_box_p", "arch_lm_p"]] <= 0.05).any(axis=None):
        yield (
            f"Of the factor model's three shocks, {(checks['ljung_box_p'] <= 0.05).sum()} are autocorrelated and "
            f"{(checks['arch_lm_p'] <= 0.05).sum()} have a changing variance, so read its intervals as approximate."
        )


def _equal_roots(analysis: Parts) -> Iterator[str]:
    for (name, q), wider in analysis.equal_roots.items():
        if q == 3 and (name, 2) in analysis.equal_roots:
            strict, profile = analysis.equal_roots[name, 2], analysis.profiles[name, 3]
            place = "includes" if profile.admits(analysis.fit.phi) else "excludes"
            yield (
                f"At {name}, the equal AR roots that DNS implies are {strict.verdict} at 5% (bootstrap p = "
                f"{strict.pvalue:.3f}); allowing for averaging or measurement error they are {wider.verdict} "
                f"({p_equals(wider.pvalue)}). {profile._headline} That set {place} this report's "
                f"φ = {analysis.fit.phi:.4g}."
            )
    if not all(test.rejected for test in analysis.equal_roots.values()):
        yield "One yield's ARIMA has little power against nearby models: not rejecting DNS does not confirm it."
