"""Progress bars, which appear only when work is slow and someone is watching."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

Item = TypeVar("Item")

PATIENCE = 1.0  # seconds


@contextmanager
def progress_bar(description: str, wanted: bool) -> Iterator[Callable[[float, float], None]]:
    """Yield a function to call with the work done and the work in all."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True)
    task, began = bar.add_task(description), time.monotonic()
    wanted = wanted and bool(find_spec("ipywidgets") if console.is_jupyter else console.is_terminal)

    def update(done: float, total: float) -> None:
        bar.update(task, completed=done, total=total)
        if wanted and not bar.live.is_started and time.monotonic() - began > PATIENCE:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def tracked(description: str, wanted: bool, items: Iterable[Item], count: int) -> Iterator[Item]:
    """Pass on ``count`` items, showing how many have gone by."""
    with progress_bar(description, wanted) as update:
        for done, item in enumerate(items, 1):
            update(done, count)
            yield item


def announce(message: str, wanted: bool) -> None:
    """Tell whoever is waiting, on standard error."""
    if wanted:
        print(f"stochdem: {message}", file=sys.stderr, flush=True)
