"""Quadrature rules in one variable, which converge exponentially as their level rises."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import mpmath as mp
import numpy as np
import sympy as sp

from numeric.evaluation.breaks import Scan
from numeric.evaluation.codegen import compiled
from theory.errors import Unsupported

Rule = tuple[list[mp.mpf], list[mp.mpf]]
"""Values of a variable, and weights that sum to 1."""

FURTHEST = 1e7
MOST_COUNTS = 100_000


@dataclass(frozen=True)
class Axis:
    """A continuous variable, as a function of a z that covers the line.

    ``kinks`` are expressions in z at whose zeros the integrand is not smooth. ``exponents`` are
    those of its exponentials, which can make a peak or a step too narrow for coarse rules to see.
    """

    z: sp.Symbol
    value: sp.Expr
    log_density: sp.Expr
    kinks: Sequence[sp.Expr] = ()
    exponents: Sequence[sp.Expr] = ()

    @cached_property
    def _at(self) -> Callable[[mp.mpf], list[mp.mpf]]:
        return compiled([self.z], [self.value, self.log_density], precise=True)

    @cached_property
    def breaks(self) -> list[mp.mpf]:
        zeros = {zero for kink in self.kinks for zero in Scan(kink, self.z).zeros()}
        return sorted(zeros.union(*(Scan(x, self.z).steep_places() for x in self.exponents)))

    def rule(self, level: int, depth: float) -> Rule:
        """A rule that reaches out until the density has fallen by a factor exp(depth)."""
        low, high = (self._reach(direction, depth) for direction in (-1, 1))
        step = mp.mpf(0.7) / 1.5**level
        if inside := [z for z in self.breaks if low < z < high]:
            pieces = itertools.pairwise([low, *inside, high])
            points = [point for a, b in pieces for point in _tanh_sinh(a, b, step / 4)]
            points = [(low, step), *points, (high, step)]  # the ends of a rule stand for its tails
        else:  # trapezoids, spreading out in the tails
            first, last = (int(4 * mp.asinh(end / 4) / step) for end in (low, high))
            angles = (i * step / 4 for i in range(first - 1, last + 2))
            points = [(4 * mp.sinh(angle), mp.cosh(angle)) for angle in angles]
        found = [(*self._at(z), width) for z, width in points]
        return _normalised([x for x, _, _ in found], [w * mp.exp(log) for _, log, w in found])

    def _reach(self, direction: int, depth: float) -> mp.mpf:
        z, peak = mp.mpf(direction), self._at(mp.mpf(0))[1]
        while (height := self._at(z)[1]) > peak - depth:
            z, peak = z * 1.2, max(peak, height)
            if abs(z) > FURTHEST:
                raise Unsupported("the tails of a distribution are too long for quadrature")
        return z


@dataclass(frozen=True)
class CountAxis:
    """A whole number with no upper bound."""

    chance: sp.Lambda
    least: int

    def rule(self, level: int, depth: float) -> Rule:
        chance = compiled(self.chance.variables, [self.chance.expr], precise=True)
        counts, chances, peak = [], [], mp.mpf(0)
        for count in map(mp.mpf, range(self.least, self.least + MOST_COUNTS)):
            counts.append(count)
            chances.append(chance(count)[0])
            peak = max(peak, chances[-1])
            if chances[-1] < peak * mp.exp(-depth):
                # A first node with no weight, since the ends of a rule stand for its tails.
                return _normalised([counts[0], *counts], [mp.mpf(0), *chances])
        raise Unsupported(f"a count takes more than {MOST_COUNTS:,} likely values")


def centred(z: sp.Symbol, value: sp.Expr, log_density: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Shift and scale z to the peak of a density, which coarse rules could otherwise all miss."""
    height = compiled([z], [log_density := sp.expand_log(log_density)], precise=True)
    grid = np.sinh(np.linspace(-8, 8, 801))
    for _ in range(12):
        with mp.workdps(30):  # a density's constants can overflow a double
            logs = np.array([float(mp.re(height(mp.mpf(x))[0])) for x in grid])
        logs = np.nan_to_num(logs, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        peak, inside = grid[np.argmax(logs)], np.flatnonzero(logs >= logs.max() - 2)
        low, high = grid[max(inside[0] - 1, 0)], grid[min(inside[-1] + 1, len(grid) - 1)]
        if len(inside) > 20:
            break
        grid = np.linspace(low, high, 201)
    moved = {z: sp.Rational(peak) + sp.Rational(f"{(high - low) / 4:.2g}") * z}
    return value.xreplace(moved), log_density.xreplace(moved)


def _normalised(values: list[mp.mpf], weights: list[mp.mpf]) -> Rule:
    total = mp.fsum(weights)
    return values, [weight / total for weight in weights]


def _tanh_sinh(low: mp.mpf, high: mp.mpf, step: mp.mpf) -> list[tuple[mp.mpf, mp.mpf]]:
    """Nodes and widths that crowd towards both ends, where the integrand may be singular."""
    last = int(mp.asinh((mp.mp.dps - 5) * mp.log(10) / mp.pi) / step)
    points = []
    for angle in (i * step for i in range(-last, last + 1)):
        odds = mp.exp(mp.pi * mp.sinh(angle))
        width = (high - low) * mp.cosh(angle) * odds / (1 + odds) ** 2
        points.append(((low + high * odds) / (1 + odds), width))
    return points
