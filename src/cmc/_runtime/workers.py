"""Where pieces of work run: in the calling thread, on threads, or on an executor."""

import concurrent.futures
import contextvars
import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from cmc._cancel import stop_signal
from cmc._runtime.parcels import Parcel, call_with_parcel, cannot_pickle
from cmc._support import optional_import, whole
from cmc.generator._generator import MOST_THREADS

Result = TypeVar("Result")


class Workers:
    """Runs calls in the calling thread. Subclasses run them elsewhere. A context manager."""

    task_seconds = 0.02  # how long one call should take to be worth sending
    parallel = False
    shares_memory = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def check(self, shared: Any) -> None:
        """Refuse an object that cannot reach the workers."""

    def map(
        self, function: Callable[..., Result], shared: Any, jobs: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Yield ``function(shared, *job)`` for each job in order, reading jobs only as needed."""
        for job in jobs:
            yield function(shared, *job)


class Pool(Workers):
    """Any executor, with a bounded number of calls in flight. It pickles as it sees fit."""

    task_seconds = 0.25
    parallel = True
    shares_memory = False

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._flying: deque[Future[Any]] = deque()

    def __exit__(self, *exception: object) -> None:
        for future in self._flying:
            future.cancel()

    def _size(self) -> int:
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def _submit(
        self, function: Callable[..., Any], shared: Any, job: tuple[Any, ...]
    ) -> Future[Any]:
        return self._executor.submit(function, shared, *job)

    def _next_result(self) -> Any:
        # On Windows, Ctrl-C cannot break a wait without a timeout.
        while not concurrent.futures.wait([self._flying[0]], 0.1).done:
            pass
        try:
            return self._flying.popleft().result()
        except pickle.PicklingError as error:
            raise cannot_pickle(error) from error

    def map(
        self, function: Callable[..., Result], shared: Any, jobs: Iterable[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """Yield the results in order."""
        window = 4 * self._size()
        for job in jobs:
            self._flying.append(self._submit(function, shared, job))
            while len(self._flying) >= window:
                yield self._next_result()
        while self._flying:
            yield self._next_result()


class Threads(Pool):
    """A pool of threads, whose calls have all ended when the run does, for whatever reason."""

    task_seconds = 0.02
    shares_memory = True

    def __init__(self, executor: ThreadPoolExecutor | int) -> None:
        self._own = isinstance(executor, int)
        super().__init__(
            ThreadPoolExecutor(executor, "cmc") if isinstance(executor, int) else executor
        )
        self._stop = threading.Event()

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        concurrent.futures.wait([future for future in self._flying if not future.cancel()])
        if self._own:
            self._executor.shutdown()

    def _submit(
        self, function: Callable[..., Any], shared: Any, job: tuple[Any, ...]
    ) -> Future[Any]:
        # The caller's context carries NumPy's error state into the thread.
        context = contextvars.copy_context()
        context.run(stop_signal.set, self._stop)
        return self._executor.submit(context.run, function, shared, *job)


class Processes(Pool):
    """A pool of processes. What all calls share is pickled once, and unpickled once in each."""

    def __init__(self, executor: Executor, dumps: Callable[[Any], bytes] = pickle.dumps) -> None:
        super().__init__(executor)
        self._dumps = dumps
        self._last: tuple[Any, Parcel] | None = None

    def check(self, shared: Any) -> None:
        """Refuse an object that cannot be pickled."""
        if self._last is None or self._last[0] is not shared:
            self._last = shared, Parcel.of(shared, self._dumps)

    def _submit(
        self, function: Callable[..., Any], shared: Any, job: tuple[Any, ...]
    ) -> Future[Any]:
        self.check(shared)
        assert self._last is not None
        return self._executor.submit(call_with_parcel, function, self._last[1], *job)


class Dask(Processes):
    """A Dask client. Each task carries all it needs, so Dask can rerun it if a worker dies."""

    def __init__(self, client: Any) -> None:
        dumps = optional_import("cloudpickle", "dask", "a Dask executor").dumps
        super().__init__(client.get_executor(pure=False), dumps)
        self._client = client

    def _size(self) -> int:
        return max(2, sum(self._client.nthreads().values()))


def choose_workers(threads: int, executor: Any = None) -> Workers:
    """Return the workers that the keywords of a public function ask for."""
    count = whole("threads", threads, 1, MOST_THREADS)
    if executor is None:
        return Threads(count) if count > 1 else Workers()
    if count > 1:
        raise ValueError(f"threads must be 1 with an executor, which has its own, not {count}")
    if isinstance(executor, ThreadPoolExecutor):
        return Threads(executor)
    if isinstance(executor, concurrent.futures.ProcessPoolExecutor):
        return Processes(executor)
    if isinstance(executor, Executor):
        return Pool(executor)
    if hasattr(executor, "get_executor") and not isinstance(executor, type):
        return Dask(executor)
    raise TypeError(
        f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r:.80}"
    )
