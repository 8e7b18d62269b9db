"""Options that might settle a refusal. The reader tries each, and offers only one that works."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dnsts.errors import ReadError
from dnsts.io.formats.cell_grid import NoTable


def changed(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Each change replaces its option, but filters add up."""
    where = {**(options.get("where") or {}), **changes.get("where", {})}
    return {**options, **changes} | ({"where": where} if where else {})


@dataclass(frozen=True)
class Hint:
    """Arguments of `read_yields`, and the `condition` under which they are right, as an "If" clause."""

    options: Mapping[str, Any] = field(default_factory=dict)
    condition: str = ""

    def followed_by(self, other: "Hint") -> "Hint":
        return Hint(changed(self.options, other.options), self.condition)

    @property
    def flags(self) -> str:
        def text(value: Any) -> str:
            if not isinstance(value, Mapping):
                return str(value)
            return ",".join(name if one is None else f"{name}={one}" for name, one in value.items())

        pairs = [(name, one) for name, one in self.options.items() if name != "where"]
        pairs += [("where", {heading: value}) for heading, value in self.options.get("where", {}).items()]
        return " ".join(f"--{name.replace('_', '-')} {shlex.quote(text(one))}" for name, one in pairs)


def pattern_of(heading: str) -> str:
    """One that matches the heading, and survives the commas and equals signs of --columns."""
    return "".join("?" if character in ",=[*" else character for character in heading)


class Question(ReadError):
    """A refusal that an option settles.

    One of the `hints` is offered if it works. The `answers` are choices that only the user can make, and which the
    message lists; the first is assumed while another refusal's hint is tried.
    """

    def __init__(self, message: str, hints: Sequence[Hint] = (), answers: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.hints, self.answers = tuple(hints), dict(answers or {})


class NothingToRead(Question, NoTable):
    """No series of a sheet was chosen, though a hint may choose some."""
