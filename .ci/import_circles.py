"""Fails if files of a package import each other in a circle: `python .ci/import_circles.py lotsizing`.

Imports inside functions count, and so do those that are made only for type checking.
"""

import sys
from graphlib import CycleError, TopologicalSorter

import grimp


def find_circle(package: str) -> list[str]:
    """Modules that each import the next and that end where they began, or none."""
    graph = grimp.build_graph(package, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in sorted(graph.modules)}
    # The top file names the whole public interface for type checkers. Only what it really imports counts.
    at_run_time = grimp.build_graph(package, cache_dir=None, exclude_type_checking_imports=True)
    imports[package] = at_run_time.find_modules_directly_imported_by(package)
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


if __name__ == "__main__":
    if circle := find_circle(sys.argv[1]):
        sys.exit(f"These files import each other in a circle: {' -> '.join(circle)}")
    print("No files import each other in a circle.")
