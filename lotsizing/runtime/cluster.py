"""Runs tasks on a Dask cluster, and tells a task's own errors from those of the cluster."""

from __future__ import annotations

import os
import pickle
import queue
import re
import time
import traceback
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from itertools import islice
from typing import Any, TypeVar

from lotsizing.errors import LotSizingError
from lotsizing.runtime.processes import TASKS_PER_WORKER

Task = TypeVar("Task")
Answer = TypeVar("Answer")

CONNECT_SECONDS = 10.0  # to reach a scheduler
WORKER_SECONDS = 60.0  # for a cluster without workers to get one


def on_cluster(
    work: Callable[[Task], Answer], tasks: Sequence[Task], address: str
) -> Generator[tuple[int, Answer], None, None]:
    """(index, answer) for each task, as soon as the cluster of the scheduler at `address` has done it."""
    with closing(_outcomes(work, tasks, address)) as outcomes:
        for index, outcome in outcomes:
            if isinstance(outcome, _Failure):
                raise outcome.error()
            yield index, outcome


class _Failure:
    """A task's own error, sent back as its answer. Raised through Dask, it would look like one of Dask's."""

    def __init__(self, error: Exception) -> None:
        import cloudpickle  # type: ignore[import-untyped]

        self._summary = f"{type(error).__name__}: {error}"
        self._traceback = "".join(traceback.format_exception(error))
        self._pickled = b""
        with suppress(Exception):
            self._pickled = cloudpickle.dumps(error)

    def error(self) -> Exception:
        try:
            error = pickle.loads(self._pickled)
        except Exception:  # not every error survives pickling
            error = RuntimeError(self._summary)
        error.add_note(f"On a worker of the cluster:\n{self._traceback}")
        return error


def _run_pickled(job: bytes) -> Any:
    """Jobs travel as bytes, or Dask would search every task for futures and rebuild its dataclasses."""
    os.environ.setdefault("LOTSIZING_THREADS", "1")  # Dask already gives each core a task
    work, task = pickle.loads(job)
    try:
        return work(task)
    except Exception as error:
        return _Failure(error)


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


def _outcomes(
    work: Callable[[Task], Answer], tasks: Sequence[Task], address: str
) -> Generator[tuple[int, Answer | _Failure], None, None]:
    """Whatever Dask raises here is a fault of the cluster, since a task's own error comes as a `_Failure`."""
    client = _connected(address)
    import cloudpickle
    import distributed

    waiting = iter(range(len(tasks)))
    running: dict[Any, int] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    try:
        while True:
            # Asked each round, so that workers may come and go. Dask reruns the tasks of one that is lost.
            room = TASKS_PER_WORKER * _threads_of(client, address) - len(running)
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
