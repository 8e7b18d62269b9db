"""The verdict of `check_dns` on every real panel, as a Markdown table."""

from real_panels import real_panels  # isort: skip

import warnings

import dnsts
from dnsts.core import timeline

warnings.simplefilter("ignore", dnsts.DnstsWarning)


def cell(part: object) -> str:
    if part.reading == "not tested":
        return part.reading
    pvalue = f"**{part.holm_pvalue:.3f}**" if part.rejected else f"{part.holm_pvalue:.3f}"
    return f"{pvalue} ({part.size_bp:.{int(part.Index == 'shape')}f})"


if __name__ == "__main__":
    print("| panel | sample | φ | RMSE | shape | dynamics | no premia |\n" + "|---" * 7 + "|")
    for name, panel in real_panels():
        try:
            check = dnsts.check_dns(panel, equal_root_reps=0, n_jobs=1)
        except dnsts.EstimationError as error:
            print(f"| {name} | {error} |")
            continue
        fit = f"{timeline.span(panel.dates)} | {check.estimate.phi:.3f} | {100 * check.estimate.rmse:.1f}"
        print(f"| {name} | {fit} |", " | ".join(map(cell, check.parts.itertuples())), "|", flush=True)
