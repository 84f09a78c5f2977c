"""The closed forms of the lemmas, derived by SymPy from each distribution's density.

For a density f, a weight w and a polynomial P, the terms of P(x) w(x) f(x) telescope: its derivative (or its
difference, for a discrete distribution) is a polynomial times f. So SymPy can solve

    x^n f(x) = c f(x) + d/dx [P(x) w(x) f(x)]

for c and the coefficients of P. Then c is E D^n, and E[D^n; D <= y] = c F(y) + P(y) w(y) f(y).
"""

from __future__ import annotations

from functools import cache
from typing import Any

from lotsizing.errors import LotSizingError

_DISTRIBUTIONS = ("poisson", "negative_binomial", "normal", "gamma")
_QUANTITIES = ("stock", "shortage", "waste", "stock_variance", "shortage_variance", "waste_variance")


def formula(distribution: str, quantity: str) -> Any:
    """The closed form of a mean or variance at the end of one period, as a SymPy expression.

    Parameters
    ----------
    distribution : {"poisson", "negative_binomial", "normal", "gamma"}
        Its symbols are ``mu`` for the Poisson; ``r`` and ``p`` as in SciPy's ``nbinom(r, p)``; ``mu`` and ``sigma``
        for the normal; and the shape ``k`` and scale ``theta`` for the gamma.
    quantity : str
        "stock", "shortage" or "waste" for the mean. Add "_variance" for the variance.

    Returns
    -------
    sympy.Expr
        The symbol ``y`` is the stock before demand: all of it for the shortage, and the oldest lot for the waste.
        For the stock, ``y`` is a lot with all older ones, and ``z`` is the older ones alone. Both are whole numbers
        for a discrete distribution.

    Examples
    --------
    >>> from lotsizing import analytic
    >>> analytic.formula("poisson", "waste").subs({"mu": 50, "y": 50}).evalf(4)
    2.816
    """
    for name, given, known in (("distribution", distribution, _DISTRIBUTIONS), ("quantity", quantity, _QUANTITIES)):
        if given not in known:
            raise LotSizingError(f"there is no formula for the {name} {given!r}. Choose from: {', '.join(known)}")
    import sympy

    y, z = sympy.symbols("y z")
    left, left_squared, short, short_squared = _losses(distribution)
    kind, _, variance = quantity.partition("_")
    if kind == "shortage":
        first, second = short, short_squared
    elif kind == "waste" and distribution != "normal":
        first, second = left, left_squared
    else:
        older = (
            z if kind == "stock" else sympy.Integer(0)
        )  # a normal distribution has mass below zero, which counts as none
        first = left - left.subs(y, older)
        second = left_squared - left_squared.subs(y, older) - 2 * (y - older) * left.subs(y, older)
    return second - first**2 if variance else first


def formula_latex(distribution: str, quantity: str) -> str:
    r"""The closed form of `formula`, as LaTeX.

    Parameters
    ----------
    distribution : {"poisson", "negative_binomial", "normal", "gamma"}
        The distribution of demand.
    quantity : str
        "stock", "shortage" or "waste" for the mean. Add "_variance" for the variance.

    Returns
    -------
    str
        The formula, without dollar signs.

    Examples
    --------
    >>> from lotsizing import analytic
    >>> print(analytic.formula_latex("poisson", "waste"))
    \frac{\mu^{y + 1} e^{- \mu}}{y!} + \frac{\left(- \mu + y\right) \Gamma\left(y + 1, \mu\right)}{y!}
    """
    import sympy

    return str(sympy.latex(formula(distribution, quantity)))


def _density_terms(distribution: str, x: Any) -> tuple[Any, Any, Any]:
    """The density, the distribution function, and the weight that makes the terms vanish at the lower end."""
    import sympy
    from sympy import exp, factorial, gamma, sqrt

    mu, sigma, r, p, k, theta = sympy.symbols("mu sigma r p k theta")
    if distribution == "poisson":
        return mu**x * exp(-mu) / factorial(x), sympy.uppergamma(x + 1, mu) / factorial(x), 1
    if distribution == "negative_binomial":
        density = gamma(x + r) / (gamma(r) * factorial(x)) * p**r * (1 - p) ** x
        return density, sympy.betainc_regularized(r, x + 1, 0, p), x + r
    if distribution == "normal":
        density = exp(-((x - mu) ** 2) / (2 * sigma**2)) / (sigma * sqrt(2 * sympy.pi))
        return density, (1 + sympy.erf((x - mu) / (sigma * sqrt(2)))) / 2, 1
    return x ** (k - 1) * exp(-x / theta) / (gamma(k) * theta**k), sympy.lowergamma(k, x / theta) / gamma(k), x


@cache
def _losses(distribution: str) -> tuple[Any, Any, Any, Any]:
    """E (y - D)+, E (y - D)+^2, E (D - y)+ and E (D - y)+^2."""
    import sympy

    x, y, whole, constant, linear = sympy.symbols("x y whole constant linear")
    density, below, weight = _density_terms(distribution, x)
    term = (constant + linear * x) * weight
    if distribution in ("poisson", "negative_binomial"):
        change = term - term.subs(x, x - 1) * sympy.combsimp(sympy.powsimp(density.subs(x, x - 1) / density))
    else:
        change = sympy.diff(term, x) + term * sympy.diff(sympy.expand_log(sympy.log(density), force=True), x)

    lower, upper = [], []
    for power in (1, 2):
        residue = sympy.Poly(sympy.cancel((y - x) ** power - whole - change).as_numer_denom()[0], x)
        (found,) = sympy.solve(residue.coeffs(), [whole, constant, linear], dict=True)
        moment = sympy.collect(sympy.expand(found[whole]), y, sympy.factor)
        edge = sympy.powsimp(sympy.factor(term.subs(found).subs(x, y)) * density.subs(x, y))
        lower.append(moment * below.subs(x, y) + edge)
        upper.append((-1) ** power * moment * (1 - below.subs(x, y)) - (-1) ** power * edge)
    return lower[0], lower[1], upper[0], upper[1]
