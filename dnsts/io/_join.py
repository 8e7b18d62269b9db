"""The series of one or more sources into one panel."""

import re
import shlex
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from dnsts.core import timeline
from dnsts.core.compounding import IN_WORDS
from dnsts.core.wording import counted
from dnsts.errors import OutlierWarning, ReadError
from dnsts.io._source import Piece
from dnsts.io.parsing.dates import tokenize
from dnsts.io.parsing.numerals import number, outliers
from dnsts.io.parsing.publishers import Nature, agreed
from dnsts.panel import Reading, YieldPanel, maturity_label


def _family(heading: str) -> str:
    """What is left of a heading without its maturity, such as BCP for BCP_5Y."""
    unit_before, unit_after = r"(?<=[a-z]{4})[dwmy](?=[0-9])", r"[ _-]?(?:mo?|y|yr|wk?|months?|years?|años?)?(?![a-z])"
    return re.sub(f"{unit_before}|[0-9.]+{unit_after}", "", heading.lower())


def _columns_to_keep(pieces: list[Piece]) -> str:
    """A value for --columns that keeps the largest family of series, each by a name that no other has."""
    counts = Counter(name for piece in pieces for name in set(piece.series.names))
    families: dict[str, dict[float | None, str]] = {}
    for piece in pieces:
        series = piece.series
        name = next((name for name in series.names if counts[name] == 1), series.heading)
        families.setdefault(_family(name), {}).setdefault(series.months, name)
    return shlex.quote(",".join(re.sub(r"[,=\[]", "?", name) for name in max(families.values(), key=len).values()))


def _check_one_column_a_maturity(sources: list[tuple[list[Piece], Reading]]) -> None:
    """Several files may continue a series, if they head it alike."""
    numbered = [(piece, source) for source, (pieces, _) in enumerate(sources) for piece in pieces]
    seen: dict[float | None, tuple[Piece, int]] = {}
    for piece, source in numbered:
        first, origin = seen.setdefault(piece.series.months, (piece, source))
        overlap = first is not piece and first.values.index.isin(piece.values.index).any()
        one, other = first.series.heading, piece.series.heading
        if _family(one) != _family(other) or (overlap and origin == source):
            raise ReadError(
                f"{one!r} and {other!r} both have the maturity {maturity_label(piece.series.months or 0)}; name the "
                f"columns to keep (columns= in Python), as in --columns {_columns_to_keep([p for p, _ in numbered])}"
            )


def _filter_that_parts(piece: Piece, first: int, second: int) -> str | None:
    """A value for --where, if a column of names shows that two values of one date belong to different curves."""
    table = piece.table
    one, other = table.cells[table.rows[piece.series.at[[first, second]]]]
    for column in table.value_columns:
        if one[column] != other[column] and number(one[column]) is None and not tokenize(one[column]):
            return shlex.quote(f"{table.heading(column)}={one[column]}")
    return None


def _on_common_dates(sources: list[tuple[list[Piece], Reading]], history: list[str]) -> list[tuple[Piece, str]]:
    if len(sources) == 1:
        return [(piece, sources[0][1].source) for piece in sources[0][0]]
    dates = [
        pieces[0].values.index.append([p.values.index for p in pieces]).unique().sort_values() for pieces, _ in sources
    ]
    kinds = {
        timeline.frequency_of(d).period: (r.source, timeline.frequency_of(d).name)
        for d, (_, r) in zip(dates, sources, strict=True)
        if len(d) > 3
    }
    if len(kinds) > 1:
        described = " and ".join(f"{source} is {frequency}" for source, frequency in kinds.values())
        raise ReadError(f"The files differ in frequency: {described}. Join their to_monthly() yields instead.")
    named = [(piece, reading.source) for pieces, reading in sources for piece in pieces]
    monthly = set(kinds) == {"M"} and all(d.to_period("M").is_unique for d in dates)
    if monthly and not dates[0].append(dates[1:]).unique().to_period("M").is_unique:
        history.append("The files date their months differently; each month is dated on its first day.")
        return [(replace(p, values=p.values.to_period("M").to_timestamp()), source) for p, source in named]
    return named


def _merged(pieces: list[tuple[Piece, str]], duplicates: str) -> tuple[pd.Series, int]:
    """One value a date, and how many repeats were merged."""
    values = pd.concat([piece.values for piece, _ in pieces])
    if values.index.is_unique:
        return values, 0
    groups = values.groupby(level=0)
    conflicts = groups.nunique() > 1
    if duplicates == "error" and conflicts.any():
        date = conflicts.idxmax()
        places = {
            piece.values.iloc[at]: f"{source}, {piece.place(at)}"
            for piece, source in pieces
            for at in map(int, np.flatnonzero((piece.values.index == date) & piece.values.notna()))
        }
        first, second = (f"{value:g} in {place}" for value, place in list(places.items())[:2])
        remedy = "Remove one, or settle it with --duplicates first, last or mean (duplicates= in Python)."
        own = np.flatnonzero(pieces[0][0].values.index == date)
        if len(own) > 1 and (where := _filter_that_parts(pieces[0][0], *own[:2])):
            remedy = f"If they are of different curves, choose one with --where {where} (where= in Python). {remedy}"
        raise ReadError(f"{timeline.label(date)} has conflicting yields: {first} and {second}. {remedy}")
    return groups.agg("first" if duplicates == "error" else duplicates), len(values) - groups.ngroups


def join(
    sources: list[tuple[list[Piece], Reading]],
    duplicates: str = "error",
    name: str | None = None,
    files: tuple[str, ...] = (),
) -> YieldPanel:
    _check_one_column_a_maturity(sources)
    history: list[str] = []
    by_maturity: dict[float, list[tuple[Piece, str]]] = {}
    for piece, source in _on_common_dates(sources, history):
        by_maturity.setdefault(piece.series.months or 0.0, []).append((piece, source))
    merged = {months: _merged(pieces, duplicates) for months, pieces in by_maturity.items()}
    if repeats := sum(count for _, count in merged.values()):
        how = "they agreed" if duplicates == "error" else f"the {duplicates} value was kept"
        history.append(f"{counted(repeats, 'cell')} repeated a date and maturity; {how}.")
    yields = pd.concat({months: values for months, (values, _) in merged.items()}, axis=1, sort=True).sort_index()
    readings = tuple(reading for _, reading in sources)
    name = name or ", ".join(dict.fromkeys(reading.source for reading in readings))
    if yields.isna().all(axis=None):
        raise ReadError(f"{name}: every yield is missing; check the columns and dates that it holds.")
    open_days = timeline.without_closed_weekends(yields)
    if len(open_days) < len(yields):
        history.append(f"Left out {counted(len(yields) - len(open_days), 'empty weekend row')}, as closed markets.")
        yields = open_days
    if sentence := outliers(yields):
        warnings.warn(f"{name}: {sentence}", OutlierWarning, stacklevel=3)
        history.append(sentence)
    natures = [piece.nature for pieces, _ in sources for piece in pieces]
    facts = {name: agreed(getattr(nature, name) for nature in natures) for name in Nature._fields}
    if timeline.frequency_of(yields.index).period == "D":
        facts["sampling"] = "point"
    if len(ways := sorted({IN_WORDS[nature.compounding] for nature in natures if nature.compounding})) > 1:
        history.append(f"The columns are not quoted alike: some are {' and others '.join(ways)}.")
    return YieldPanel(yields, name, tuple(history), readings, files=files, **facts)
