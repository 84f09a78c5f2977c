"""A program written against release 0.1.0 keeps working. Additions pass these tests, and removals do not."""

import inspect
from pkgutil import resolve_name

import pytest
from interface import RELEASE, field_names, flags, json_keys, method_options, python_names, read_json

INTERFACE = read_json(RELEASE / "interface.json")
COMMANDS = read_json(RELEASE / "commands.json")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_arguments(released, function):
    """The arguments through which a call that the release accepted could now fail, or mean something else."""
    today = dict(inspect.signature(function).parameters)
    order, broken = list(today), []
    for position, (name, kind, optional) in enumerate(released):
        now = today.pop(name, None)
        if (
            now is None
            or now.kind.name != kind
            or (kind in POSITIONAL and order.index(name) != position)
            or (optional and now.default is now.empty)
        ):
            broken.append(name)
    added = [new for new in today.values() if new.kind not in (new.VAR_POSITIONAL, new.VAR_KEYWORD)]
    return broken + [new.name for new in added if new.default is new.empty]


@pytest.mark.parametrize(
    ("function", "broken"),
    [
        (lambda a, b=0, *, c=0: None, []),
        (lambda a, b=0, new=0, *, newer=0, c=0, **more: None, []),
        (lambda a, new=0, b=0, *, c=0: None, ["b"]),
        (lambda a, *, b=0, c=0: None, ["b"]),
        (lambda a, /, b=0, *, c=0: None, ["a"]),
        (lambda a, b, *, c=0: None, ["b"]),
        (lambda a, b=0: None, ["c"]),
        (lambda a, b=0, *, c=0, new: None, ["new"]),
    ],
)
def test_the_check_tells_additions_from_breaks(function, broken):
    released = [("a", POSITIONAL[1], False), ("b", POSITIONAL[1], True), ("c", "KEYWORD_ONLY", True)]
    assert broken_arguments(released, function) == broken


def test_every_name_is_still_exported_with_its_members():
    assert INTERFACE["python"].keys() - python_names().keys() == set()
    for name, members in INTERFACE["python"].items():
        if not members.startswith("("):
            cls = resolve_name(name)
            assert inspect.isclass(cls), name
            assert set(members.split()) - {*field_names(cls), *dir(cls)} == set(), name


def test_every_argument_keeps_its_position_and_kind():
    for name, released in read_json(RELEASE / "signatures.json").items():
        assert broken_arguments(released, resolve_name(name)) == [], name


@pytest.mark.parametrize(("part", "describe"), [("methods", method_options), ("flags", flags)])
def test_every_method_option_and_flag_is_still_there(part, describe):
    today = describe()
    for name, released in INTERFACE[part].items():
        assert set(released.split()) - set(today[name].split()) == set(), name


@pytest.mark.parametrize("name", INTERFACE["json"])
def test_every_json_key_is_still_printed(name):
    assert set(INTERFACE["json"][name].split()) - set(json_keys(*COMMANDS[name]).split()) == set()
