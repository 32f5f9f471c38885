"""Worker processes that exit when their parent does."""

import multiprocessing
import os
import queue
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from oracle_model.deadline import seconds_to_wait
from oracle_model.errors import SetupError
from oracle_model.toolchain.process import scratch_folder

Job = TypeVar("Job")
Done = TypeVar("Done")
_SAFE_PATH = "PYTHONSAFEPATH"
_reports: "multiprocessing.Queue[Any]"
"""In a worker, where the parts of its results go."""


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_order(
    work: Callable[[Job], Done], jobs: Iterable[Job], workers: int
) -> Generator[Done, None, None]:
    """Run `work` on the jobs in worker processes, and yield the results in the jobs' order.

    Only a few jobs are started ahead. Close the generator to stop the workers.
    """
    with _pool(workers) as (pool, _):
        pending: deque[Future[Done]] = deque()
        for job in jobs:
            pending.append(pool.submit(work, job))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


class Workers(ExitStack):
    """Workers for jobs that report their results in parts. They start when they are needed."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self._started: tuple[ProcessPoolExecutor, multiprocessing.Queue[Any]] | None = None

    def run(
        self,
        work: Callable[[Job, Callable[[Done], None]], None],
        jobs: Sequence[Job],
        receive: Callable[[int, Done | None], None],
    ) -> None:
        """`receive` gets the job's index with each part as it comes, and with None at its end."""
        if self.count == 1 or len(jobs) <= 1:
            for number, job in enumerate(jobs):
                work(job, partial(receive, number))
                receive(number, None)
            return
        self._started = self._started or self.enter_context(_pool(self.count))
        pool, reports = self._started
        running = {n: pool.submit(_report_parts, work, n, job) for n, job in enumerate(jobs)}
        while running:
            try:
                number, part = reports.get(timeout=seconds_to_wait(1))
            except queue.Empty:
                for future in filter(Future.done, running.values()):
                    future.result()  # it raises if the job failed, or its worker died
                continue
            receive(number, part)
            if part is None:
                del running[number]


def _report_parts(
    work: Callable[[Job, Callable[[Done], None]], None], number: int, job: Job
) -> None:
    work(job, lambda part: _reports.put((number, part)))
    _reports.put((number, None))


@contextmanager
def _pool(workers: int) -> Iterator[tuple[ProcessPoolExecutor, "multiprocessing.Queue[Any]"]]:
    context = multiprocessing.get_context("spawn")
    with _safe_path(), scratch_folder() as scratch:
        lifeline, our_end = context.Pipe(duplex=False)
        reports = context.Queue()
        pool = ProcessPoolExecutor(workers, context, _follow, (lifeline, reports, str(scratch)))
        try:
            yield pool, reports
        except BrokenProcessPool:
            raise SetupError("a worker process died") from None
        finally:
            our_end.close()
            pool.shutdown(cancel_futures=True)
            lifeline.close()
            reports.close()


@contextmanager
def _safe_path() -> Iterator[None]:
    """A new Python would import from the working folder first, and that may be a client's."""
    was_set = _SAFE_PATH in os.environ
    os.environ.setdefault(_SAFE_PATH, "1")
    try:
        yield
    finally:
        if not was_set:
            os.environ.pop(_SAFE_PATH, None)


def _follow(lifeline: Connection, reports: "multiprocessing.Queue[Any]", scratch: str) -> None:
    """Leave Ctrl-C to the parent, and exit as soon as its end of the pipe closes."""

    def wait() -> None:
        lifeline.poll(None)
        os._exit(1)

    global _reports
    _reports, tempfile.tempdir = reports, scratch  # the parent removes what is left there
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
