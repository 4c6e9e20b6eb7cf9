"""Where pieces of work run: in the calling thread, or on a pool of threads."""

import contextvars
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Self, TypeVar

from cmc._runtime.cancel import stop_signal
from cmc._support import whole
from cmc.generator._generator import MOST_THREADS

Result = TypeVar("Result")


class Workers:
    """Runs calls in the calling thread. Subclasses run them elsewhere. A context manager."""

    # How long one call should take to be worth sending.
    task_seconds = 0.02
    parallel = False
    shares_memory = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def map(
        self, function: Callable[..., Result], shared: Any, jobs: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Yield ``function(shared, *job)`` for each job in order, reading jobs only as needed."""
        for job in jobs:
            yield function(shared, *job)


class Threads(Workers):
    """Runs calls on threads of its own, which stop when the run ends for any reason."""

    parallel = True

    def __init__(self, count: int) -> None:
        self._window = 4 * count
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="cmc")
        self._stop = threading.Event()

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)

    def _submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        # The caller's context carries NumPy's error state into the thread.
        context = contextvars.copy_context()
        context.run(stop_signal.set, self._stop)
        return self._pool.submit(context.run, function, *arguments)

    def map(
        self, function: Callable[..., Result], shared: Any, jobs: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Yield the results in order, with a bounded number of calls in flight."""
        flying: deque[Future[Result]] = deque()
        for job in jobs:
            flying.append(self._submit(function, shared, *job))
            while len(flying) >= self._window:
                yield _result(flying.popleft())
        while flying:
            yield _result(flying.popleft())


def _result(future: Future[Result]) -> Result:
    # On Windows, Ctrl-C cannot break a wait without a timeout.
    while not wait([future], 0.1, FIRST_COMPLETED).done:
        pass
    return future.result()


def choose_workers(threads: int) -> Workers:
    """Return the workers that the keywords of a public function ask for."""
    count = whole("threads", threads, 1, MOST_THREADS)
    return Threads(count) if count > 1 else Workers()
