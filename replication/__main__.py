"""Replicate the papers: python -m replication [PAPER...] [--out DIR] [--download] [--quick]."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import dnsts
from replication import (
    affine,
    alfaro_2009,
    alfaro_chile,
    alfaro_us,
    christensen_diebold_rudebusch,
    diebold_li,
    diebold_yilmaz,
    kuttner,
    new_york_fed,
    published_premia,
    reppa,
    van_dijk,
    zuniga_soria,
)
from replication.job import Job
from replication.page import Page, render

PAPERS = {
    script.__name__.rpartition(".")[2]: script
    for script in (
        alfaro_2009,
        alfaro_us,
        alfaro_chile,
        zuniga_soria,
        reppa,
        diebold_li,
        christensen_diebold_rudebusch,
        published_premia,
        van_dijk,
        affine,
        diebold_yilmaz,
        new_york_fed,
        kuttner,
    )
}


def replicate(names: Sequence[str], out: Path, quick: bool, download: bool) -> Path:
    """Write each paper's page, and an index of all the pages in `out`."""
    titles = {name: str(script.__doc__).removesuffix(".") for name, script in PAPERS.items()}
    for name in names:
        page = Page(out / name, titles[name])
        page.folder.mkdir(parents=True, exist_ok=True)
        print(page.title, flush=True)
        if quick:
            page.note("This is a quick run: its bootstraps and samples are too small to draw conclusions from.")
        PAPERS[name].run(Job(page, quick, download))
        page.write()
    written = {name: title for name, title in titles.items() if (out / name / "index.html").exists()}
    index = out / "index.html"
    index.write_text(render("index.html", title="Replications with dnsts", papers=written), encoding="utf-8")
    return index


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="replication", description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(PAPERS)}; all by default")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "output", help="the folder for the pages")
    parser.add_argument("--download", action="store_true", help="get US data that DNSTS_DATA lacks from FRED")
    parser.add_argument("--quick", action="store_true", help="tiny bootstraps and samples, to see that it runs")
    options = parser.parse_args(arguments)
    if unknown := set(options.papers) - set(PAPERS):
        parser.error(f"there is no script for {', '.join(unknown)}; choose among {', '.join(PAPERS)}")
    if hasattr(sys.stdout, "reconfigure"):  # a console without Greek letters must not end the run
        sys.stdout.reconfigure(errors="replace")
    try:
        print(f"Pages: {replicate(options.papers or list(PAPERS), options.out, options.quick, options.download)}")
    except dnsts.DnstsError as error:
        parser.exit(2, f"Error: {error}\ndocs/replication.md says what each file in DNSTS_DATA holds.\n")
    except OSError as error:
        parser.exit(2, f"Error: {error}; choose another folder with --out.\n")


if __name__ == "__main__":
    main()
