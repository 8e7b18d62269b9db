"""A refusal's hints are tried before one is offered."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from dnsts.core.silencing import silenced
from dnsts.core.wording import counted
from dnsts.errors import DnstsWarning, InputError
from dnsts.io._panel_checks import jagged
from dnsts.io.parsing.hints import Hint, Question
from dnsts.panel import YieldPanel, maturity_label

Read: TypeAlias = Callable[[Mapping[str, Any]], YieldPanel]

_FURTHER_QUESTIONS, _HINTS_TRIED, _SHOWN = 3, 4, 12


def _tried(read: Read, hint: Hint, assumed: Mapping[str, Any], depth: int = 0) -> tuple[Hint, YieldPanel] | None:
    """The hint, with any more that it needs, and what it reads; or None if it fails."""
    try:
        with silenced(DnstsWarning):
            panel = read({**assumed, **hint.options})
    except Question as further:
        if depth == _FURTHER_QUESTIONS:
            return None
        if further.answers:
            return _tried(read, hint, {**assumed, **further.answers}, depth + 1)
        joined = (hint.followed_by(more) for more in further.hints[:1])
        return next(filter(None, (_tried(read, both, assumed, depth + 1) for both in joined if both != hint)), None)
    except InputError:
        return None
    return hint, panel


def _what_it_reads(panel: YieldPanel) -> str:
    columns = {heading: months for reading in panel.readings for heading, months in reading.columns.items()}
    pairs = [f"{heading[:40]} as {maturity_label(months)}" for heading, months in columns.items()]
    if len(pairs) > _SHOWN:
        pairs[_SHOWN - 3 : -2] = ["..."]
    return f"{counted(len(panel.maturities), 'maturity', 'maturities')} ({', '.join(pairs)})"


def with_a_hint_that_works(read: Read) -> YieldPanel:
    """`read` takes the options to change."""
    try:
        return read({})
    except Question as question:
        working = []
        for found in filter(None, (_tried(read, hint, {}) for hint in question.hints[:_HINTS_TRIED])):
            working.append(found)
            if not jagged(found[1].yields):
                break
        if working:
            hint, panel = min(working, key=lambda found: bool(jagged(found[1].yields)))
            opening = f"{hint.condition}, this" if hint.condition else "For example, this"
            outcome = _what_it_reads(panel) + ", though the curve is then jagged" * bool(jagged(panel.yields))
            question.args = (f"{question} {opening} reads {outcome}:\n  {hint.flags}",)
        raise
