"""`dnsts forecast` and `dnsts backtest`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import dnsts
from dnsts.cli import _options

if TYPE_CHECKING:
    import pandas as pd

    Model = dnsts.Dynamics | dnsts.StateSpaceFit | dnsts.ShadowRateFit

_ESTIMATION = ("phi", "lam", "par", "lags", "prior", "errors", "variances")
_FORECASTING = ("method", "volatility", "carry_errors", "parameter_uncertainty")
_MODELS = "combined, the recommended one; rw, ar, var, alfaro or vecm in two stages; "
_MODELS += "kalman_ before rw, ar, independent, var, alfaro, afns or afns_correlated in one step; shadow"
Files = Annotated[list[Path] | None, Argument(help="Yield files; the bundled US sample if none.")]
Phi = Annotated[float | None, Option(help="Fix phi, per month.")]
Par = Annotated[bool, Option("--par", help="The yields are par yields.")]
Lags = Annotated[int, Option(help="Two stages: the order of ar and var.")]
Method = Annotated[str, Option(help="Two stages: iterated, or direct for ar and var.")]
Errors = Annotated[str, Option(help="Kalman: white or ar1 errors.")]
Prior = Annotated[str | None, Option(help="Two stages: minnesota shrinks ar and var towards random walks.")]
Volatility = Annotated[str, Option(help="constant, ewma or, in two stages, garch.")]
CarryErrors = Annotated[bool, Option("--carry-errors", help="Let the last fitting errors fade slowly.")]
ParameterUncertainty = Annotated[bool, Option("--parameter-uncertainty", help="Count it in the intervals.")]
Level = Annotated[float, Option(help="Of the intervals.")]
Frequency = Annotated[str, Option(help="Daily data by month (mean, last) or as is (native).")]


def _monthly(panel: "dnsts.YieldPanel", frequency: str) -> "dnsts.YieldPanel":
    from dnsts.panel import at_frequency

    panel = at_frequency(panel, frequency)
    _options.report_reading(panel)
    return panel


def _fitted(panel: "dnsts.YieldPanel", macro: "pd.DataFrame | None", context: typer.Context) -> "Model":
    given = context.params
    model, decay, par = given["model"], {"phi": given["phi"], "lam": given["lam"]}, given["par"]
    if model == "shadow":
        _options.refuse_options(context, ("macro", "phi", "lam", "lags", "prior", "errors", "variances"), "to shadow")
        return dnsts.ShadowRate(replace(panel, kind="par") if par else panel, lower_bound=given["lower_bound"]).fit()
    if model.startswith("kalman_"):
        _options.refuse_options(context, ("lags", "prior"), "to a state-space model")
        options = {name: given[name] for name in ("errors", "variances", "sampling")}
        kind = "par" if par else given["kind"]
        return dnsts.StateSpaceDNS(panel, model.removeprefix("kalman_"), kind=kind, macro=macro, **options).fit(**decay)
    _options.refuse_options(context, ("errors", "variances"), "to a two-stage model")
    durations = "par" if par or given["kind"] == "par" or not given["files"] else None
    stage_one = dnsts.DNS(panel, durations=durations).fit(**decay)
    return stage_one.dynamics(model, lags=given["lags"], prior=given["prior"], macro=macro)


def _panel_of(model: "Model") -> "dnsts.YieldPanel":
    return model._measurement.panel if isinstance(model, dnsts.Dynamics) else model.panel


def _loaded(path: Path, files: list[Path] | None, macro: "pd.DataFrame | None", context: typer.Context) -> "Model":
    """The saved model, continued through the dates of any files."""
    _options.refuse_options(context, ("model", "lower_bound", *_ESTIMATION), "with --load")
    saved = dnsts.load_model(path)
    model = saved.dynamics() if isinstance(saved, dnsts.DNSFit | dnsts.SvenssonFit) else saved
    if not files:
        _options.refuse_options(context, ("macro", "frequency", "start", "end"), "without a file")
        _options.refuse_reading(context)
        return model
    panel, frequency = _panel_of(model), context.params["frequency"]
    if not _options.is_given(context, "frequency"):
        frequency = "native" if panel.step_months < 1 else "last" if panel.sampling == "point" else "mean"
    later = _options.read_sample(files, context)
    later = later if len(later.dates) == 1 else _monthly(later, frequency)
    if isinstance(model, dnsts.ShadowRateFit):
        _options.refuse_options(context, ("macro",), "to shadow")
        return model.update(later)
    return model.update(later, macro=macro)


def _forecast_of(model: "Model", context: typer.Context) -> "dnsts.Forecast":
    options = {name: context.params[name] for name in ("level", "seed", *_FORECASTING)}
    if isinstance(model, dnsts.ShadowRateFit):
        _options.refuse_options(context, _FORECASTING, "to shadow")
        return model.forecast(context.params["horizon"], level=options["level"], seed=options["seed"])
    if isinstance(model, dnsts.StateSpaceFit):
        _options.refuse_options(context, ("method",), "to a state-space model")
        del options["method"]
    return model.forecast(context.params["horizon"], **options)


@_options.reads_yields
def forecast(
    context: typer.Context,
    files: Files = None,
    out: _options.Out = Path("dnsts-output"),
    workbook: _options.Workbook = False,
    model: Annotated[str, Option(help=f"The model shown beside the recommended forecast: {_MODELS}.")] = "var",
    horizon: Annotated[int, Option(help="Steps to forecast.")] = 12,
    level: Level = 0.95,
    scenario: Annotated[Path | None, Option(help="A table of future values, by step or date and series.")] = None,
    macro: Annotated[Path | None, Option(help="A table of macro variables for a VAR, by date.")] = None,
    phi: Phi = None,
    lam: _options.Lam = None,
    par: Par = False,
    lags: Lags = 1,
    method: Method = "iterated",
    prior: Prior = None,
    volatility: Volatility = "constant",
    carry_errors: CarryErrors = False,
    parameter_uncertainty: ParameterUncertainty = False,
    errors: Errors = "white",
    variances: Annotated[str, Option(help="Kalman: the errors' variances are free, common or smooth.")] = "free",
    lower_bound: _options.LowerBound = None,
    save: Annotated[Path | None, Option(help="Also save the fitted model to this JSON file.")] = None,
    load: Annotated[Path | None, Option(help="Use a saved model, updated with the dates of any files.")] = None,
    frequency: Frequency = "mean",
    seed: _options.Seed = 0,
    jobs: _options.Jobs = 1,
) -> None:
    """Forecast yields with intervals, and write a report."""
    from dnsts.core import checks, filesystem, limits
    from dnsts.evaluation.backtesting import MODEL_NAMES

    checks.integer("--horizon", horizon, 1, limits.STEPS)
    checks.choice("--model", model, MODEL_NAMES)
    if model != "shadow":
        _options.refuse_options(context, ("lower_bound",), "without --model shadow")
    inputs = [path for path in (load, scenario, macro) if path]
    if save and load and not files and filesystem.is_one_of(save, [load]):
        save = None  # the model is there already
    if save:
        filesystem.require_place_for(save, inputs=[*_options.expanded(files or []), *inputs])
    conditions, variables = (
        dnsts.read_series(path, date_order=context.params["date_order"], encoding=context.params["encoding"])
        if path
        else None
        for path in (scenario, macro)
    )
    fitted = None
    if load:
        fitted = _loaded(load, files, variables, context)
        panel = _panel_of(fitted)
    else:
        panel = _monthly(_options.read_sample(files, context), frequency)
        if model == "combined":
            unused = ("save", "macro", *_ESTIMATION, *_FORECASTING)
            _options.refuse_options(context, unused, "to the combined forecast, which is made afresh from the yields")
        else:
            fitted = _fitted(panel, variables, context)
    own = None if fitted is None else _forecast_of(fitted, context)
    result = dnsts.outlook(panel, horizon, level=level, model=own, scenario=conditions, seed=seed, n_jobs=jobs)
    if save and fitted is not None:
        dnsts.save_model(fitted, save)
    page = dnsts.write_report(result, out, workbook=workbook, inputs=[*inputs, *([save] if save else [])])
    typer.echo(f"{result}\n\nReport: {page}")


@_options.reads_yields
def backtest(
    context: typer.Context,
    files: Files = None,
    out: _options.Out = Path("dnsts-output"),
    workbook: _options.Workbook = False,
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
    prior: Prior = None,
    volatility: Volatility = "constant",
    carry_errors: CarryErrors = False,
    parameter_uncertainty: ParameterUncertainty = False,
    errors: Errors = "white",
    lower_bound: _options.LowerBound = None,
    frequency: Frequency = "mean",
    jobs: _options.Jobs = -1,
) -> None:
    """Score forecasts of the dates from --start (by default the second half) to --end, and write a report."""
    steps: list[Any] = [
        int(step) if step.is_integer() else step for step in _options.numbers("--horizons", horizons) or ()
    ]
    result = dnsts.backtest(
        _monthly(_options.read_files(files, context), frequency),
        [name.strip() for name in models.split(",")],
        steps,
        context.params["start"],
        end=context.params["end"],
        window=window,
        estimation_start=estimation_start,
        phi=phi,
        lam=lam,
        durations="par" if par or context.params["kind"] == "par" or not files else None,
        lags=lags,
        method=method,
        errors=errors,
        prior=prior,
        volatility=volatility,
        carry_errors=carry_errors,
        parameter_uncertainty=parameter_uncertainty,
        lower_bound=lower_bound,
        level=level,
        n_jobs=jobs,
        progress=True,
    )
    typer.echo(f"{result}\n\nReport: {dnsts.write_report(result, out, workbook=workbook)}")
