"""`dnsts forecast` and `dnsts backtest`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options

_MODELS = "rw, ar, var, alfaro or vecm in two stages; "
_MODELS += "kalman_ before rw, ar, independent, var, alfaro, afns or afns_correlated in one step"
Files = Annotated[list[Path] | None, Argument(help="Yield files; the bundled US sample if none.")]
Phi = Annotated[float | None, Option(help="Fix phi, per month.")]
Par = Annotated[bool, Option("--par", help="The yields are par yields.")]
Lags = Annotated[int, Option(help="Two stages: the order of ar and var.")]
Method = Annotated[str, Option(help="Two stages: iterated, or direct for ar and var.")]
Errors = Annotated[str, Option(help="Kalman: white or ar1 errors.")]
Level = Annotated[float, Option(help="Of the intervals.")]
Frequency = Annotated[str, Option(help="Daily data by month (mean, last) or as is (native).")]


def _monthly(panel: "dnsts.YieldPanel", frequency: str) -> "dnsts.YieldPanel":
    from dnsts.panel import at_frequency

    panel = at_frequency(panel, frequency)
    _options.report_reading(panel)
    return panel


def forecast(
    context: typer.Context,
    files: Files = None,
    out: _options.Out = Path("dnsts-output"),
    model: Annotated[str, Option(help=f"{_MODELS}.")] = "var",
    horizon: Annotated[int, Option(help="Steps to forecast.")] = 12,
    level: Level = 0.95,
    phi: Phi = None,
    lam: _options.Lam = None,
    par: Par = False,
    lags: Lags = 1,
    method: Method = "iterated",
    volatility: Annotated[str, Option(help="Two stages: constant or garch.")] = "constant",
    errors: Errors = "white",
    variances: Annotated[str, Option(help="Kalman: the errors' variances are free, common or smooth.")] = "free",
    save: Annotated[Path | None, Option(help="Also save the fitted model to this JSON file.")] = None,
    load: Annotated[Path | None, Option(help="Use a saved model in place of fitting one.")] = None,
    frequency: Frequency = "mean",
    sheet: _options.Sheet = None,
    columns: _options.Columns = None,
    date_order: _options.DateOrder = None,
    maturity_unit: _options.MaturityUnit = None,
    unit: _options.Unit = None,
    duplicates: _options.Duplicates = "error",
    encoding: _options.Encoding = None,
    kind: _options.Kind = None,
    sampling: _options.Sampling = None,
    start: _options.Start = None,
    end: _options.End = None,
) -> None:
    """Forecast yields with intervals, and write a report."""
    from dnsts import _checks, _files, _limits

    _checks.integer("--horizon", horizon, 1, _limits.STEPS)
    if save and load and _files.is_one_of(save, [load]):
        save = None  # the model is there already
    if save:
        _files.require_place_for(save, inputs=_options.expanded(files or []))
    fitted: Any
    if load:
        _options.refuse_options(
            context,
            (
                "files",
                "model",
                "phi",
                "lam",
                "kind",
                "sampling",
                "par",
                "lags",
                "errors",
                "variances",
                "frequency",
                "start",
                "end",
            ),
            "with --load",
        )
        fitted = dnsts.load_model(load)
        fitted = fitted.dynamics() if isinstance(fitted, dnsts.DNSFit | dnsts.SvenssonFit) else fitted
    else:
        # The sample is cut first, so that no day after --end enters the last month's mean.
        panel = _monthly(_options.read_files(files, context).select(start, end), frequency)
        if model.startswith("kalman_"):
            _options.refuse_options(context, ("lags",), "to a state-space model")
            options: dict[str, Any] = {"errors": errors, "variances": variances, "sampling": sampling}
            options["kind"] = "par" if par else kind
            fitted = dnsts.StateSpaceDNS(panel, model.removeprefix("kalman_"), **options).fit(phi=phi, lam=lam)
        else:
            _options.refuse_options(context, ("errors", "variances"), "to a two-stage model")
            stage_one = dnsts.DNS(panel, durations="par" if par or kind == "par" or not files else None).fit(
                phi=phi, lam=lam
            )
            fitted = stage_one.dynamics(model, lags=lags)
    if isinstance(fitted, dnsts.StateSpaceFit):
        _options.refuse_options(context, ("method", "volatility"), "to a state-space model")
        result = fitted.forecast(horizon, level=level)
    else:
        result = fitted.forecast(horizon, level=level, method=method, volatility=volatility)
    if save:
        dnsts.save_model(fitted, save)
    page = dnsts.write_report(result, out, inputs=[path for path in (load, save) if path])
    typer.echo(f"{result}\n\nReport: {page}")


def backtest(
    context: typer.Context,
    files: Files = None,
    out: _options.Out = Path("dnsts-output"),
    models: Annotated[str, Option(help=f"A list of: {_MODELS}.")] = "rw,ar,var,alfaro",
    horizons: Annotated[str, Option(help="In steps.")] = "1,6,12",
    window: Annotated[int | None, Option(help="Dates in a rolling window; by default it expands.")] = None,
    estimation_start: Annotated[str | None, Option(help="The first date that the dynamics explain.")] = None,
    level: Level = 0.95,
    phi: Phi = None,
    lam: _options.Lam = None,
    par: Par = False,
    lags: Lags = 1,
    method: Method = "iterated",
    errors: Errors = "white",
    frequency: Frequency = "mean",
    jobs: _options.Jobs = -1,
    sheet: _options.Sheet = None,
    columns: _options.Columns = None,
    date_order: _options.DateOrder = None,
    maturity_unit: _options.MaturityUnit = None,
    unit: _options.Unit = None,
    duplicates: _options.Duplicates = "error",
    encoding: _options.Encoding = None,
    kind: _options.Kind = None,
    sampling: _options.Sampling = None,
    start: _options.Start = None,
    end: _options.End = None,
) -> None:
    """Score forecasts of the dates from --start (by default the second half) to --end, and write a report."""
    steps: list[Any] = [
        int(step) if step.is_integer() else step for step in _options.numbers("--horizons", horizons) or ()
    ]
    result = dnsts.backtest(
        _monthly(_options.read_files(files, context), frequency),
        [name.strip() for name in models.split(",")],
        steps,
        start,
        end=end,
        window=window,
        estimation_start=estimation_start,
        phi=phi,
        lam=lam,
        durations="par" if par or kind == "par" or not files else None,
        lags=lags,
        method=method,
        errors=errors,
        level=level,
        n_jobs=jobs,
        progress=True,
    )
    typer.echo(f"{result}\n\nReport: {dnsts.write_report(result, out)}")
