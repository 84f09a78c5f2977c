import gc
import json
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from lotsizing.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A shell starts a background job with Ctrl-C ignored, and the processes that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Numba and the collected tests leave millions of objects, which the usual thresholds would search again and again.
gc.set_threshold(50_000, 20, 20)

ROOT = Path(__file__).parent.parent


@pytest.fixture
def run(capsys):
    """Runs the command in this process: run("order", path) has .code, .out, .err and .json()."""

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err, json=lambda: json.loads(out))

    return run_command


@pytest.fixture
def examples():
    return ROOT / "examples"


@pytest.fixture
def real_data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real sales data is not part of this repository, and ../shared/data is absent")
    return folder
