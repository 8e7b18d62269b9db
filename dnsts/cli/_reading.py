"""The options of every command that reads yield files."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import dnsts

Sheet = Annotated[str | None, Option(help="A workbook's sheet, by name or number.")]
Columns = Annotated[str | None, Option(help="The headings to read: GS1,GS10 or 'SVENY*', or with a maturity, DFF=1d.")]
DateOrder = Annotated[str | None, Option(help="dmy, mdy or ymd, for dates like 01/02/2003.")]
MaturityUnit = Annotated[str | None, Option(help="days, months or years, for maturities that are bare numbers.")]
Unit = Annotated[str | None, Option(help="What the file's yields are in: percent, decimal or bp.")]
Duplicates = Annotated[str, Option(help="Conflicting rows for a date: error, first, last or mean.")]
Encoding = Annotated[str | None, Option(help="A text file's encoding, if it is not found by itself.")]
Start = Annotated[str | None, Option(help="The first date, as in 2006-02.")]
End = Annotated[str | None, Option(help="The last date.")]

_NAMES = ("sheet", "columns", "date_order", "maturity_unit", "unit", "duplicates", "encoding")


def read_files(files: list[Path] | None, context: typer.Context) -> "dnsts.YieldPanel":
    """The files, read with the command's reading options; without files, the bundled sample."""
    options: dict[str, Any] = {name: context.params[name] for name in _NAMES}
    if not files:
        for name, value in options.items():
            if value not in (None, "error"):
                raise dnsts.InputError(f"--{name.replace('_', '-')} applies to a file, and none was given.")
        return dnsts.datasets.us_monthly()
    if options["columns"] is not None:
        parts = (part.partition("=") for part in options["columns"].split(","))
        options["columns"] = {heading: term or None for heading, _, term in parts}
    return dnsts.read_yields(files, **options)


def report_reading(panel: "dnsts.YieldPanel") -> None:
    for note in panel.summary().notes:
        typer.echo(note, err=True)
