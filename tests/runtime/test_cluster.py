"""A real Dask scheduler and workers, which these tests start on loopback."""

import importlib
import json
import queue
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError
from contextlib import contextmanager

import numpy as np
import pytest
from shops import MONDAY, day, history, item

import lotsizing as ls
from lotsizing.evaluation.compare import Contest
from lotsizing.evaluation.many_problems import Lineup, compare_files
from lotsizing.runtime import cluster
from lotsizing.runtime.parallel import map_tasks

ITEMS = [item(f"item {number}", shelf_life=1 + number % 2, lead_time=number % 3) for number in range(12)]
SALES = [
    row for at, each in enumerate(ITEMS) for row in history(each["item"], np.random.default_rng(at).poisson(4, 30))
]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ls.LotSizingError, match=r"lotsizing\[cluster\]"):
        map_tasks(abs, [1], scheduler="tcp://127.0.0.1:1")


@pytest.mark.parametrize("address", ["tcp://", "tcp://:8786", "8786", "tcp://127.0.0.1"])
def test_an_address_needs_a_host_and_a_port(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)  # so that nothing can connect
    with pytest.raises(ls.LotSizingError, match="a host and a port"):
        map_tasks(abs, [1], scheduler=address)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(ls.LotSizingError, match="no Dask scheduler answers"):
            map_tasks(abs, [1], scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def dask_scheduler(folder):
    found = folder / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", found) as scheduler:
        while not (found.is_file() and found.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        yield scheduler, json.loads(found.read_text())["address"]


def test_a_tasks_own_error_is_raised_as_it_is(tmp_path):
    def fail(kind):
        raise kind("the task's own")

    def fail_beyond_pickling(_):
        raise ValueError("the task's own", threading.Lock())

    class Unloadable:
        def __reduce__(self):
            return importlib.import_module, ("a_module_that_the_cluster_lacks",)

    with (
        dask_scheduler(tmp_path) as (_, address),
        dask("worker", address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path),
    ):
        for kind in (FileNotFoundError, TimeoutError, ImportError, CancelledError, queue.Empty, ls.TooLargeError):
            with pytest.raises(kind) as raised:
                map_tasks(fail, [kind], scheduler=address)
            assert (raised.type, str(raised.value)) == (kind, "the task's own")
            assert "in fail" in raised.value.__notes__[0]
        with pytest.raises(RuntimeError, match=r"ValueError: .*the task's own"):
            map_tasks(fail_beyond_pickling, [0], scheduler=address)
        with pytest.raises(ls.LotSizingError, match="cannot load the job"):
            map_tasks(abs, [Unloadable()], scheduler=address)


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(tmp_path, monkeypatch, examples):
    def plan(**where):
        return ls.plan(ITEMS, SALES, today=MONDAY, **where).to_dicts()

    def backtest(**where):
        return ls.backtest(ITEMS, SALES, day(-2), **where).to_dicts()

    def compare(scheduler=None, progress=None):
        files = [examples / "slides.toml"] * 12
        lineup = Lineup([("sdp", "sdp"), ("silver", "silver")])
        answer = compare_files(files, ls.load, Contest, lineup, scheduler, progress)
        return [row | {"seconds": None} for row in answer.rows]

    with dask_scheduler(tmp_path) as (scheduler, address):
        expected = [plan(), backtest(), compare()]
        with monkeypatch.context() as patch:
            patch.setattr(cluster, "WORKER_SECONDS", 0)
            with pytest.raises(ls.LotSizingError, match="has had no worker"):
                plan(scheduler=address)

        worker = ("worker", address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path)
        with dask(*worker) as first, dask(*worker) as second, dask(*worker) as third, dask(*worker):
            for job, victim, rows in zip((plan, backtest, compare), (first, second, third), expected, strict=True):

                def kill_midway(share, victim=victim):
                    if share >= 0.25:
                        victim.kill()

                assert job(scheduler=address, progress=kill_midway) == rows
                assert victim.wait() != 0

            with pytest.raises(ls.LotSizingError, match="lost the scheduler"):
                monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
                map_tasks(time.sleep, [0, *[0.2] * 20], scheduler=address, progress=lambda _: scheduler.kill())
