"""The scan for imports, against grimp's graph of the package and on each way to write an import."""

from pathlib import Path

import pytest

import lotsizing
from lotsizing.runtime.sources import dependencies

ROOT = Path(lotsizing.__file__).parent.parent


def test_the_scan_finds_every_import_that_grimp_does_and_keeps_planning_out_of_the_solvers():
    graph = pytest.importorskip("grimp").build_graph("lotsizing", cache_dir=None)
    for module in graph.modules:
        assert set(dependencies(module, ROOT)) >= {module} | graph.find_upstream_modules(module), module
    solvers = dependencies("lotsizing.methods.sdp.kernels", ROOT) | dependencies("lotsizing.model.forward", ROOT)
    assert not [name for name in solvers if name.startswith("lotsizing.planning")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("import shop.a", {"a"}),
        ("import os, shop.a as b, shop.inner.c  # shop.b", {"a", "inner.c"}),
        ("from shop.a import b", {"a"}),
        ("from shop import a as b", {"a"}),
        ("from shop import (\r\n    a,  # (one)\r\n    b,\r\n)", {"a", "b"}),
        ("from shop import a, \\\n    b", {"a", "b"}),
        ("from . import c\nfrom ..a import x", {"a", "inner.c"}),
        ("from shop.inner import NAME", {"inner"}),
        ("from shop.inner import *", {"inner"}),
        ("def late():\n    from shop.b import x", {"b"}),
        ("from shopping import a\nimport shopping.b\nimportant = 'shop.a'", set()),
    ],
)
def test_each_way_to_write_an_import(tmp_path, text, expected):
    (tmp_path / "shop/inner").mkdir(parents=True)
    for name in ("__init__", "a", "b", "inner/__init__", "inner/c"):
        (tmp_path / f"shop/{name}.py").touch()
    (tmp_path / "shop/inner/user.py").write_bytes(text.encode())
    assert set(dependencies("shop.inner.user", tmp_path)) == {f"shop.{name}" for name in {"inner.user", *expected}}
