"""Which source files a module depends on, and a key that changes whenever one of them does.

Imports are found with a pattern, since parsing the files would add a tenth of a second to every start. Whatever
looks like an import counts, even inside a function or a docstring: one too many only costs a compilation.
"""

from __future__ import annotations

import hashlib
import re
import sys
import time
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_IMPORT = re.compile(
    r"\n[ \t]*+(?:from +(?P<origin>[\w.]+) +)?import\b *(?P<names>\((?:[^)#]++|#.*+)*+\)|(?:.*\\\r?\n)*.*)", re.ASCII
)
_NAME = re.compile(r"[\w.]+")
_COMMENT_OR_ALIAS = re.compile(r"#.*|\bas\s+\w+")
_STARTED = time.time()
_KEYS: dict[str, tuple[object, str | None]] = {}  # by module, with the spec of the import that the key is for


class Source(NamedTuple):
    path: Path
    digest: str
    imports: frozenset[str]  # modules of the same package


def source_key(module: str) -> str | None:
    """A digest of the package's version and of all the source that an imported module depends on.

    It is None if the files cannot vouch for the code in memory: there are none, or one has changed during this run.
    """
    spec = getattr(sys.modules.get(module), "__spec__", None)  # reloading a module gives it a new one
    if module not in _KEYS or _KEYS[module][0] is not spec:
        _KEYS[module] = spec, _key_from_files(module)
    return _KEYS[module][1]


def _key_from_files(module: str) -> str | None:
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file or not file.endswith(".py"):
        return None
    root = Path(file).parents[module.count(".") + (Path(file).stem == "__init__")]
    try:
        sources = dependencies(module, root)
        if not sources or any(_STARTED < source.path.stat().st_ctime <= time.time() for source in sources.values()):
            return None
    except OSError:
        return None
    version = getattr(sys.modules.get(module.partition(".")[0]), "__version__", None)
    digests = sorted((name, source.digest) for name, source in sources.items())
    return hashlib.sha256(repr((version, digests)).encode()).hexdigest()


def dependencies(module: str, root: Path) -> dict[str, Source]:
    """`module` and each module of its package that it imports, directly or not. `root` holds the package."""
    found: dict[str, Source] = {}
    waiting = [module] if _file_of(module, root) else []
    while waiting:
        if (name := waiting.pop()) not in found:
            found[name] = _source_of(name, root)
            waiting.extend(found[name].imports)
    return found


@cache
def _file_of(module: str, root: Path) -> Path | None:
    stem = module.replace(".", "/")
    return next((path for path in (root / f"{stem}/__init__.py", root / f"{stem}.py") if path.is_file()), None)


@cache
def _source_of(module: str, root: Path) -> Source:
    path = _file_of(module, root)
    assert path is not None
    content = path.read_bytes()
    folder = module if path.stem == "__init__" else module.rpartition(".")[0]
    imports = _imports_in(content.decode(errors="replace"), folder, root)
    return Source(path, hashlib.sha256(content).hexdigest(), frozenset(imports))


def _imports_in(text: str, folder: str, root: Path) -> Iterator[str]:
    """The modules of its own package that a file in the (sub)package `folder` imports."""
    package = folder.partition(".")[0]
    for origin, listed in _IMPORT.findall("\n" + text):
        if origin.startswith("."):
            try:
                origin = resolve_name(origin, folder)
            except ImportError:  # it leads out of the package, so it is no real import
                continue
        if origin and origin.partition(".")[0] != package:
            continue
        names = _NAME.findall(_COMMENT_OR_ALIAS.sub("", listed))
        if not origin:
            yield from (name for name in names if name.partition(".")[0] == package and _file_of(name, root))
            continue
        file = _file_of(origin, root)
        if file and file.stem != "__init__":
            yield origin
            continue
        for name in names or ["*"]:  # each is a module in that folder, or comes from the folder's __init__.py
            if _file_of(f"{origin}.{name}", root):
                yield f"{origin}.{name}"
            elif file:
                yield origin
