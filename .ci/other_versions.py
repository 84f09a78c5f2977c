"""Runs the short suite in an environment of its own: `python .ci/other_versions.py lowest` or `newest`.

`lowest` has the lowest version of every dependency that pyproject.toml allows. `newest` has the newest Python of
this machine.
"""

import os
import re
import subprocess
import sys
import tomllib
from collections.abc import Collection, Iterable
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parent.parent

# Prints the version of a finished release of CPython that can make an environment. Numba runs on no other Python.
_PROBE = (
    "import ensurepip, sys, venv; "
    "assert sys.implementation.name == 'cpython' and sys.version_info.releaselevel == 'final'; "
    "assert 't' not in sys.abiflags; print(*sys.version_info[:3])"
)


def requirements(without: Collection[str]) -> list[Requirement]:
    """What pyproject.toml declares, with every extra that is not in `without`."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [line for name, lines in project["optional-dependencies"].items() if name not in without for line in lines]
    return [each for each in map(Requirement, project["dependencies"] + extras) if each.name != project["name"]]


def lowest_pin(requirement: Requirement) -> str:
    bounds = [part.version for part in requirement.specifier if part.operator in (">=", "==", "~=")]
    if len(bounds) != 1:
        sys.exit(f"pyproject.toml: {requirement} needs one lower bound. Give it with >=")
    return f"{requirement.name}=={bounds[0]}" + (f"; {requirement.marker}" if requirement.marker else "")


def installed_pythons() -> list[Path]:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders = [*pyenv.glob("versions/*/bin"), *map(Path, os.get_exec_path())]
    paths = [path for folder in folders if folder != pyenv / "shims" for path in folder.glob("python3*")]
    return sorted({path.resolve() for path in paths if re.fullmatch(r"python3(\.\d+)?", path.name)})


def newer_python(candidates: Iterable[Path]) -> Path | None:
    """The newest of `candidates`, if its minor version is past that of this interpreter."""
    versions = {}
    for python in candidates:
        try:
            answer = subprocess.run([python, "-c", _PROBE], capture_output=True, text=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        versions[python] = tuple(map(int, answer.stdout.split()))
    newer = [python for python, version in versions.items() if version[:2] > sys.version_info[:2]]
    return max(newer, key=versions.__getitem__, default=None)


def run_short_suite(name: str, python: Path, pins: list[str], pytest_options: list[str]) -> None:
    folder = ROOT / f".venv-{name}"
    own_python = folder / "bin" / "python"
    # A cache of its own, so that these versions do the compiling.
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "numba-cache")}
    for command in (
        [python, "-m", "venv", "--clear", folder],
        [own_python, "-m", "pip", "install", "-q", "--no-compile", "--prefer-binary", "-e", ".[test]", *pins],
        [own_python, ROOT / ".ci" / "short_suite.py", *pytest_options],
    ):
        if code := subprocess.run(command, cwd=ROOT, env=environment).returncode:
            sys.exit(code)


def main(arguments: list[str]) -> None:
    if arguments == ["lowest"]:
        pins = [lowest_pin(each) for each in requirements(without=("dev", "docs"))]
        print("The short suite on the lowest versions:", *pins, flush=True)
        # Old libraries call what their own, newer, dependencies have deprecated. The other runs catch our own calls.
        run_short_suite("lowest", Path(sys.executable), pins, ["-W", "ignore::DeprecationWarning"])
    elif arguments != ["newest"]:
        sys.exit(__doc__)
    elif python := newer_python(installed_pythons()):
        print(f"The short suite on the newest Python, {python}", flush=True)
        run_short_suite("newest", python, [], [])
    else:
        print("This machine has no Python newer than {}.{}, so that run is left out.".format(*sys.version_info))


if __name__ == "__main__":
    main(sys.argv[1:])
