"""The threads of one run.

The standard library's pool cannot be imported or used once the main thread has ended, though
other threads of the program may work on for hours.
"""

import contextlib
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeAlias

Job: TypeAlias = tuple[Future[Any], Callable[[], Any]]


def _run(future: Future[Any], work: Callable[[], Any]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)


class RunThreads(Executor):
    """Starts up to `count` threads as work comes. If none can start, the caller does the work."""

    def __init__(self, count: int) -> None:
        self._max_workers = count
        self._tasks: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []

    def _serve(self) -> None:
        while task := self._tasks.get():
            _run(*task)
            del task  # whose result may be large
        self._tasks.put(None)  # for the next thread

    def submit(self, function: Callable[..., Any], /, *args: Any, **named: Any) -> Future[Any]:
        """Queue a call."""
        future: Future[Any] = Future()
        task = future, lambda: function(*args, **named)
        if len(self._threads) < self._max_workers:
            # A daemon, so that a second Ctrl-C, which may skip `shutdown`, cannot hang the exit.
            thread = threading.Thread(target=self._serve, name="cmc", daemon=True)
            with contextlib.suppress(RuntimeError):
                thread.start()
                self._threads.append(thread)
        if self._threads:
            self._tasks.put(task)
        else:
            _run(*task)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the threads, once they have done what is queued."""
        self._tasks.put(None)
        for thread in self._threads:
            thread.join()
