"""The gaps of some methods on a test bed, grouped as its paper groups them."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from lotsizing.benchmarks.benchmark import Benchmark, Group, Instance
from lotsizing.evaluation.many_problems import Row
from lotsizing.files.latex import latex_text
from lotsizing.files.output import csv_text
from lotsizing.wording import counted


class _Figure(NamedTuple):
    """A gap in per cent, over some instances."""

    gap: float
    half_width: float = 0.0
    instances: int = 1


class _Line(NamedTuple):
    block: int
    label: str
    instances: int
    figures: dict[str, _Figure]  # by column


@dataclass(frozen=True, repr=False)
class GapTable:
    """What `lotsizing.benchmarks.compare` returns. Print it, or ask for CSV or LaTeX.

    Attributes
    ----------
    benchmark : Benchmark
        The instances that were scored.
    rows : list of dict
        For each instance and method, the fields of a `Comparison`, with the instance's name as `problem`, its `levels`,
        and `error`, which is None unless the method failed there.

    Examples
    --------
    >>> import lotsizing as ls
    >>> table = ls.benchmarks.compare(ls.benchmarks.load("gulecyuz2025")[:1], ["silver"])
    >>> table.rows[0]["method"], round(table.rows[0]["gap_percent"], 2)
    ('silver', 0.3)
    """

    benchmark: Benchmark
    rows: list[Row]

    def to_csv(self) -> str:
        """The table of mean gaps by group, with every digit.

        Returns
        -------
        str
            The text of a CSV file.
        """
        lines, columns = self._lines()
        rows = []
        for line in lines:
            row: Row = {"instances with": line.label, "instances": line.instances}
            for column in columns:
                figure = line.figures.get(column)
                row[column] = figure and figure.gap
                if any(other.figures[column].half_width for other in lines if column in other.figures):
                    row[f"{column}: half width"] = figure and figure.half_width
                if any(other.figures[column].instances < other.instances for other in lines if column in other.figures):
                    row[f"{column}: instances"] = figure and figure.instances
            rows.append(row)
        return csv_text(rows)

    def to_latex(self) -> str:
        """The table of mean gaps by group, for a paper.

        Returns
        -------
        str
            A LaTeX ``tabular`` that needs no package, with the table's notes as comments.
        """
        lines, _ = self._lines()
        rules = [at + 1 for at in range(1, len(lines)) if lines[at].block != lines[at - 1].block]
        comments = [f"% {part}\n" for note in self._notes() for part in textwrap.wrap(note, 110)]
        return "".join(comments) + latex_text(self._grid(), rules=rules)

    def __str__(self) -> str:
        grid = self._grid()
        widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
        grid.insert(1, ["-" * width for width in widths])
        table = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in grid]
        title, *notes = (textwrap.fill(note, 110) for note in self._notes())
        return "\n".join([title, "", *table, "", *notes])

    __repr__ = __str__

    def _solved(self) -> list[Row]:
        return [row for row in self.rows if not row["error"]]

    def _gaps(self) -> dict[str, dict[str, _Figure]]:
        """By column and instance."""
        solved, columns = self._solved(), dict[str, dict[str, _Figure]]()
        kinds = {"gap": "{}"}
        if any(row["avoidable_cost"] != row["expected_cost"] for row in solved):
            kinds["avoidable_gap"] = "{}, avoidable"
        for row in solved:
            for kind, heading in kinds.items():
                if (gap := row[f"{kind}_percent"]) is not None:
                    own = columns.setdefault(heading.format(row["method"]), {})
                    own[row["problem"]] = _Figure(gap, row[f"{kind}_half_width"])
        references = {row["problem"]: row["reference_cost"] for row in solved}
        for heading, prefix in self.benchmark._layout.rivals.items():
            for instance in self.benchmark:
                if instance.name in references and (figure := _published(instance, prefix, references[instance.name])):
                    columns.setdefault(heading, {})[instance.name] = figure
        return columns

    def _groups(self) -> Iterator[tuple[int, Group, list[str]]]:
        """Each row's block, its levels and the names of its instances."""
        groupings = self.benchmark._layout.groupings
        for block, factors in enumerate(groupings):
            groups: dict[Group, list[str]] = {}
            for instance in self.benchmark:
                groups.setdefault(tuple((name, instance.levels[name]) for name in factors), []).append(instance.name)
            if len(groups) > 1:
                yield from ((block, group, names) for group, names in groups.items())
        yield len(groupings), (), [instance.name for instance in self.benchmark]

    def _lines(self) -> tuple[list[_Line], list[str]]:
        gaps, lines = self._gaps(), []
        for block, group, names in self._groups():
            figures = {column: _mean([own[name] for name in names if name in own]) for column, own in gaps.items()}
            for column, gap in self.benchmark._layout.group_gaps.get(group, {}).items():
                figures[column] = _Figure(gap, instances=len(names))
            label = ", ".join(f"{factor.replace('_', ' ')} {level}" for factor, level in group) or "all"
            lines.append(_Line(block, label, len(names), {key: mean for key, mean in figures.items() if mean}))
        worst = {column: max(own.values()) for column, own in gaps.items()}
        lines.append(_Line(lines[-1].block, "worst instance", 1, worst))
        return lines, list(dict.fromkeys([*gaps, *(column for line in lines for column in line.figures)]))

    def _grid(self) -> list[list[str]]:
        lines, columns = self._lines()
        return [["instances with", "count", *columns]] + [
            [line.label, str(line.instances), *(_cell(line.figures.get(column), line.instances) for column in columns)]
            for line in lines
        ]

    def _notes(self) -> Iterator[str]:
        solved, benchmark = self._solved(), self.benchmark
        yield f"{benchmark.name}: mean gaps to the reference in per cent, on {counted(len(benchmark), 'instance')}."
        references: dict[str, set[str]] = {}
        for row in solved:
            words = "the proved optimum" if row["optimal_reference"] else f"{row['reference']}, not proved optimal,"
            references.setdefault(words, set()).add(row["problem"])
        counts = (f"{words} on {counted(len(names), 'instance')}" for words, names in references.items())
        yield f"The reference is {' and '.join(counts)}."
        if sampled := [row for row in solved if not row["exact"]]:
            drawing = dict.fromkeys(row["method"] for row in sampled if row["random_policy"])
            yield (
                f"{len(sampled)} of the {len(solved)} costs are simulated ({sampled[0]['runs']:,} runs, seed "
                f"{sampled[0]['seed']}), and ± bounds the 95% interval of that error."
            ) + "".join(f" {method} draws at random." for method in drawing)
        else:
            yield "Every cost is evaluated exactly."
        seconds: dict[str, list[float]] = {}
        for row in solved:
            seconds.setdefault(row["method"], []).append(row["seconds"])
        yield f"Mean seconds to solve: {', '.join(f'{name} {fmean(own):.2g}' for name, own in seconds.items())}."
        if failed := [row for row in self.rows if row["error"]]:
            yield f"{counted(len(failed), 'result')} failed, and means leave them out. The first: {failed[0]['error']}"
        yield f"{benchmark.description} Source: {benchmark.source}"


def _published(instance: Instance, prefix: str, reference: float) -> _Figure | None:
    """A published policy's gap: from its cost, or else as the source gives it."""
    figures: dict[str, Any] = instance.published
    if (cost := figures.get(f"{prefix}_cost")) is not None:
        return _Figure(100 * (cost / reference - 1), 100 * 1.96 * figures.get(f"{prefix}_std_error", 0) / reference)
    return _Figure(figures[f"{prefix}_gap_pct"]) if f"{prefix}_gap_pct" in figures else None


def _mean(figures: list[_Figure]) -> _Figure | None:
    """Instances share their random numbers. The mean of the half widths holds however their errors are correlated."""
    if not figures:
        return None
    return _Figure(fmean(each.gap for each in figures), fmean(each.half_width for each in figures), len(figures))


def _cell(figure: _Figure | None, count: int) -> str:
    if figure is None:
        return ""
    spread = f" ± {figure.half_width:.3f}" if figure.half_width else ""
    return f"{figure.gap:z.3f}{spread}" + (f" (of {figure.instances})" if figure.instances < count else "")
