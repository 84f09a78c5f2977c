"""A test bed, and one instance of it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, overload

from lotsizing.errors import LotSizingError
from lotsizing.model.problem import Problem

Level = int | float | str
Group = tuple[tuple[str, Level], ...]  # factors, each with a level. The empty group is the whole test bed


@dataclass(frozen=True)
class Instance:
    """One problem of a test bed.

    Attributes
    ----------
    name : str
        Made of its levels, and unique in the test bed.
    problem : Problem
        Ready for `lotsizing.solve`.
    levels : dict
        Its place in the design, such as ``{"life": 3, "lead": 1}``.
    published : dict
        What the source reports for it. A key that starts with ``mean_`` is a figure for the whole test bed, given
        where the source has none by instance.
    optimum : float or None
        The optimal cost, as proved by `sdp` and stored with the package. None where there is no proof.

    Examples
    --------
    >>> import lotsizing as ls
    >>> instance = ls.benchmarks.load("de-moor")["life=2,lead=1,waste=7,issuing=fifo"]
    >>> instance.problem.shelf_life, round(instance.optimum, 2)
    (2, 1510.47)
    """

    name: str
    problem: Problem = field(repr=False)
    levels: dict[str, Level] = field(repr=False, hash=False)
    published: dict[str, float] = field(hash=False)
    optimum: float | None = None

    @classmethod
    def _of(cls, levels: dict[str, Level], problem: dict[str, Any], published: Mapping[str, float]) -> Instance:
        name = ",".join(f"{factor}={level}" for factor, level in levels.items())
        return cls(name, Problem.from_dict(problem), levels, dict(published))


@dataclass(frozen=True)
class Layout:
    """How a paper lays out its results.

    `groupings` gives the factors that each block of rows is split by. `rivals` maps the heading of a published policy
    to its prefix in `Instance.published`, and `group_gaps` has the gaps that were published by group alone.
    """

    groupings: tuple[tuple[str, ...], ...]
    rivals: Mapping[str, str] = field(default_factory=dict)
    group_gaps: Mapping[Group, Mapping[str, float]] = field(default_factory=dict)


@dataclass(frozen=True, repr=False, eq=False)
class Benchmark(Sequence[Instance]):
    """A test bed: a sequence of instances, which can also be indexed by an instance's name.

    Attributes
    ----------
    name : str
        As `load` takes it.
    source : str
        Whom to cite, and where the figures were taken from.
    description : str
        The model, and all that was assumed.

    Examples
    --------
    >>> import lotsizing as ls
    >>> test_bed = ls.benchmarks.load("de-moor")
    >>> len(test_bed), test_bed[0].levels
    (32, {'life': 2, 'lead': 1, 'waste': 7, 'issuing': 'lifo'})
    """

    name: str
    source: str
    description: str
    _instances: tuple[Instance, ...]
    _layout: Layout

    def __repr__(self) -> str:
        return f"<Benchmark {self.name}: {len(self)} instances>"

    def __len__(self) -> int:
        return len(self._instances)

    @overload
    def __getitem__(self, key: int | str) -> Instance: ...
    @overload
    def __getitem__(self, key: slice) -> Benchmark: ...
    def __getitem__(self, key: int | str | slice) -> Instance | Benchmark:
        if isinstance(key, slice):
            return self._part(self._instances[key])
        if not isinstance(key, str):
            return self._instances[key]
        for instance in self._instances:
            if instance.name == key:
                return instance
        raise LotSizingError(f"{self.name} has no instance {key!r}. Its names are like {self._instances[0].name!r}")

    def select(self, **levels: Level | Collection[Level]) -> Benchmark:
        """The instances with these levels.

        Parameters
        ----------
        **levels : Any
            A level, or a list of them, for any of the factors in `Instance.levels`.

        Returns
        -------
        Benchmark
            That part of the test bed.

        Examples
        --------
        >>> import lotsizing as ls
        >>> len(ls.benchmarks.load("dcl-perishable").select(life=3, lead=[0, 1]))
        18
        """
        kept: Sequence[Instance] = self._instances
        for factor, given in levels.items():
            if not any(factor in instance.levels for instance in self._instances):
                factors = dict.fromkeys(name for instance in self._instances for name in instance.levels)
                raise LotSizingError(f"{self.name} has no factor '{factor}'. Its factors are: {', '.join(factors)}")
            known = list(dict.fromkeys(instance.levels[factor] for instance in self._instances))
            wanted = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
            for level in wanted:
                if level not in known:
                    raise LotSizingError(
                        f"{self.name} has no {factor} of {level!r}. The levels are: {', '.join(map(str, known))}"
                    )
            kept = [instance for instance in kept if instance.levels[factor] in wanted]
        return self._part(kept)

    def _part(self, instances: Sequence[Instance]) -> Benchmark:
        # A published mean over a group says nothing about a part of that group.
        layout = self._layout if len(instances) == len(self) else replace(self._layout, group_gaps={})
        return replace(self, _instances=tuple(instances), _layout=layout)
