"""Every public name has a NumPy-style docstring that fits its signature, with an example that runs as printed."""

import doctest
import inspect
import pkgutil
import re
from functools import cached_property
from importlib import import_module

import pytest
from interface import MODULES, RETURNED_CLASSES, ROOT, field_names

import lotsizing as ls
from lotsizing.methods.registry import METHODS, options_of

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, MODULES)
    for name in module.__all__
} | {path: getattr(import_module(path.rpartition(".")[0]), path.rpartition(".")[2]) for path in RETURNED_CLASSES}


def sections(value):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(value.__doc__ or ""), flags=re.MULTILINE)
    return {"Summary": parts[0].strip(), **dict(zip(parts[1::2], parts[2::2], strict=True))}


def described(section):
    """The names that head an entry with some text under it."""
    heads = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n    \S", section, re.MULTILINE)
    return {name.strip(" *") for head in heads for name in head.split(",")}


def faults_of_function(function):
    found, signature = sections(function), inspect.signature(function)
    wanted, given = set(signature.parameters) - {"self", "cls"}, described(found.get("Parameters", ""))
    if not found["Summary"]:
        yield "no summary"
    if wanted != given:
        yield f"Parameters and the signature differ in {sorted(wanted ^ given)}"
    if signature.return_annotation not in (None, "None") and "Returns" not in found:
        yield "no Returns"


def faults_of_class(cls, is_imported):
    found = sections(cls)
    inherited = {name for base in cls.__bases__ for name in field_names(base)}
    arguments = inspect.signature(cls).parameters if is_imported and "__init__" in vars(cls) else ()
    wanted = {name for name in field_names(cls) or arguments if name not in inherited and not name.startswith("_")}
    if missing := wanted - described(found.get("Parameters", "") + found.get("Attributes", "")):
        yield f"Parameters or Attributes lack {sorted(missing)}"
    for name, member in vars(cls).items():
        member = getattr(member, "__func__", member)
        if name.startswith("_") or (not member.__doc__ and any(hasattr(base, name) for base in cls.__bases__)):
            continue
        if inspect.isfunction(member):
            yield from (f"{name}: {fault}" for fault in faults_of_function(member))
        elif isinstance(member, property | cached_property) and not member.__doc__:
            yield f"{name}: no summary"


def faults(value, is_imported=True):
    found = list(faults_of_class(value, is_imported) if inspect.isclass(value) else faults_of_function(value))
    if is_imported and ">>> " not in sections(value).get("Examples", ""):
        found.append("no example")
    if re.search(r"\b(docs|examples|papers|tests|validation)/|\w\.md\b", value.__doc__ or ""):
        found.append("points to a file that the wheel lacks")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_whole(name):
    assert faults(PUBLIC[name], name not in RETURNED_CLASSES) == []


def test_a_poor_docstring_is_refused():
    def order(period: int, stock: int) -> int:
        """See docs/methods.md.

        Parameters
        ----------
        period : int
            Counted from 1.
        state : int
            A name that is out of date.
        """

    assert faults(order) == [
        "Parameters and the signature differ in ['state', 'stock']",
        "no Returns",
        "no example",
        "points to a file that the wheel lacks",
    ]


@pytest.mark.parametrize("name", [*MODULES, *PUBLIC])
def test_the_examples_run_as_printed(name, tmp_path, monkeypatch):
    """In an empty folder and with no names given, as a reader would paste them."""
    monkeypatch.chdir(tmp_path)
    value, report = PUBLIC.get(name) or import_module(name), []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder(recurse=inspect.isclass(value)).find(value, name, globs={}):
        runner.run(example, out=report.append)
    assert not report, "".join(report)


def test_solve_names_every_method_and_option():
    for method in METHODS:
        entry = re.search(rf'^    - [^:\n]*"{method}"[^:\n]*:.*(\n      .*)*', inspect.getdoc(ls.solve), re.MULTILINE)
        assert entry, method
        for option in set(options_of(method)) - {"seed", "progress"}:
            assert re.search(f"``{option}[`=]", entry[0]), (method, option)


def test_the_api_page_shows_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: (\S+)", page, re.MULTILINE)) == sorted(PUBLIC)


def test_the_table_of_the_papers_names_code_that_exists():
    page = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    names = set(re.findall(r"`(\w+(?:\.\w+)+)`", page))
    assert len(names) > 30
    for name in names:
        pkgutil.resolve_name(f"lotsizing.{name}")
