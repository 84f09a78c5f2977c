"""Pins today's names, arguments, flags and JSON keys, so that nothing becomes public by accident.

After an addition that is meant to be kept for good, run `python tests/interface.py` and read the difference.
tests/release/ checks that nothing released has gone.
"""

import pytest
from interface import JSON_COMMANDS, PINNED, flags, json_keys, method_options, python_names, read_json

import lotsizing as ls


@pytest.fixture
def pinned():
    return read_json(PINNED)


def test_python_names_and_arguments(pinned):
    assert python_names() == pinned["python"]
    assert sorted(ls._HOMES) == sorted(ls.__all__)


def test_methods_and_their_options(pinned):
    assert method_options() == pinned["methods"]


def test_flags(pinned):
    assert flags() == pinned["flags"]


@pytest.mark.parametrize("name", JSON_COMMANDS)
def test_json_keys(name, pinned):
    assert json_keys(*JSON_COMMANDS[name]) == pinned["json"][name]
