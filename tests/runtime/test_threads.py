"""How many threads are used."""

import builtins
import importlib
import io
import os
import sys

import pytest

from lotsizing.runtime import threads
from lotsizing.runtime.threads import thread_count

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
