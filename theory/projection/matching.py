"""Distributions of log N that have the exact moments of N.

Every formula is in terms of the differences of θ ↦ log E N^θ at whole θ, which stay finite where
the moments themselves would overflow:

    level = log E N,    spread = log E N² − 2 log E N,    tilt = log E N³ − 3 log E N² + 3 log E N
"""

from functools import cache

import sympy as sp
from sympy.codegen.cfunctions import log1p

from theory.projection.normal_moments import GENERATING_FUNCTION, mu, nu, s

level, spread, tilt = sp.symbols("level spread tilt", real=True)
scale = sp.Symbol("b", real=True)


def _difference(cumulants: sp.Expr, order: int) -> sp.Expr:
    terms = (
        (-1) ** (order - j) * sp.binomial(order, j) * cumulants.subs(s, j) for j in range(order + 1)
    )
    return sp.Add(*terms)


@cache
def lognormal() -> tuple[sp.Expr, sp.Expr]:
    """The mean and variance of a normal log N.

    >>> lognormal()
    (level - spread/2, spread)
    """
    cumulants = sp.log(GENERATING_FUNCTION).expand(force=True)
    equations = [_difference(cumulants, 1) - level, _difference(cumulants, 2) - spread]
    ((mean, variance),) = sp.linsolve(equations, [mu, nu])
    return mean, variance


@cache
def log_gamma() -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
    """For log N = constant + b × Gamma(shape), which is the log-Pearson type III distribution.

    Returns tilt/spread as a function of b alone, and then the mean, variance and skewness of log N.
    """
    unit = -sp.log(1 - scale * s)  # the cumulant generating function for shape 1
    # As log1p of a factored ratio, a difference loses no digits when b is small.
    first, second, third = (log1p(sp.factor(sp.exp(_difference(unit, j)) - 1)) for j in (1, 2, 3))
    shape = spread / second
    mean, variance, asymmetry = (shape * unit.diff(s, j).subs(s, 0) for j in (1, 2, 3))
    skewness = asymmetry / variance ** sp.Rational(3, 2)
    return third / second, level - shape * first + mean, variance, skewness


@cache
def lognormal_ratio() -> tuple[list[sp.Symbol], sp.Expr, sp.Expr]:
    """The mean and variance of log(N₁/N₂) for jointly lognormal N₁ and N₂, after their arguments.

    Those are the level and spread of each, and log E N₁N₂ − log E N₁ − log E N₂, which is the
    covariance of the logarithms.
    """
    arguments = list(sp.symbols("level1 spread1 level2 spread2 cross", real=True))
    (mean1, variance1), (mean2, variance2) = (
        [x.subs(zip((level, spread), pair, strict=True)) for x in lognormal()]
        for pair in (arguments[:2], arguments[2:4])
    )
    return arguments, mean1 - mean2, variance1 + variance2 - 2 * arguments[4]
