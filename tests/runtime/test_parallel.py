"""Local processes, and a real Dask scheduler and workers that these tests start on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from shops import MONDAY, day, history, item

import lotsizing as ls
from lotsizing.evaluation.many_problems import compare_files
from lotsizing.runtime import parallel
from lotsizing.runtime.parallel import map_tasks

ITEMS = [item(f"item {number}", shelf_life=1 + number % 2, lead_time=number % 3) for number in range(12)]
SALES = [
    row for at, each in enumerate(ITEMS) for row in history(each["item"], np.random.default_rng(at).poisson(4, 30))
]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_a_small_job_stays_in_this_process():
    shares = []
    assert map_tasks(lambda task: (task, os.getpid()), range(4), progress=shares.append) == [
        (n, os.getpid()) for n in range(4)
    ]
    assert shares == [0.25, 0.5, 0.75, 1]


def test_a_script_with_no_main_guard_runs_once_and_its_workers_use_one_thread(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\nfrom lotsizing.runtime.parallel import map_tasks\nprint('start')\n"
        "work = lambda n: f\"{n}:{os.environ['LOTSIZING_THREADS']}\"\n"
        "print(*map_tasks(work, range(8), workers=2, small_seconds=0))\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout.split(), done.stderr) == (["start", *(f"{n}:1" for n in range(8))], "")


def test_a_worker_that_dies_gives_a_message():
    with pytest.raises(ls.LotSizingError, match="worker process ended"):
        map_tasks(os._exit, [1, 1], workers=2, small_seconds=0)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_ends_the_workers_without_a_word_from_them():
    script = (
        "import time\nfrom lotsizing.runtime.parallel import as_finished\ntry:\n"
        "    for _ in as_finished(time.sleep, [0, 600, 600], workers=2, small_seconds=0): print(flush=True)\n"
        "except KeyboardInterrupt: print('stopped')\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as running:
        running.stdout.readline()
        os.killpg(running.pid, signal.SIGINT)
        assert running.communicate(timeout=60) == ("stopped\n", "")  # the pipes close only once no worker holds them


@pytest.mark.skipif(os.name != "posix", reason="needs signal masks")
def test_workers_are_deaf_to_ctrl_c_from_their_start():
    script = (
        "import signal\nfrom lotsizing.runtime.parallel import map_tasks\n"
        "work = lambda _: signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])\n"
        "print(*set(map_tasks(work, range(8), workers=2, small_seconds=0)))\n"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "True\n"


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
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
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


def test_a_cluster_gives_the_local_results_even_if_a_worker_is_killed(tmp_path, monkeypatch, examples):
    def plan(**where):
        return ls.plan(ITEMS, SALES, today=MONDAY, **where).to_dicts()

    def backtest(**where):
        return ls.backtest(ITEMS, SALES, day(-2), **where).to_dicts()

    def compare(scheduler=None, progress=None):
        files = [examples / "slides.toml"] * 12
        answer = compare_files(files, ls.load, ["sdp", "silver"], "auto", 100, 0, {}, scheduler, progress)
        return [row | {"seconds": None} for row in answer.rows]

    found = tmp_path / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", found) as scheduler:
        expected = [plan(), backtest(), compare()]
        while not (found.is_file() and found.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(found.read_text())["address"]
        with monkeypatch.context() as patch:
            patch.setattr(parallel, "WORKER_SECONDS", 0)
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
                monkeypatch.setattr(parallel, "CONNECT_SECONDS", 1)
                map_tasks(time.sleep, [0, *[0.2] * 20], scheduler=address, progress=lambda _: scheduler.kill())
