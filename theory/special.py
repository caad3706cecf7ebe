"""Functions that appear in our formulas and that SymPy lacks. ``numeric`` evaluates them."""

from typing import Any

import sympy as sp


class Special(sp.Expr):
    """A number that SymPy is to leave alone."""

    is_commutative = True
    is_real: bool | None = True
    is_number = False


class PerronRoot(Special):
    """``PerronRoot(A)``: the dominant eigenvalue of a nonnegative matrix."""

    def _latex(self, printer: Any) -> str:
        return rf"\lambda_{{\max}}{printer._print(self.args[0])}"


class Eigenvalue(Special):
    """``Eigenvalue(A, k)``: eigenvalue k, from 0, by falling modulus and then imaginary part."""

    is_real = None

    def __new__(cls, matrix: sp.ImmutableMatrix, index: int) -> "Eigenvalue":
        return sp.Expr.__new__(cls, matrix, sp.Integer(index))


class TricomiSlope(Special):
    """``TricomiSlope(α, z)``: ∂ log U(α, b, z)/∂b at b = 1, for Tricomi's function U.

    It is the mean of log(1 + x) under the weight x^(α−1) (1 + x)^(−α) exp(−zx).
    """

    def _latex(self, printer: Any) -> str:
        shape, z = map(printer._print, self.args)
        return rf"\left. \partial_b \log U\!\left({shape}, b, {z}\right) \right|_{{b=1}}"
