"""Silencing a library's warnings without losing the user's."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_FILTERS = threading.RLock()


@contextmanager
def silenced(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore a library's warnings for a moment, one thread at a time.

    The filters belong to the whole process. Two threads that saved and restored them in turns could leave them off.
    """
    with _FILTERS, warnings.catch_warnings():
        warnings.simplefilter("ignore", category)
        yield
