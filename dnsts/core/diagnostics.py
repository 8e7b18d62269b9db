"""What a result has found wrong with itself."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dnsts.errors import ConvergenceWarning, DnstsWarning


@dataclass(frozen=True)
class Diagnostic:
    """A reason to doubt a result. A fitted model lists its own as `diagnostics`, and warns of them when it is fitted.

    Attributes
    ----------
    code
        A fixed name for programs to test, such as "not_converged" or "explosive".
    message
        The finding and its remedy, in sentences that may change between releases.
    category
        The class of its warning.
    """

    code: str
    message: str
    category: type[DnstsWarning] = ConvergenceWarning


def messages(diagnostics: Iterable[Diagnostic]) -> list[str]:
    return list(dict.fromkeys(one.message for one in diagnostics))


def warn_of(diagnostics: Iterable[Diagnostic], stacklevel: int = 3) -> None:
    """One warning for each category, by default from the line that called the caller."""
    found = list(diagnostics)
    for category in dict.fromkeys(one.category for one in found):
        warnings.warn(" ".join(messages(one for one in found if one.category is category)), category, stacklevel)


def of_parts(*results: Any) -> tuple[Diagnostic, ...]:
    """Those of several results, each once. A result may be None."""
    found = (one for result in results for one in getattr(result, "diagnostics", ()))
    return tuple(dict.fromkeys(one for one in found if isinstance(one, Diagnostic)))  # curves have a table by that name
