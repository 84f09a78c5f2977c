"""Keeps compiled kernels on disk, under names that change with the source that they were compiled from.

Numba's own cache looks only at the kernel's file, although the machine code includes what the kernel takes from
other files. It also unpickles its index before it knows whether that is stale. Here Numba still chooses the folder
and serialises the code, but there is no index: each signature has one file, which is found by its name alone.
"""

from __future__ import annotations

import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize
from numba.core.types.containers import BaseNamedTuple, BaseTuple

from lotsizing.runtime.sources import source_key
from lotsizing.runtime.warm_up import warm_up

_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}{getattr(sys, 'abiflags', '')}"
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache for a kernel's dispatcher. It keeps nothing if the source is unknown or no folder can be written."""
    # The key is taken now, at import: by the first call, the files may hold other code than this process runs.
    if key := source_key(function.__module__):
        with suppress(RuntimeError, OSError):
            return _KernelCache(function, key)
    return caching.NullCache()


class _KernelCache(caching.FunctionCache):
    """A cache whose failures cost a compilation, and never the run."""

    warned = False

    def __init__(self, function: Callable[..., Any], key: str) -> None:
        super().__init__(function)
        self._cache_file = _KernelFiles(Path(self.cache_path), function, key)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        found = self._load(signature, target_context)
        return self._load(signature, target_context) if found is None and warm_up() else found

    def _load(self, signature: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(signature, target_context)
        except Exception:  # unpickling can raise anything
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            if not _KernelCache.warned:
                _KernelCache.warned = True
                logging.getLogger("lotsizing").info(
                    f"Compiled code cannot be kept in {self.cache_path} ({error.strerror or error}), so the next run "
                    "will compile again. NUMBA_CACHE_DIR chooses another folder."
                )


class _KernelFiles:
    """One kernel's files, `module.kernel-SOURCE.py311.SIGNATURE.nbc`, in place of Numba's `IndexDataCacheFile`.

    Each starts with a checksum, since damaged machine code would unpickle well and then crash the process.
    """

    def __init__(self, folder: Path, function: Any, key: str) -> None:
        self._folder = folder
        self._line = function.__code__.co_firstlineno  # tells apart kernels of one name
        name = function.__qualname__.replace("<", "").replace(">", "")
        self._kernel = f"{Path(function.__code__.co_filename).stem}.{name}"
        self._current = f"{self._kernel}-{_short_digest(key, numba.__version__, np.__version__)}.{_PYTHON}."

    def load(self, entry: tuple[Any, ...]) -> Any:
        try:
            content = self._path(entry).read_bytes()
        except FileNotFoundError:
            return None
        checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(pickled).digest() != checksum:
            return None
        saved_entry, code = pickle.loads(pickled)
        return code if saved_entry == entry else None

    def save(self, entry: tuple[Any, ...], code: Any) -> None:
        for path in self._files():  # first, which makes room on a full disk
            if not path.name.startswith(self._current):
                _remove(path)
        pickled = serialize.dumps((entry, code))
        path = self._path(entry)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            draft.write_bytes(hashlib.sha256(pickled).digest() + pickled)
            draft.replace(path)
        finally:
            _remove(draft)

    def flush(self) -> None:
        for path in self._files():
            _remove(path)

    def _files(self) -> list[Path]:
        """Those of any source, and those that Numba's own cache left. Other Pythons keep theirs."""
        return list(self._folder.glob(f"{self._kernel}-*.{_PYTHON}.*"))

    def _path(self, entry: tuple[Any, ...]) -> Path:
        """`entry` is Numba's key: the signature, the processor, and digests of the bytecode and the closure."""
        return self._folder / f"{self._current}{_short_digest(self._line, _described(entry))}.nbc"


def _described(part: Any) -> Any:
    """Text for each type. A named tuple adds its fields: its class may live in a file that the kernel never imports."""
    if isinstance(part, BaseNamedTuple):
        return part.instance_class.__module__, str(part), part.fields, _described(part.types)
    if isinstance(part, (tuple, BaseTuple)):
        return [_described(each) for each in part]
    return str(part)


def _short_digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]  # Windows limits the length of a path


def _remove(path: Path) -> None:
    with suppress(OSError):  # another process may have removed it, or have it open
        path.unlink()
