"""`python -m validation NAME [FLAGS]` runs a study. Without a name it lists them."""

from __future__ import annotations

import ast
import sys
from importlib import import_module
from pathlib import Path

from lotsizing.cli.console import print_table, tell
from lotsizing.errors import LotSizingError


def studies() -> dict[str, str]:
    """The first line of each module here that has a `main`. They are read, not imported, which is much quicker."""
    found = {}
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        module = ast.parse(path.read_text(encoding="utf-8"))
        if any(isinstance(node, ast.FunctionDef) and node.name == "main" for node in module.body):
            found[path.stem] = (ast.get_docstring(module) or "").partition("\n")[0]
    return found


def run(arguments: list[str]) -> int:
    known, name = studies(), arguments[0].replace("-", "_") if arguments else "--help"
    if name not in known:
        asks_for_list = name in ("--help", "__help", "_h")
        if not asks_for_list:
            tell(f"Error: there is no study '{arguments[0]}'. Choose one of these.")
        print_table(["python -m validation", "what it measures"], known.items(), left=(0, 1))
        return 0 if asks_for_list else 2
    try:
        import_module(f"validation.{name}").main(arguments[1:])
    except LotSizingError as error:
        tell(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        tell("Stopped. The same command carries on from here.")
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:]))
