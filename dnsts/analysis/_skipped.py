"""Steps of a job that may fail without ending it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from dnsts.errors import EstimationError

Part = TypeVar("Part")


@dataclass
class Skipped:
    """The steps that the data were too few for, with the reason for each."""

    steps: list[tuple[str, str]] = field(default_factory=list)

    def attempt(self, step: str, work: Callable[..., Part], *arguments: Any, **options: Any) -> Part | None:
        """What `work` returns, or None if it cannot be estimated."""
        try:
            return work(*arguments, **options)
        except EstimationError as error:
            self.steps.append((step, str(error)))
            return None

    @property
    def sentences(self) -> tuple[str, ...]:
        return tuple(f"{step}: {reason}" for step, reason in self.steps)
