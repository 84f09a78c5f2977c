"""The map over tasks."""

import os

from lotsizing.runtime.parallel import map_tasks


def test_a_small_job_stays_in_this_process():
    shares = []
    assert map_tasks(lambda task: (task, os.getpid()), range(4), progress=shares.append) == [
        (n, os.getpid()) for n in range(4)
    ]
    assert shares == [0.25, 0.5, 0.75, 1]
