"""Reads store and chain files."""

from __future__ import annotations

import os

from lotsizing.files.documents import load_document
from lotsizing.simulation.chain import Chain
from lotsizing.simulation.store import Store


def load_store(path: str | os.PathLike[str]) -> Store:
    """Read a store from a TOML or JSON file."""
    return load_document(path, Store.from_dict)


def load_chain(path: str | os.PathLike[str]) -> Chain:
    """Read a serial chain from a TOML or JSON file."""
    return load_document(path, Chain.from_dict)
