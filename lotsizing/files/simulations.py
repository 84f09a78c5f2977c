"""Reads store and chain files."""

from __future__ import annotations

import os

from lotsizing.files.documents import load_document
from lotsizing.simulation.chain import Chain
from lotsizing.simulation.store import Store


def load_store(path: str | os.PathLike[str]) -> Store:
    """Read a store of many products under one capacity from a TOML or JSON file.

    Parameters
    ----------
    path : str or path
        A file with the keys of `lotsizing.simulation.store.Store.from_dict`.

    Returns
    -------
    Store
        The checked store.

    Examples
    --------
    >>> from pathlib import Path
    >>> import lotsizing as ls
    >>> _ = Path("store.toml").write_text('''
    ... days = 10
    ... capacity = 20
    ... products = [{ name = "milk", price = 2, unit_cost = 1, demand_size = 1, demand_interval = 1, lead_time = 1 }]
    ... ''')
    >>> ls.load_store("store.toml").products[0].name
    'milk'
    """
    return load_document(path, Store.from_dict)


def load_chain(path: str | os.PathLike[str]) -> Chain:
    """Read a serial supply chain from a TOML or JSON file.

    Parameters
    ----------
    path : str or path
        A file with the keys of `lotsizing.simulation.chain.Chain.from_dict`.

    Returns
    -------
    Chain
        The checked chain.

    Examples
    --------
    >>> from pathlib import Path
    >>> import lotsizing as ls
    >>> _ = Path("chain.toml").write_text('''
    ... demand = { distribution = "poisson", mean = 5 }
    ... stages = [{ name = "shop", lead_time = 1, holding_cost = 1, backlog_cost = 9 }]
    ... ''')
    >>> ls.load_chain("chain.toml").stages[0].name
    'shop'
    """
    return load_document(path, Chain.from_dict)
