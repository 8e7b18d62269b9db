"""Alfaro, the DNS model for Chile: Tables 1 to 4 and Figures 1 to 4."""

from dataclasses import dataclass

import dnsts
from replication import dns_verdict, phi_grid
from replication.job import Job
from replication.page import Page
from replication.verdicts import ADDED, STAND_IN, Label, beside, published

START, END = "2005-01", "2010-04"
BUNDLED = Label(STAND_IN, "bundled US yields of the same months and maturities, which say nothing of Chile")


@dataclass(frozen=True)
class Market:
    """`number` is that of its first table and figure; `choices` are the values of φ that the paper's text names."""

    name: str
    number: int
    columns: dict[str, int]
    choices: dict[str, float]


# The paper's prime deposit rates are not public. The policy rate, a swap and the 1-year bonds stand in for them.
# The 6- and 12-month swaps cover under half of the sample, so they are left out.
PESOS = Market(
    "pesos",
    1,
    {"TPM": 1, "SPC_3M": 3, "BCP_1Y": 12, "BCP_2Y": 24, "BCP_5Y": 60, "BCP_10Y": 120},
    {"median_r2": 0.9, "iqr_r2": 0.8, "f_fail_5": 0.75, "worst_error": 0.9},
)
UF = Market(
    "UF",
    3,
    {"BCU_1Y": 12, "BCU_2Y": 24, "BCU_5Y": 60, "BCU_10Y": 120, "BCU_20Y": 240},
    dict.fromkeys(phi_grid.CRITERIA, 0.95),
)
DAILY_COLUMNS: dict[str, dict[str, int | None]] = {"pesos": {"TPM": 1, "BCP*": None}, "UF": {"BCU*": None}}


def run(job: Job) -> None:
    path = job.file("cl_monthly_2005_2010.csv", "Chile's yields are skipped and bundled US ones show the method")
    for market in (PESOS, UF):
        if path:
            panel = dnsts.read_yields(path, columns=market.columns, kind="par", sampling="average").select(START, END)
            label = Label(STAND_IN, f"Banco Central de Chile's {', '.join(market.columns)}, at par durations")
        else:
            panel = dnsts.datasets.us_monthly().select(START, END, maturities=market.columns.values())
            label = BUNDLED
        tables_and_figures(job.page, market, panel, label)
        if market is UF:
            shortest_at_one_month(job.page, panel, label)
        if path:
            dns_verdict.add(job, market.name, panel, Label(ADDED, "on the same stand-ins"))
    daily = job.file("cl_bcp_bcu_daily.csv", "the tests of DNS on the longer sample are skipped")
    if daily is None:
        return
    panels = {name: dnsts.read_yields(daily, columns=columns, kind="par") for name, columns in DAILY_COLUMNS.items()}
    label = Label(ADDED, "the central bank's daily series")
    for name, panel in panels.items():
        dns_verdict.add(job, f"{name} at month ends", panel, label)
    inflation = dnsts.breakevens(panels["pesos"].to_monthly(), panels["UF"].to_monthly())
    caption = "Peso less UF zero yields, from curves fitted to each month's means, in percent."
    job.page.table("Breakeven inflation", caption, label, next(iter(inflation.summary().tables.values())))
    job.page.figure("Breakevens through time", caption, label, inflation.plot())


def tables_and_figures(page: Page, market: Market, panel: dnsts.YieldPanel, label: Label) -> None:
    first, second = market.number, market.number + 1
    moments, errors = (published(f"alfaro_table{number}", index_col=0) for number in (first, second))
    scored = [int(months) for months in errors.columns[:-1] if int(months) in panel.maturities]
    model = dnsts.DNS(panel, durations="par")
    fit = model.fit(error_maturities=scored)
    singular = " Where φ is too small for these maturities, months are singular and ours are empty or absurd."
    page.table(
        f"Table {first}",
        f"The factors' mean, median and standard deviation in {market.name}, in percent."
        + singular * bool(fit.grid["n_unfitted"].any()),
        label,
        beside(moments, fit.grid),
    )
    for number, what, figure in (
        (first, "The monthly regressions' R²", phi_grid.r_squared_figure(fit)),
        (second, "Months whose F test is not significant", phi_grid.f_test_figure(fit)),
    ):
        page.figure(f"Figure {number}", f"{what}, in {market.name}, at each φ that fits every month.", label, figure)
    page.table(
        f"Table {second}",
        f"The largest absolute residual in {market.name} by maturity in months, in points. worst_error is their mean "
        f"over {', '.join(map(str, scored))} months.",
        label,
        beside(errors, fit.worst_errors.rename(columns=str).join(fit.grid["worst_error"])),
    )
    page.table(
        f"Choice of φ in {market.name}",
        "The text copy of the paper has no figures, so ours are compared with what its text says of them.",
        label,
        phi_grid.choices(model, market.choices, scored),
    )
    if label is BUNDLED:
        return
    means = ", ".join(f"{value:.2f}" for value in model.fit(phi=0.95).factors.mean())
    page.finding(
        f"For {market.name}, the stand-ins' mean level, slope and curvature at φ = 0.95 are ({means}), and their "
        f"median R² is highest at φ = {fit.phi:g}; the paper's is at {market.choices['median_r2']:g}."
    )


def shortest_at_one_month(page: Page, panel: dnsts.YieldPanel, label: Label) -> None:
    """Table 3 has moderate factors at every φ, which maturities of a year or more cannot give."""
    complete = dnsts.YieldPanel(panel.yields.dropna())
    durations = dnsts.DNS(complete, durations="par").fit(phi=0.95).durations.copy()
    durations[12] = 1.0
    page.table(
        "Table 3, with the shortest yield at one month",
        "The text says that the shortest UF rate has 12 months, where φⁿ⁻¹ all but vanishes for a small φ, so that "
        "slope and curvature explode. The printed ones do not: the slope is constant and the curvature shrinks with "
        "1 − φ. That is the pattern of a yield placed at one month, as the 1-year yield is here, on the "
        f"{len(complete.dates)} months that have it.",
        label,
        beside(published("alfaro_table3", index_col=0), dnsts.DNS(complete, durations=durations).fit().grid),
    )
