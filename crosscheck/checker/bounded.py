"""Work that must end in time. Only a process of its own can be stopped inside a library's C."""

import multiprocessing
import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")


class TimedOut(Exception):
    """The work ran out of time or of memory."""


def within_seconds(seconds: float, work: Callable[[], Result]) -> Result:
    """The result of ``work``, or the exception that it raised."""
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    if not can_fork or multiprocessing.current_process().daemon:
        outcome = _in_a_thread(seconds, work)
    else:
        outcome = _in_a_process(seconds, work)
    if outcome is None or isinstance(outcome[1], MemoryError | RecursionError):
        raise TimedOut
    if outcome[1] is not None:
        raise outcome[1]
    return outcome[0]


def _outcome(work: Callable[[], Any]) -> tuple[Any, Exception | None]:
    try:
        return work(), None
    except Exception as error:
        return None, error


def _in_a_process(seconds: float, work: Callable[[], Any]) -> tuple[Any, Exception | None] | None:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=lambda: sender.send(_outcome(work)), daemon=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of forking beside idle threads
        process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(seconds) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()
        receiver.close()


def _in_a_thread(seconds: float, work: Callable[[], Any]) -> tuple[Any, Exception | None] | None:
    """Where there is no fork, late work is abandoned to finish in the background."""
    outcomes: list[Any] = []
    thread = threading.Thread(target=lambda: outcomes.append(_outcome(work)), daemon=True)
    thread.start()
    thread.join(seconds)
    return outcomes[0] if outcomes else None
