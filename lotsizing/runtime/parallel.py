"""One map over many tasks: in this process, on all local cores, or on a Dask cluster.

`work`, the tasks and the answers must pickle, and `work` must be importable wherever it runs. Only a few tasks
a worker are in flight at once, so memory does not grow with the job. An error in a task ends the map and is
raised here. Local workers come from loky, which does not run the caller's script again as multiprocessing does.
"""

from __future__ import annotations

import os
import pickle
import queue
import re
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from lotsizing.errors import LotSizingError
from lotsizing.runtime.progress import Progress

Task = TypeVar("Task")
Answer = TypeVar("Answer")

CONNECT_SECONDS = 10.0  # to reach a scheduler
WORKER_SECONDS = 60.0  # for a cluster without workers to get one
_IN_FLIGHT = 3  # tasks for each worker: enough that none waits for the next
_ONE_THREAD = dict.fromkeys(("LOTSIZING_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def map_tasks(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    small_seconds: float = 2.0,
) -> list[Answer]:
    """`work` on each task, with the answers in the order of the tasks. The options are those of `as_finished`."""
    answers = dict(
        as_finished(work, tasks, scheduler=scheduler, workers=workers, progress=progress, small_seconds=small_seconds)
    )
    return [answers[index] for index in range(len(tasks))]


def as_finished(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    small_seconds: float = 2.0,
) -> Iterator[tuple[int, Answer]]:
    """(index of the task, answer) for each task, as soon as it is done.

    With `scheduler`, the address of a Dask scheduler, every task runs on its cluster. Otherwise tasks run here,
    which also compiles the kernels once for all, until the rest promises to take over `small_seconds`. It then
    goes to `workers` processes (by default one a core). With `small_seconds=0` the processes start at once.
    """
    finished = _on_cluster(work, tasks, scheduler) if scheduler else _locally(work, tasks, workers, small_seconds)
    for count, pair in enumerate(finished, 1):
        if progress:
            progress(count / len(tasks))
        yield pair


def _locally(
    work: Callable[[Task], Answer], tasks: Sequence[Task], workers: int | None, small_seconds: float
) -> Iterator[tuple[int, Answer]]:
    if workers is None:
        from lotsizing.runtime.threads import thread_count

        workers = thread_count()
    spent = 0.0  # without the first task, which pays for imports and compiling
    for done, task in enumerate(tasks):
        left = len(tasks) - done
        is_large = small_seconds == 0 or (done > 1 and spent / (done - 1) * left > small_seconds)
        if is_large and min(workers, left) > 1:
            yield from _in_processes(work, tasks, done, min(workers, left))
            return
        started = time.monotonic()
        answer = work(task)
        spent += time.monotonic() - started if done else 0.0
        yield done, answer


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started inside never see Ctrl-C, so that only this one reports it. Here it is merely delayed."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows, where _ignore_interrupts does the job a little later
        yield
        return
    resource_tracker.ensure_running()  # starting it unblocks SIGINT, so it must not be left to the first worker
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _in_processes(
    work: Callable[[Task], Answer], tasks: Sequence[Task], first: int, workers: int
) -> Iterator[tuple[int, Answer]]:
    from loky import ProcessPoolExecutor

    waiting = iter(range(first, len(tasks)))
    running: dict[Any, int] = {}
    # Not concurrent.futures.wait: Ctrl-C inside it can leave a future locked, and the shutdown then never ends.
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pool = ProcessPoolExecutor(workers, initializer=_ignore_interrupts, env=_ONE_THREAD)
    try:
        while True:
            with _interrupts_held():
                for index in islice(waiting, _IN_FLIGHT * workers - len(running)):
                    future = pool.submit(work, tasks[index])
                    future.add_done_callback(ended.put)
                    running[future] = index
            if not running:
                return
            try:
                future = ended.get(timeout=0.5)  # an endless wait can miss a Ctrl-C that comes just as it begins
            except queue.Empty:
                continue
            yield running.pop(future), future.result()
    except BrokenExecutor as error:
        raise LotSizingError(
            "a worker process ended without an answer, most likely for lack of memory. "
            "Use fewer at once: LOTSIZING_THREADS=1 runs everything in one process"
        ) from error
    finally:
        pool.shutdown(kill_workers=bool(running))


def _run_pickled(job: bytes) -> Any:
    """Jobs travel as bytes, or Dask would search every task for futures and rebuild its dataclasses."""
    os.environ.setdefault("LOTSIZING_THREADS", "1")  # Dask already gives each core a task
    work, task = pickle.loads(job)
    return work(task)


def _connected(address: str) -> Any:
    # Dask would fill in a missing host or port with its own defaults.
    if not re.fullmatch(r"inproc://.+|(?:\w+://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}/?", str(address)):
        raise LotSizingError(f"--scheduler needs a host and a port, such as tcp://127.0.0.1:8786, not '{address}'")
    try:
        from distributed import Client
    except ImportError:
        raise LotSizingError("a scheduler needs Dask. Install it with: pip install 'lotsizing[cluster]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise LotSizingError(
            f"no Dask scheduler answers at {address} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints, such as tcp://127.0.0.1:8786"
        ) from None


def _threads_of(client: Any, address: str) -> int:
    """How many tasks the cluster can run at once, after waiting a while for it to have a worker."""
    deadline = time.monotonic() + WORKER_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise LotSizingError(
                f"the scheduler at {address} has had no worker for {WORKER_SECONDS:g} s. "
                f"Start some with `dask worker {address}`"
            )
        time.sleep(0.1)
    return int(threads)


def _on_cluster(work: Callable[[Task], Answer], tasks: Sequence[Task], address: str) -> Iterator[tuple[int, Answer]]:
    client = _connected(address)
    import cloudpickle  # type: ignore[import-untyped]
    import distributed

    waiting = iter(range(len(tasks)))
    running: dict[Any, int] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            # Asked each round, so that workers may come and go. Dask reruns the tasks of one that is lost.
            room = _IN_FLIGHT * _threads_of(client, address) - len(running)
            for index in islice(waiting, max(room, 0)):
                future = client.submit(_run_pickled, cloudpickle.dumps((work, tasks[index])), pure=False)
                future.add_done_callback(ended.put)
                running[future] = index
            if not running:
                return
            with suppress(queue.Empty):
                future = ended.get(timeout=1)
                try:
                    answer = future.result(timeout=CONNECT_SECONDS)
                except TimeoutError:  # the answer was lost with its worker, and is being made again
                    future.add_done_callback(ended.put)
                    continue
                yield running.pop(future), answer
    except distributed.KilledWorker as error:
        raise LotSizingError(
            f"one task ended several workers of {address} in turn, most likely for lack of memory. Give them more"
        ) from error
    except ImportError as error:
        raise LotSizingError(
            f"the cluster at {address} cannot load the job ({error}). Install this version of lotsizing on all of it"
        ) from error
    except (OSError, CancelledError) as error:
        raise LotSizingError(f"lost the scheduler at {address} ({error}). Start it again, and run again") from error
    finally:
        client.close()
