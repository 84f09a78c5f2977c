"""Runs tasks in local processes. They come from loky, which does not run the caller's script again."""

from __future__ import annotations

import gc
import queue
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from itertools import islice
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from lotsizing.errors import LotSizingError

Task = TypeVar("Task")
Answer = TypeVar("Answer")

TASKS_PER_WORKER = 3  # in flight at once: enough that no worker waits for its next
_ONE_THREAD = dict.fromkeys(("LOTSIZING_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_FEEDER_SECONDS = 5.0  # for the thread that feeds the workers to end, which takes it a moment


def in_processes(
    work: Callable[[Task], Answer], tasks: Sequence[Task], first: int, workers: int
) -> Generator[tuple[int, Answer], None, None]:
    """(index, answer) for each task from index `first` on, as soon as it is done."""
    from loky import ProcessPoolExecutor

    # Loky replaces a worker that has grown by 300 MB, as large solves can make it. No task is lost by that.
    warnings.filterwarnings("ignore", "A worker was restarted", UserWarning, "loky")
    waiting = iter(range(first, len(tasks)))
    running: dict[Any, int] = {}
    # Not concurrent.futures.wait: Ctrl-C inside it can leave a future locked, and the shutdown then never ends.
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pool = None
    try:
        with _interrupts_delayed():
            pool = ProcessPoolExecutor(workers, initializer=_start_worker, env=_ONE_THREAD)
        while True:
            with _interrupts_delayed(), _interrupts_hidden_from_new_processes():
                for index in islice(waiting, TASKS_PER_WORKER * workers - len(running)):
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
        if pool is not None:
            with _interrupts_delayed():
                _shut_down(pool, kill_workers=bool(running))


def _shut_down(pool: Any, kill_workers: bool) -> None:
    """Ends the workers, and also the daemon thread that feeds them, for which loky does not wait.

    Left alone, that thread is the last to hold the queue of tasks, and so it frees the queue's semaphores. If Python
    exits meanwhile, the thread stops halfway, and loky warns of a leaked semaphore.
    """
    tasks = getattr(pool, "_call_queue", None)
    pool.shutdown(kill_workers=kill_workers)
    if tasks is not None and (feeder := tasks._thread):
        tasks._reader.close()  # or the thread would wait for ever to send a large task to workers that are gone
        feeder.join(_FEEDER_SECONDS)


@contextmanager
def _interrupts_delayed() -> Iterator[None]:
    """A Ctrl-C takes effect at the end, so that loky is never left halfway. A mask covers one thread only."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    received: list[tuple[Any, ...]] = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])


@contextmanager
def _interrupts_hidden_from_new_processes() -> Iterator[None]:
    """Processes started inside never see Ctrl-C, so that only this one reports it."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows, where _start_worker does the job a little later
        yield
        return
    resource_tracker.ensure_running()  # starting it unblocks SIGINT, so it must not be left to the first worker
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000, 10, 10)  # or the many lasting objects of its imports are searched again and again
