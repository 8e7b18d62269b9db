"""Replicate the papers: python -m replication [PAPER...] [--out DIR] [--quick]."""

import argparse
from importlib import import_module
from pathlib import Path

from replication.common import Page

PAPERS = ("alfaro_2009", "alfaro_us", "alfaro_chile", "zuniga_soria", "reppa", "diebold_li")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", help=f"any of {', '.join(PAPERS)}; all by default")
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "output")
    parser.add_argument("--quick", action="store_true", help="tiny bootstraps and samples, to see that it runs")
    options = parser.parse_args(arguments)
    if unknown := set(options.papers) - set(PAPERS):
        parser.error(f"there is no script for {', '.join(unknown)}; choose among {', '.join(PAPERS)}")
    for name in options.papers or PAPERS:
        script, page = import_module(f"replication.{name}"), Page(options.out / name, options.quick)
        page.folder.mkdir(parents=True, exist_ok=True)
        print(script.__doc__)
        if options.quick:
            page.note("This is a quick run: its bootstraps and samples are too small to draw conclusions from.")
        script.run(page)
        page.write(script.__doc__)
        print(f"  Page: {page.folder / 'index.html'}")


if __name__ == "__main__":
    main()
