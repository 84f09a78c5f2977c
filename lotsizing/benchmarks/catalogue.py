"""The test beds by name."""

from __future__ import annotations

import difflib
import json
from collections.abc import Callable
from dataclasses import replace

from lotsizing.benchmarks import finite, repeating
from lotsizing.benchmarks.benchmark import Benchmark
from lotsizing.benchmarks.stored import optima_path
from lotsizing.errors import LotSizingError

_BUILDERS: dict[str, Callable[[], Benchmark]] = {
    "alcoba2016": finite.alcoba,
    "gulecyuz2025": finite.gulecyuz,
    "dcl-perishable": repeating.dcl_perishable,
    "zipkin-lost-sales": repeating.zipkin,
    "de-moor": repeating.de_moor,
    "mirjalili": repeating.mirjalili,
}


def names() -> list[str]:
    """The names of the test beds.

    Returns
    -------
    list of str
        What `load` takes.

    Examples
    --------
    >>> import lotsizing as ls
    >>> ls.benchmarks.names()
    ['alcoba2016', 'gulecyuz2025', 'dcl-perishable', 'zipkin-lost-sales', 'de-moor', 'mirjalili']
    """
    return list(_BUILDERS)


def load(name: str) -> Benchmark:
    """A published test bed.

    Parameters
    ----------
    name : str
        One of `names()`.

    Returns
    -------
    Benchmark
        A sequence of instances, each with `name`, `problem`, `levels`, `published` and `optimum`.

    Examples
    --------
    >>> import lotsizing as ls
    >>> len(ls.benchmarks.load("gulecyuz2025"))
    216
    """
    if name not in names():
        close = difflib.get_close_matches(str(name).lower(), names(), n=1, cutoff=0.4)
        hint = f"Did you mean '{close[0]}'? " if close else ""
        raise LotSizingError(f"unknown benchmark {name!r}. {hint}The benchmarks are: {', '.join(names())}")
    benchmark, path = _BUILDERS[name](), optima_path(name)
    optima = json.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}
    return replace(benchmark, _instances=tuple(replace(each, optimum=optima.get(each.name)) for each in benchmark))
