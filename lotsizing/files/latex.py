"""A table as LaTeX."""

from __future__ import annotations

from collections.abc import Collection, Sequence

_ESCAPES = str.maketrans(
    {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$", "`": ""}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"[": "{[}", "*": "{*}"}  # which the line break before a row would take for its own
)


def latex_text(grid: Sequence[Sequence[str]], left: Collection[int] = (0,), rules: Collection[int] = ()) -> str:
    """A `tabular` that needs no package. `grid` has its headers first, and a line is drawn above each of `rules`."""
    lines = [r"\begin{tabular}{" + "".join("l" if at in left else "r" for at in range(len(grid[0]))) + "}"]
    for at, row in enumerate(grid):
        lines += [r"\hline"] * (at < 2 or at in rules)
        lines.append(" & ".join(cell.translate(_ESCAPES) for cell in row) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
