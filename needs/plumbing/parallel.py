"""Running independent pieces of work on threads, processes or a Dask cluster. Results never depend on which."""

import gc
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, takewhile
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from needs.plumbing.memory import release_freed_memory
from needs.vocabulary.errors import NeedsError
from needs.vocabulary.faults import Fault

# Called with a stage, the pieces done, and their number.
Progress = Callable[[str, int, int], None]
WORKER_WAIT_SECONDS = 20.0
Item = TypeVar("Item")
Result = TypeVar("Result")


def job_count(jobs: int | None) -> int:
    if jobs is not None and jobs < 1:
        raise Fault("jobs", "", given=str(jobs))
    if jobs:
        return jobs
    import joblib

    return joblib.cpu_count()


def in_threads(function: Callable[[Item], Result], items: list[Item], jobs: int) -> list[Result]:
    if jobs == 1 or len(items) == 1:
        return [function(item) for item in items]

    def run(item: Item) -> Result:
        release_freed_memory()
        return function(item)

    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(run, items))


def _on_one_thread(function: Callable[..., Result], *arguments: Any) -> Result:
    with threadpool_limits(1):
        return function(*arguments)


class Workers:
    """Local processes, or the cluster at `scheduler`. Tasks take and return values, so no disk is shared."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        self.jobs, self.scheduler = job_count(jobs), scheduler
        self._client: Any = None

    def __enter__(self) -> Self:
        if self.scheduler:
            try:
                from distributed import Client
            except ImportError:
                raise Fault("no_dask", "") from None
            try:
                self._client = Client(self.scheduler, timeout=15, set_as_default=False)
            except (OSError, ValueError) as error:
                raise Fault("no_scheduler", "", address=self.scheduler, cause=error) from None
            try:
                self._await_workers()
            except NeedsError:
                self._client.close()
                raise
        return self

    def __exit__(self, *details: object) -> None:
        if self._client:
            self._client.close()

    def map(self, function: Callable[..., Result], tasks: Iterable[tuple], count: int) -> Iterator[Result]:
        """Results in order. `tasks` is consumed only a little ahead, so memory stays flat."""
        if self._client:
            return self._on_cluster(function, iter(tasks))
        if min(self.jobs, count) <= 1:
            return (_on_one_thread(function, *task) for task in tasks)
        return self._on_processes(function, tasks)

    def _on_processes(self, function: Callable[..., Result], tasks: Iterable[tuple]) -> Iterator[Result]:
        import joblib

        abandoned = threading.Event()
        wanted = takewhile(lambda _: not abandoned.is_set(), tasks)
        # As in the command's own process, rarer garbage collection shortens the imports.
        with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=gc.set_threshold, initargs=(50_000,)):
            pool = joblib.Parallel(self.jobs, return_as="generator", batch_size=1, max_nbytes=None)
            results = pool(joblib.delayed(function)(*task) for task in wanted)
        try:
            for result in results:  # noqa: UP028  `yield from` would close the results before they can be drained.
                yield result
        except GeneratorExit:
            # Threads share the processes, and joblib kills them all if results are left unread.
            abandoned.set()
            if threading.current_thread() is not threading.main_thread():
                deque(results, maxlen=0)
            raise

    def _await_workers(self, future: Any = None) -> None:
        """Wait for a worker or, with `future`, until that is done. A cluster left without workers is an error."""
        deadline = time.monotonic() + WORKER_WAIT_SECONDS
        while not (future and future.done()):
            if self._client.nthreads():
                if future is None:
                    return
                deadline = time.monotonic() + WORKER_WAIT_SECONDS
            elif time.monotonic() > deadline:
                raise NeedsError(
                    f"--scheduler {self.scheduler}: the cluster has had no worker for {WORKER_WAIT_SECONDS:g} seconds. "
                    "Start one, and run again."
                )
            time.sleep(0.05)

    def _on_cluster(self, function: Callable[..., Result], tasks: Iterator[tuple]) -> Iterator[Result]:
        from distributed import KilledWorker

        # Inputs travel inside each task and are not scattered, so the scheduler can rerun those of a lost worker.
        pending: list[Any] = []
        while True:
            wanted = 2 * max(sum(self._client.nthreads().values()), 1) - len(pending)
            pending += [
                self._client.submit(_on_one_thread, function, *task, pure=False)
                for task in islice(tasks, max(wanted, 0))
            ]
            if not pending:
                return
            try:
                self._await_workers(pending[0])
                yield pending.pop(0).result()
            except KilledWorker as error:
                raise NeedsError(f"the cluster lost a task on several workers in turn: {error}") from None
