"""`dnsts analyze`."""

import warnings
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options
from dnsts.cli._screen import Screen

_MANY_MATURITIES = 40


def _durations(choice: str, date_order: str | None, maturity_unit: str | None) -> Any:
    if choice in ("par", "none"):
        return None if choice == "none" else choice
    if not Path(choice).is_file():
        raise dnsts.InputError(f"--durations takes par, none or a file; there is no file {choice}.")
    with warnings.catch_warnings():  # these are months, so checks on the size of a yield do not apply
        warnings.simplefilter("ignore", dnsts.OutlierWarning)
        return dnsts.read_yields(choice, date_order=date_order, maturity_unit=maturity_unit, unit="percent").yields


def _show(part: Any, screen: Screen, report: Any) -> None:
    from dnsts.analysis.findings import fit_in_words

    if isinstance(part, dnsts.Analysis):
        report.draw_ahead(part)
    elif isinstance(part, dnsts.Forecast):
        screen.forecast(part, "Forecast")
    else:
        screen.part("Fit", fit_in_words(part))


def _show_verdict(analysis: "dnsts.Analysis", screen: Screen) -> None:
    from dnsts.analysis.findings import skipped

    heading = "Does the dynamic Nelson-Siegel model hold?"
    if analysis.check is None:
        screen.part(heading, [analysis.verdict, *analysis.hints, *skipped(analysis)])
    else:
        table = analysis.check.parts.set_index("title")[["reading"]].set_axis([""], axis=1).rename_axis(None)
        screen.part(heading, [*analysis.hints, *skipped(analysis)], table)


@_options.reads_yields
def analyze(
    context: typer.Context,
    files: Annotated[list[Path] | None, Argument(help="Yield files; the bundled US sample if none.")] = None,
    out: _options.Out = Path("dnsts-output"),
    workbook: _options.Workbook = False,
    verbose: _options.Verbose = False,
    shade: _options.Shade = None,
    maturities: Annotated[str | None, Option(help="The maturities to keep, in months: 3,12,60,120.")] = None,
    frequency: Annotated[str, Option(help="Daily data by month (mean, last, pooled) or as is (native).")] = "mean",
    durations: Annotated[
        str | None,
        Option(help="par, none, or a file of months. Default: par for the bundled sample or --kind par, else none."),
    ] = None,
    form: Annotated[str, Option(help="The loadings: discrete or continuous.")] = "discrete",
    phi: Annotated[float | None, Option(help="Fix phi, per month.")] = None,
    lam: _options.Lam = None,
    grid: Annotated[str | None, Option(help="Values of phi. Default: 0.05:0.95:0.05.")] = None,
    criterion: Annotated[
        str, Option(help="median_r2, iqr_r2, f_fail_5, f_fail_10, worst_error or rmse.")
    ] = "median_r2",
    refine: Annotated[bool, Option("--refine", help="Refine phi beyond the grid, and use that value.")] = False,
    dynamics: Annotated[str, Option(help="The model that forecasts: rw, ar, var, vecm or alfaro.")] = "var",
    lags: Annotated[int, Option(help="The order of the AR and VAR models.")] = 1,
    horizon: Annotated[int, Option(help="Steps to forecast.")] = 12,
    max_order: Annotated[int, Option(help="The largest p and q of the ARMA tables; 0 for none.")] = 4,
    reps: Annotated[
        int | None, Option(help="Draws of the equal-root bootstrap; 0 for none. Default: up to 99.")
    ] = None,
    bootstrap_maturities: Annotated[str | None, Option(help="In months. Default: those nearest 3 and 120.")] = None,
    test_maturities: Annotated[
        str | None, Option(help="Test only these months, as 3,12,60,120; the verdict needs four. Default: all.")
    ] = None,
    seed: _options.Seed = 0,
    jobs: _options.Jobs = -1,
) -> None:
    """Say whether the DNS model holds; fit its factors, their dynamics and a forecast; and write a report."""
    from dnsts.core.parallel import prepare_helper

    prepare_helper("dnsts.timeseries.arma.arima:load_kernel", jobs)
    given, screen = context.params, Screen(context)
    panel = _options.read_files(files, context)
    panel = panel.select(given["start"], given["end"], maturities=_options.numbers("--maturities", maturities))
    if len(panel.maturities) > _MANY_MATURITIES and test_maturities is None:
        typer.echo(
            f"Testing each of {len(panel.maturities)} maturities takes a while. "
            "--test-maturities 3,12,24,60,120 would test only those.",
            err=True,
        )
    screen.reading(panel)
    report = screen.report([durations] if durations else [], jobs)
    usual = "none" if files and given["kind"] != "par" else "par"
    analysis = dnsts.analyze(
        panel,
        durations=_durations(durations or usual, given["date_order"], given["maturity_unit"]),
        frequency=frequency,
        form=form,
        phi=phi,
        lam=lam,
        grid=_options.numbers("--grid", grid),
        criterion=criterion,
        refine=refine,
        dynamics=dynamics,
        lags=lags,
        horizon=horizon,
        max_order=max_order,
        reps=reps,
        bootstrap_maturities=_options.numbers("--bootstrap-maturities", bootstrap_maturities),
        test_maturities=_options.numbers("--test-maturities", test_maturities),
        seed=seed,
        n_jobs=jobs,
        progress=verbose or len(panel.maturities) > _MANY_MATURITIES,
        on_ready=partial(_show, screen=screen, report=report),
    )
    _show_verdict(analysis, screen)
    screen.end(analysis, report)
