"""Local worker processes, and how they end."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from loky.backend.queues import Queue

import lotsizing as ls
from lotsizing.runtime import processes
from lotsizing.runtime.parallel import map_tasks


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


@pytest.mark.parametrize("task_bytes", [1, 1_000_000])  # the large ones fill the pipe to the workers
def test_no_worker_or_thread_outlives_an_interrupted_map(task_bytes, monkeypatch):
    """A thread that is still freeing semaphores when Python exits makes loky warn of a leak."""
    feed = Queue._feed

    def feed_and_linger(*arguments):
        feed(*arguments)
        time.sleep(0.3)

    def interrupt(_share):
        raise KeyboardInterrupt

    monkeypatch.setattr(Queue, "_feed", staticmethod(feed_and_linger))
    before = set(threading.enumerate()), set(multiprocessing.active_children())
    tasks = [(seconds, bytes(task_bytes)) for seconds in (0, 20, 20, 20, 20, 20)]
    with pytest.raises(KeyboardInterrupt) as kept:  # its traceback holds on to the map
        map_tasks(lambda task: time.sleep(task[0]), tasks, workers=2, small_seconds=0, progress=interrupt)
    assert set(threading.enumerate()) <= before[0], kept
    assert set(multiprocessing.active_children()) <= before[1]


def test_ctrl_c_waits_until_loky_has_finished_a_step():
    steps = []
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), processes._interrupts_delayed():
            signal.raise_signal(signal.SIGINT)
            steps.append("finished")
        assert (steps, signal.getsignal(signal.SIGINT)) == (["finished"], signal.default_int_handler)
    finally:
        signal.signal(signal.SIGINT, before)
