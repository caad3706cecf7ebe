"""Functions that appear in our formulas and that SymPy lacks. ``numeric`` evaluates them."""

from typing import Any

import sympy as sp


class Special(sp.Expr):
    """A real number that SymPy is to leave alone."""

    is_commutative = True
    is_real = True
    is_number = False


class PerronRoot(Special):
    """``PerronRoot(A)``: the dominant eigenvalue of a nonnegative matrix."""

    def _latex(self, printer: Any) -> str:
        return rf"\lambda_{{\max}}{printer._print(self.args[0])}"


class TricomiSlope(Special):
    """``TricomiSlope(α, z)``: ∂ log U(α, b, z)/∂b at b = 1, for Tricomi's function U.

    It is the mean of log(1 + x) under the weight x^(α−1) (1 + x)^(−α) exp(−zx).
    """

    def _latex(self, printer: Any) -> str:
        shape, z = map(printer._print, self.args)
        return rf"\left. \partial_b \log U\!\left({shape}, b, {z}\right) \right|_{{b=1}}"
