"""Padé approximants: a ratio of polynomials that has the same first terms as a series."""

from collections.abc import Sequence

import sympy as sp

from theory.errors import Unsupported


def pade_polynomials(terms: Sequence[sp.Expr], below: int) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The terms of the numerator and of a denominator of this degree, by order.

    >>> pade_polynomials([1, x := sp.Symbol("x"), x**2], 1)
    ([1, 0], [1, -x])
    """
    unknowns = [sp.Dummy() for _ in range(below)]
    bottom, above = [sp.S.One, *unknowns], len(terms) - 1 - below
    product = [
        sp.Add(*(q * terms[j - k] for k, q in enumerate(bottom[: j + 1])))
        for j in range(len(terms))
    ]
    solved: dict[sp.Symbol, sp.Expr] = {}
    if below:
        solutions = sp.linsolve(product[above + 1 :], unknowns)
        if not solutions:
            raise Unsupported(f"this series has no [{above}/{below}] Padé approximant")
        free = dict.fromkeys(unknowns, sp.S.Zero)
        solved = {x: y.xreplace(free) for x, y in zip(unknowns, next(iter(solutions)), strict=True)}
    top, bottom = (
        [sp.factor(x.xreplace(solved)) for x in side] for side in (product[: above + 1], bottom)
    )
    return top, bottom
