"""How many threads are used, and what they do."""

import builtins
import importlib
import io
import os
import sys
import threading

import pytest

from lotsizing.runtime import threads
from lotsizing.runtime.threads import map_in_threads, thread_count

VERSION_1 = "/sys/fs/cgroup/cpu/cpu.cfs_"


@pytest.mark.skipif(sys.platform != "linux", reason="needs control groups")
@pytest.mark.parametrize(
    ("files", "asked", "expected"),
    [
        ({"/sys/fs/cgroup/cpu.max": "250000 100000"}, "", 3),
        ({"/sys/fs/cgroup/cpu.max": "20000 100000"}, "", 1),
        ({"/sys/fs/cgroup/cpu.max": "max 100000"}, "", 32),
        ({f"{VERSION_1}quota_us": "400000", f"{VERSION_1}period_us": "100000"}, "", 4),
        ({"/sys/fs/cgroup/cpu.max": "250000 100000"}, "8", 8),
    ],
)
def test_a_containers_quota_limits_the_threads_unless_a_number_is_asked_for(files, asked, expected, monkeypatch):
    importlib.import_module("loky")  # while the files are real
    monkeypatch.setenv("LOTSIZING_THREADS", asked)
    with monkeypatch.context() as host:
        host.setattr(os, "cpu_count", lambda: 64)
        host.setattr(os, "sched_getaffinity", lambda _: set(range(32)))
        host.setattr(os.path, "exists", files.__contains__)
        host.setattr(builtins, "open", lambda path: io.StringIO(files[path]))
        host.setattr(threads, "_cores", threads._cores.__wrapped__)
        count = thread_count()
    assert count == expected


def test_work_that_is_shared_out_may_share_out_its_own(monkeypatch):
    monkeypatch.setenv("LOTSIZING_THREADS", "3")
    sums = map_in_threads(lambda outer: sum(map_in_threads(lambda inner: outer * inner, range(50))), range(20))
    assert sums == [1225 * outer for outer in range(20)]


def test_a_helpers_error_reaches_the_caller_and_idle_helpers_end(monkeypatch):
    monkeypatch.setenv("LOTSIZING_THREADS", "2")
    meeting, helpers = threading.Barrier(2, timeout=60), []

    def work(_):
        meeting.wait()
        if threading.current_thread().name == "lotsizing":
            helpers.append(threading.current_thread())
            raise KeyError("in the helper")

    with pytest.raises(KeyError, match="in the helper"):
        map_in_threads(work, range(2))
    helpers[0].join(60)
    assert not helpers[0].is_alive()
