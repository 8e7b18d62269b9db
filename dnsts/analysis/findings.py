"""The findings of an analysis, in plain sentences."""

from collections.abc import Iterator

from dnsts.analysis._parts import Parts
from dnsts.core import timeline
from dnsts.core.tables.digits import p_equals
from dnsts.core.wording import counted
from dnsts.curves.loadings import FACTORS
from dnsts.models.two_stage.fit import DNSFit
from dnsts.models.two_stage.phi import PhiEstimate
from dnsts.models.two_stage.phi_grid import CRITERIA


def verdict(analysis: Parts) -> str:
    if analysis.check is not None:
        return analysis.check.verdict
    return f"These data cannot say whether the DNS model holds. {analysis._why_no_verdict}"


def findings(analysis: Parts) -> list[str]:
    sentences = [verdict(analysis), *analysis.hints, *(analysis.outlook.findings if analysis.outlook else ())]
    sentences += [*phi_stability(analysis), *paper_fit(analysis), *unit_roots(analysis)]
    return [*sentences, *dynamics(analysis), *equal_roots(analysis), *skipped(analysis)]


def skipped(analysis: Parts) -> Iterator[str]:
    if analysis.skipped:
        yield f"The data were too few for {counted(len(analysis.skipped), 'step')}, which the report lists."


def fit_in_words(fit: PhiEstimate | DNSFit) -> list[str]:
    interval = "" if isinstance(fit, DNSFit) else " (95% interval {:.3f} to {:.3f})".format(*fit.interval)
    return [
        f"Three factors describe each date's curve with a typical error of {100 * fit.rmse:.1f} basis points.",
        f"The decay is φ = {fit.phi:.3f}{interval}.",
    ]


def phi_stability(analysis: Parts) -> Iterator[str]:
    estimate, test = analysis.phi_estimate, analysis.phi_stability
    if estimate is not None and test is not None:
        parts = estimate.subsamples["phi"]
        yield (
            f"Estimated on {len(parts)} parts of the sample, φ runs from {parts.min():.3f} to {parts.max():.3f}. The "
            f"hypothesis that it is constant is {test.verdict} ({p_equals(test.pvalue)})."
        )


def paper_fit(analysis: Parts) -> Iterator[str]:
    fit, estimate = analysis.fit, analysis.phi_estimate
    if fit.criterion is None:
        choice = f"You fixed φ at {fit.phi:.4g}."
    else:
        choice = f"Alfaro's procedure picks the φ on a grid that gives {CRITERIA[fit.criterion]}, here {fit.phi:.4g}."
    if refined := analysis.refined:
        choice += f" That is the edge of the grid; refining it gives {refined.phi:.4f}."
    if (refined or fit).on_edge:
        choice += " The refined φ is on the limit of its range, so it is poorly identified."
    if estimate is not None and fit.criterion is not None:
        choice += (
            f" The main estimate, {estimate.phi:.3f}, differs because it minimises the squared errors over every φ"
        )
        choice += " and prices par yields as bonds." if estimate.panel.kind == "par" else "."
    yield choice
    yield (
        f"At φ = {fit.phi:.4g} the typical error is {100 * fit.rmse:.1f} basis points. On average the level is "
        "{:.2f}%, the slope {:.2f} and the curvature {:.2f}.".format(*fit.factors.mean())
    )
    yield fit._measurement.nature
    yield from fit._unfitted_notes()


def unit_roots(analysis: Parts) -> Iterator[str]:
    levels, changes = (
        details.xs("pp_c", level="test").drop(FACTORS).dropna(subset="pvalue")
        for details in (analysis.unit_roots, analysis.unit_roots_differences)
    )
    if changes.empty:
        return
    # Yields that start in different years meet different histories, so only those with one sample are counted.
    sample = levels.groupby("sample")["nobs"].sum().idxmax()
    alike = levels.index[levels["sample"] == sample]
    stationary, stationary_changes = (table["pvalue"].reindex(alike) <= 0.05 for table in (levels, changes))
    integrated = (~stationary & stationary_changes).sum()
    share = "All" if integrated == len(alike) > 1 else f"{integrated or 'None'} of the"
    sentence = (
        f"{share} {counted(len(alike), 'yield')} observed over {timeline.in_words(sample)} "
        f"{'behaves as if it' if integrated == 1 else 'behave as if they'} had one unit root, as the model implies "
        "(Phillips-Perron tests at the 5% level)."
    )
    if others := len(levels) - len(alike):
        sentence += f" The table also has {counted(others, 'yield')} with another sample."
    yield sentence


def dynamics(analysis: Parts) -> Iterator[str]:
    if analysis.comparison:
        yield analysis.comparison._headline
    if (test := analysis.restriction) is not None:
        yield (
            f"A likelihood-ratio test of Alfaro's transition at φ = {analysis.fit.phi:.4g} against a free VAR "
            f"{'rejects' if test.rejected else 'does not reject'} it ({p_equals(test.pvalue)}). The verdict's own test "
            "of the transition uses the best-fitting φ and is the more reliable, so go by it if the two disagree."
        )
    checks = analysis.residual_checks
    if checks is not None and (checks[["ljung_box_p", "arch_lm_p"]] <= 0.05).any(axis=None):
        yield (
            "The factors' shocks are autocorrelated or have a changing variance, so read that model's intervals as "
            "approximate."
        )


def equal_roots(analysis: Parts) -> Iterator[str]:
    for (name, q), wider in analysis.equal_roots.items():
        if q == 3 and (name, 2) in analysis.equal_roots:
            strict = analysis.equal_roots[name, 2]
            yield (
                f"For the {name} yield, the equal AR roots that the model implies are {strict.verdict} "
                f"({p_equals(strict.pvalue)}). With an extra MA term for averaging or measurement error, they are "
                f"{wider.verdict} ({p_equals(wider.pvalue)}). {analysis.profiles[name, 3]._headline}"
            )
    if not all(test.rejected for test in analysis.equal_roots.values()):
        yield "A test on one yield has little power, so not rejecting the model does not confirm it."
