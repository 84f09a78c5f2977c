"""Runs the tests marked `short`, and fails if they leave a dependency unused. Arguments go to pytest."""

import sys
from importlib.metadata import packages_distributions

import pytest
from other_versions import requirements
from packaging.utils import canonicalize_name


def unused_dependencies() -> list[str]:
    """What the product declares, in any extra but those for its own development, and this process never imported."""
    providers = packages_distributions()
    used = {canonicalize_name(name) for module in list(sys.modules) for name in providers.get(module, ())}
    return sorted({canonicalize_name(each.name) for each in requirements(without=("test", "dev", "docs"))} - used)


if __name__ == "__main__":
    if code := pytest.main(["-q", "-m", "short", *sys.argv[1:]]):
        sys.exit(code)
    if unused := unused_dependencies():
        sys.exit(f"No short test uses {', '.join(unused)}. Mark a quick one that does with @pytest.mark.short")
