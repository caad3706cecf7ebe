"""The speed of the series. Arguments are tables of matrices to expand to order 8."""

import math
import sys
from functools import partial

import numpy as np
import sympy as sp
from _measure import best_time, report_alone
from _models import large_leslie
from sympy.core.cache import clear_cache

import stochdem as sd
from theory.series.eigenbasis import two_class_polynomials
from theory.series.frame import Frame, filled
from theory.series.quantities import QUANTITIES
from theory.series.recursion import log_eigenvalue

b00, b01, b10, b11, q, w, theta, xi = sp.symbols("b_00 b_01 b_10 b_11 q w theta xi")
ORDER = 6


def moment(power: int) -> sp.Expr:
    return sp.Integer(1 - power) if power < 2 else sp.Symbol(f"mu_{power}")


def textbook_on_expr(order: int) -> sp.Expr:
    """The transfer-operator recursion as one would first write it: L f = E g^θ f(w′), on Expr."""

    def product(first: list[sp.Expr], second: list[sp.Expr]) -> list[sp.Expr]:
        sums = (sum(first[i] * second[j - i] for i in range(j + 1)) for j in range(order + 1))
        return list(map(sp.expand, sums))

    one = [sp.S.One] + [sp.S.Zero] * order
    rise = [0, xi * b00, xi * b01 * w] + [0] * (order - 2)  # g − 1, by powers of ε
    power, log_g, over_g = one, [0] * (order + 1), one
    for k in range(1, order + 1):
        power = product(power, rise)
        log_g = [x + (-1) ** (k + 1) * y / k for x, y in zip(log_g, power, strict=True)]
        over_g = [x + (-1) ** k * y for x, y in zip(over_g, power, strict=True)]
    moved = product([q * w + xi * b10, xi * b11 * w] + [0] * (order - 1), over_g)
    powers = [one]
    for _ in range(order // 2):
        powers.append(product(powers[-1], moved))

    def mean(expr: sp.Expr) -> sp.Expr:
        expr = sp.expand(expr)
        return sp.expand(sum(expr.coeff(xi, k) * moment(k) for k in range(2 * order + 1)))

    pieces: list[dict[int, sp.Expr]] = [{}]
    for j in range(1, order + 1):  # only the first power of θ is kept
        lower = (c * powers[d][j - i] for i in range(1, j) for d, c in pieces[i].items())
        known = mean(log_g[j] + sum(lower))
        pieces.append({})
        for d in range(j // 2, 0, -1):
            pieces[j][d] = sp.expand(known.coeff(w, d) * sp.Symbol(f"D_{d}"))
            known = sp.expand(known + pieces[j][d] * mean(powers[d][0]))
    return known.coeff(w, 0)


class ExprArithmetic:
    """Our own recursion, with Expr and ``expand`` in place of FLINT's polynomials."""

    one = sp.S.One
    tidy = staticmethod(np.frompyfunc(sp.expand, 1, 1))

    def resolve(self, moves, contraction, degree, known):
        return self.tidy(known * sp.Symbol(f"D_{degree}"))


def ours_on_expr(order: int) -> sp.Expr:
    cumulants = {}
    for n in range(2, order + 1):
        lower = (math.comb(n - 1, k - 1) * x * moment(n - k) for (k, _), x in cumulants.items())
        cumulants[n, (0,) * n] = sp.expand(moment(n) - sum(lower))
    noise = np.array([[[b00, b01], [b10, b11]]])
    frame = Frame(ExprArithmetic(), np.array([[q]]), [noise], cumulants, filled(sp.S.One, (1,)))
    return sp.expand(list(log_eigenvalue(frame, order, 0, 1))[-1][1])


def compare_with_expr() -> None:
    polynomials, arithmetic = two_class_polynomials(QUANTITIES["a"], ORDER)
    expected = arithmetic.expression(polynomials[-1])
    poles = {sp.Symbol(f"D_{d}"): 1 / (1 - q**d) for d in range(1, ORDER)}
    cold = lambda work: best_time(lambda: (clear_cache(), work(ORDER)), repeats=5)  # noqa: E731
    in_ring = cold(partial(two_class_polynomials, QUANTITIES["a"]))
    as_expr = cold(partial(sd.two_class_series, "a"))
    print(f"2×2 in symbols, order {ORDER}: {in_ring * 1e3:.1f} ms; {as_expr * 1e3:.1f} ms as Expr")
    for label, baseline in (("textbook recursion", textbook_on_expr), ("ours", ours_on_expr)):
        assert sp.cancel(baseline(ORDER).xreplace(poles) - expected) == 0
        seconds = cold(baseline)
        ratios = f"{seconds / in_ring:.0f} times slower ({seconds / as_expr:.0f} with conversion)"
        print(f"  {label} on Expr with expand: {seconds:.2f} s, {ratios}")


def main() -> None:
    compare_with_expr()
    report_alone("2×2 in symbols, order 12", partial(sd.two_class_series, "a", 12))
    fertility = sd.load("random-fertility")
    report_alone("random-fertility in symbols, order 12", partial(sd.growth_series, fertility, 12))
    for name, order in [("fur-seal", 4), *((path, 8) for path in sys.argv[1:])]:
        model = sd.load(name)
        report_alone(f"{model.name}, order {order}", partial(sd.series_terms, model, order))
    label = "100 age classes, 199 correlated rates, order 4"
    report_alone(label, partial(sd.series_terms, large_leslie(100), 4))


if __name__ == "__main__":
    main()
