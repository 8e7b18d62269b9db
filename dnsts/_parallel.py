"""One way to run independent tasks: through joblib, in order, with an optional progress bar."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import track

from dnsts.errors import InputError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def run_tasks(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    description: str,
    n_jobs: int | None = None,
    progress: bool = False,
    threads: bool = False,
) -> list[Outcome]:
    """`work` on each item. `threads` suits compiled work that releases the interpreter lock.

    Random work takes its seed from its item, so the outcome does not depend on `n_jobs`.
    """
    if n_jobs is not None and (not isinstance(n_jobs, int) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or -1 for every core; got {n_jobs!r}.")
    parallel = Parallel(n_jobs, return_as="generator", prefer="threads" if threads else None)
    outcomes: Any = parallel(delayed(work)(item) for item in items)
    if progress:
        console = Console(stderr=True)
        shown = console.is_terminal or console.is_jupyter
        outcomes = track(outcomes, description, len(items), console=console, transient=True, disable=not shown)
    return list(outcomes)
