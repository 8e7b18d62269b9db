"""The report of term premia, the shadow rate and breakevens."""

from collections.abc import Iterator

from dnsts.analysis.premia import PremiaAnalysis
from dnsts.core import timeline
from dnsts.report._page import Content, Section, provenance


def _sections(result: PremiaAnalysis) -> Iterator[Section]:
    if (acm := result.acm) is not None and (split := result.split) is not None:
        last = split.yields.dropna().index[-1]
        yield Section(
            "Adrian, Crump and Moench's model",
            [acm._description(), *acm.notes],
            {"The longest yield, split into expected short rates and a premium": split.plot()},
            {
                f"On {timeline.label(last, acm.panel.dates)}, in percent, by maturity in months": split.to_frame().loc[
                    last
                ]
            },
            {"Prices of risk": acm.prices_of_risk},
        )
    if (comparison := result.comparison) is not None:
        summary = comparison.summary()
        yield Section("Models compared", comparison._details, {summary.title: comparison.plot()}, summary.tables)
    if (shadow := result.shadow) is not None:
        summary, liftoff = shadow.summary(), shadow.liftoff(seed=result.options["seed"])
        yield Section(
            "The shadow rate",
            [*shadow._details(), *(() if result.unit_root is None else result.unit_root.notes)],
            {"The shadow rate, with its 90% band": shadow.plot()},
            summary.tables,
            {"Months until rates leave the bound": liftoff} if len(liftoff) else {},
        )
    if (inflation := result.breakevens) is not None:
        summary = inflation.summary()
        yield Section("Breakeven inflation", inflation._details, {"Breakevens": inflation.plot()}, summary.tables)


def content(result: PremiaAnalysis) -> Content:
    return Content(
        kind="premia",
        title="Term premia",
        subject=result.panel.name,
        findings=result.findings,
        sections=[*_sections(result), provenance(result.panel.summary().notes, result.options)],
        tables=result.tables(),
        facts={"data": {"name": result.panel.name}, "options": result.options, "skipped": result.skipped},
        inputs=result.files,
    )
