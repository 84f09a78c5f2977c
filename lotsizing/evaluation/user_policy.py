"""A rule that the user wrote, as a Policy."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from lotsizing.errors import LotSizingError
from lotsizing.evaluation.sampled import paths
from lotsizing.model.demand import Ints
from lotsizing.model.distinct_states import distinct
from lotsizing.model.policy import Policy
from lotsizing.model.problem import Problem
from lotsizing.model.states import as_row, as_stock
from lotsizing.model.whole_numbers import whole_number

# A rule is asked again in this many states that it is likely to meet. One that departs from its usual order in one
# decision out of 500 passes for deterministic with a chance of 0.03%.
_REPEATED_DECISIONS = 4000
_REPEATED_STATES = 20_000  # so many of the states of an exact evaluation are asked twice too, however unlikely
_REPEATED_PERIODS = 40  # at least, for a problem that repeats
_FORMS = "a function of (period, stock), or an object with a method order(period, stock) or orders(period, states)"


def _accepts(function: Any, *arguments: Any, **named: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **named)
    except TypeError:
        return False
    except ValueError:  # compiled code may have no signature
        return len(arguments) == 2
    return True


def _parameters(function: Any) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except ValueError:
        return []


@dataclass(frozen=True)
class _Form:
    """One way to call a rule."""

    function: Callable[..., Any]
    takes_array: bool
    by_keyword: bool
    takes_rng: bool

    @classmethod
    def of(cls, function: Any, takes_array: bool) -> _Form | None:
        if not callable(function):
            return None
        rng = {"rng": None} if "rng" in _parameters(function) else {}
        by_keyword = _accepts(function, period=1, **{"states" if takes_array else "stock": None}, **rng)
        fits = by_keyword or _accepts(function, 1, None, **rng)
        return cls(function, takes_array, by_keyword, bool(rng)) if fits else None

    def __call__(self, period: int, state: Any, rng: np.random.Generator) -> Any:
        extra = {"rng": rng} if self.takes_rng else {}
        if self.by_keyword:
            return self.function(period=period, **{"states" if self.takes_array else "stock": state}, **extra)
        return self.function(period, state, **extra)


def _forms(rule: Any) -> list[_Form]:
    """The ways in which `rule` might be called, the likeliest first."""
    if inspect.isclass(rule):
        return []
    forms = [_Form.of(getattr(rule, "orders", None), True), _Form.of(getattr(rule, "order", None), False)]
    if isinstance(rule, Policy) and type(rule).orders is Policy.orders and not _is_ours(rule):
        del forms[0]  # it would only call `order` for each row, and would not say where that failed
    if not any(forms) and callable(rule):
        array_first = "states" in _parameters(rule)
        forms = [_Form.of(rule, array_first), _Form.of(rule, not array_first)]
    return [form for form in forms if form]


class UserRule(Policy):
    """Calls a rule in the first of its forms that works on the opening stock, and checks every order.

    `is_random` is set once the rule has given two orders for one state, or if it takes a generator.
    """

    def __init__(self, problem: Problem, rule: Any, name: str) -> None:
        super().__init__(problem)
        self.method, self._is_ours = name, _is_ours(rule)
        self.reseed(0)
        forms = _forms(rule.as_followed() if self._is_ours else rule)
        if self._is_ours and (rule.problem.ages, rule.problem.lead_time) != (problem.ages, problem.lead_time):
            del forms[0]  # its rows are laid out otherwise
        self._form = self._working(forms)
        self.is_random = self.takes_rng = self._form.takes_rng
        self._repeats_left = 0
        self.is_quick = self._form.takes_array and (
            not self._is_ours or getattr(rule, "is_quick", rule.method == "sdp")
        )

    def reseed(self, seed: int) -> None:
        """Restart the generator that a rule may ask for. Its numbers are independent of the demands'."""
        self._rng = np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0])

    def _working(self, forms: list[_Form]) -> _Form:
        opening = as_row(self.problem, self.problem.stock)
        states = np.tile(opening, (len(opening) + 1, 1))  # more rows than columns, so that a row is not taken for them
        failures = []
        for form in forms:
            try:
                self._answers(form, 1, states if form.takes_array else states[:1])
                return form
            except Exception as error:
                failures.append(error)
        raise failures[0]

    def _answers(self, form: _Form, period: int, states: Ints) -> Any:
        if not form.takes_array:
            met, where = distinct(states)
            stocks = [as_stock(self.problem, state) for state in met]
            return [form(period, stocks[row], self._rng) for row in where.tolist()]
        answers = np.asarray(form(period, states.copy(), self._rng))
        if answers.shape not in ((len(states),), (len(states), 1)):
            raise LotSizingError(
                f"{self.method} was given {len(states)} states, and its answer has the shape {answers.shape}. "
                "Make it return one order for each row"
            )
        return answers.ravel()

    def _orders(self, period: int, states: Ints) -> Ints:
        orders = self._asked(period, states)
        if repeated := min(len(states), self._repeats_left):
            self._repeats_left -= repeated
            self.is_random |= bool((self._asked(period, states[:repeated]) != orders[:repeated]).any())
        return orders

    def _asked(self, period: int, states: Ints) -> Ints:
        answers = self._answers(self._form, period, states)
        if isinstance(answers, list) and set(map(type, answers)) <= {int}:
            answers = np.array(answers)
        if isinstance(answers, list) or answers.dtype.kind not in "iuf":
            return np.array([self._checked(period, *pair) for pair in zip(states, answers, strict=True)], np.int64)
        for row in np.unique(answers, return_index=True)[1]:
            self._checked(period, states[row], answers[row])
        return np.asarray(answers, np.int64)

    def _checked(self, period: int, state: Ints, answer: Any) -> int:
        if hasattr(answer, "item") and np.prod(getattr(answer, "shape", ())) == 1:  # a NumPy scalar, or a tensor
            answer = answer.item()
        try:
            order = whole_number(answer, "order")
        except LotSizingError:  # again, since the words for the place take long to write
            order = whole_number(answer, f"the order of {self.method} in {self._place(period, state)}")
        if not self.problem.allows(period, order):
            raise LotSizingError(
                f"{self.method} orders {order} in {self._place(period, state)}, which the problem's ordering "
                f"rules forbid ({self.problem.ordering}). Make it order 0 or an amount that they allow"
            )
        return order

    def _place(self, period: int, state: Ints) -> str:
        return f"period {period} with {as_stock(self.problem, state)}"

    def look_for_randomness(self, seed: int) -> None:
        """Follow the rule on a few runs, and ask it again in each run's state."""
        if self.is_random or self._is_ours:
            return
        problem = self.problem
        periods = max(problem.horizon, _REPEATED_PERIODS if problem.repeat else 0)
        for period, states, orders, _ in paths(self, periods, -(-_REPEATED_DECISIONS // periods), seed):
            if (self._asked(problem.index(period) + 1, states) != orders).any():
                self.is_random = True
                return

    @contextmanager
    def asking_twice(self) -> Iterator[None]:
        self._repeats_left = 0 if self._is_ours else _REPEATED_STATES
        try:
            yield
        finally:
            self._repeats_left = 0


def _is_ours(rule: Any) -> bool:
    return isinstance(rule, Policy) and type(rule).__module__.startswith("lotsizing.")


def name_of(rule: Any) -> str:
    """What a method or a rule is called in a table."""
    if isinstance(rule, str):
        return rule
    named = getattr(rule, "func", rule)  # within a functools.partial
    return str(getattr(named, "method", None) or getattr(named, "__name__", type(named).__name__)).strip("<>")


def as_policy(rule: Any, problem: Problem | None, name: str | None = None) -> Policy:
    """`rule` itself if a method made it for this problem. Anything else is wrapped, and its orders are checked.

    A class, or a function of one argument, is called with the problem to make the rule.
    """
    if isinstance(rule, Problem) and problem is not None:
        raise LotSizingError("the policy comes first and the problem second: evaluate(policy, problem)")
    makes_rules = not _forms(rule) and callable(rule) and (_accepts(rule, problem) or inspect.isclass(rule))
    if not _forms(rule) and not makes_rules:
        what = f"the name {rule!r}. Call solve(problem, {rule!r}) first" if isinstance(rule, str) else name_of(rule)
        raise LotSizingError(f"a policy must be {_FORMS}, not {what}")
    problem = getattr(rule, "problem", None) if problem is None else problem
    if not isinstance(problem, Problem):
        raise LotSizingError("a rule of your own needs the Problem too: evaluate(rule, problem)")
    name = name or name_of(rule)
    if makes_rules:
        rule = _made(rule, problem, name)
    return rule if _is_ours(rule) and rule.problem == problem else UserRule(problem, rule, name)


def _made(maker: Any, problem: Problem, name: str) -> Any:
    mistake = f"{name} was called with the problem, to make a rule for it, and"
    if inspect.isclass(maker) and _accepts(maker) and "problem" not in _parameters(maker):
        rule = maker()
    else:
        try:
            rule = maker(problem)
        except (AttributeError, TypeError) as error:
            raise LotSizingError(f"{mistake} failed ({error}). A rule itself is {_FORMS}") from error
    if not _forms(rule):
        raise LotSizingError(f"{mistake} returned {type(rule).__name__}. A rule is {_FORMS}")
    return rule
