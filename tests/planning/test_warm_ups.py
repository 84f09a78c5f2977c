"""The made-up plans that share a first run's compiling among the cores."""

import os
import subprocess
import sys

SCRIPT = """
import gc, sys
from pathlib import Path
from numba.core.dispatcher import Dispatcher
import lotsizing as ls
from lotsizing.planning.warm_ups import warm_ups

def in_use():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher) and each.signatures]
    # A kernel's parts are in use only where it was compiled, and not where it was loaded.
    entries = [k for k in kernels if "lotsizing" in k.__module__ and not k.targetoptions.get("no_cpython_wrapper")]
    return {(each.__name__, str(types)) for each in entries for types in each.signatures}

def checked(**arguments):
    errors = [order.error for order in ls.plan(**arguments) if order.error]
    assert not errors, errors

for job in warm_ups(checked, "auto", True, True):
    job()
warmed, shop = in_use(), Path(sys.argv[1])
tables = {name: shop / f"{name}.csv" for name in ("stock", "suppliers", "events")}
ls.plan(shop / "supplied-items.csv", shop / "sold-out-sales.csv", **tables, details=True)
print(len(warmed), sorted({name for name, _ in in_use() - warmed}))
"""


def test_the_warm_ups_reach_the_kernels_that_the_example_shop_needs(examples):
    command = [sys.executable, "-c", SCRIPT, examples / "shop"]
    ended = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"LOTSIZING_THREADS": "1"})
    assert ended.returncode == 0, ended.stderr
    warmed, missed = ended.stdout.split(maxsplit=1)
    assert int(warmed) > 5
    assert missed.strip() == "[]"
