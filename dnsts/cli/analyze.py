"""`dnsts analyze`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import dnsts


def _numbers(option: str, text: str | None) -> list[float] | None:
    """ "3,120" or, as first:last:step, "0.9:0.99:0.01"."""
    if text is None:
        return None
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        first, last, step = map(float, text.split(":"))
        count = int((last - first) / step + 1e-9) + 1
        if 0 < count <= 10_000:
            return [round(first + k * step, 12) for k in range(count)]
    except (ValueError, ArithmeticError):
        pass
    raise dnsts.InputError(f"{option} takes numbers as a,b,c or first:last:step (up to 10,000); got {text!r}.")


def analyze(
    files: Annotated[list[Path] | None, Argument(help="Yield files; the bundled US sample if none.")] = None,
    out: Annotated[Path, Option(help="The folder for the report and the tables.")] = Path("dnsts-output"),
    columns: Annotated[str | None, Option(help="The columns to read, as in GS1,GS5,GS10.")] = None,
    start: Annotated[str | None, Option(help="The first date, as in 2006-02.")] = None,
    end: Annotated[str | None, Option(help="The last date.")] = None,
    maturities: Annotated[str | None, Option(help="The maturities to keep, in months: 3,12,60,120.")] = None,
    frequency: Annotated[str, Option(help="Daily data by month (mean, last, pooled) or as is (native).")] = "mean",
    durations: Annotated[
        str | None,
        Option(help="par, none, or a file of months. Default: par for the bundled sample, else none."),
    ] = None,
    form: Annotated[str, Option(help="The loadings: discrete or continuous.")] = "discrete",
    phi: Annotated[float | None, Option(help="Fix phi, per month.")] = None,
    grid: Annotated[str | None, Option(help="Values of phi. Default: 0.05:0.95:0.05.")] = None,
    criterion: Annotated[
        str, Option(help="median_r2, iqr_r2, f_fail_5, f_fail_10, worst_error or rmse.")
    ] = "median_r2",
    refine: Annotated[bool, Option("--refine", help="Refine phi beyond the grid, and use that value.")] = False,
    dynamics: Annotated[str, Option(help="The model that forecasts: rw, ar, var or alfaro.")] = "var",
    lags: Annotated[int, Option(help="The order of the AR and VAR models.")] = 1,
    horizon: Annotated[int, Option(help="Steps to forecast.")] = 12,
    max_order: Annotated[int, Option(help="The largest p and q of the ARMA tables; 0 for none.")] = 4,
    reps: Annotated[int, Option(help="Draws of the equal-root bootstrap; 0 for none.")] = 99,
    bootstrap_maturities: Annotated[str | None, Option(help="In months. Default: those nearest 3 and 120.")] = None,
    seed: Annotated[int, Option(help="Seed of every random draw.")] = 0,
    jobs: Annotated[int, Option(help="Parallel workers; -1 for every core.")] = -1,
) -> None:
    """Fit the factors, their dynamics and the tests, and write a report."""
    if out.exists() and not out.is_dir():
        raise dnsts.InputError(f"--out must be a folder, but {out} is a file.")
    if columns and not files:
        raise dnsts.InputError("--columns applies to a file; use --maturities with the bundled sample.")
    wanted = None if columns is None else [name.strip() for name in columns.split(",")]
    panel = dnsts.read_yields(files, columns=wanted) if files else dnsts.datasets.us_monthly()
    placement = durations or ("none" if files else "par")
    if placement not in ("par", "none") and not Path(placement).is_file():
        raise dnsts.InputError(f"--durations takes par, none or a file; there is no file {placement}.")
    terms = dnsts.read_yields(placement).yields if placement not in ("par", "none") else {"par": "par"}.get(placement)
    analysis = dnsts.analyze(
        panel.select(start, end, maturities=_numbers("--maturities", maturities)),
        durations=terms,
        frequency=frequency,
        form=form,
        phi=phi,
        grid=_numbers("--grid", grid),
        criterion=criterion,
        refine=refine,
        dynamics=dynamics,
        lags=lags,
        horizon=horizon,
        max_order=max_order,
        reps=reps,
        bootstrap_maturities=_numbers("--bootstrap-maturities", bootstrap_maturities),
        seed=seed,
        n_jobs=jobs,
        progress=True,
    )
    page = dnsts.write_report(analysis, out)
    for step in analysis.fit.panel.history:
        typer.echo(step, err=True)
    typer.echo(f"{analysis}\n\nReport: {page}")
