"""Formulas of the papers must fall out of the one algorithm."""

import numpy as np
import pytest
import sympy as sp
from sympy.stats import GammaInverse

import stochdem as sd

m1, m2, p, n, mean, var = sp.symbols("m1 m2 p n mean var", positive=True)


def vanishes_given_equation(difference, series):
    """Whether a difference is zero wherever λ₀ solves its defining equation."""
    top = sp.fraction(sp.together(difference))[0]
    return sp.expand(sp.prem(sp.expand(top), series.equation, series["lambda_0"])) == 0


def eigen(matrix):
    values, right = np.linalg.eig(matrix)
    top = np.argmax(values.real)
    return values[top].real, right[:, top].real, np.linalg.inv(right)[top].real


def test_lewontin_and_cohen_8():
    series = sd.growth_series(sd.Model([[sd.moments("l", mean, var)]]))
    assert series.expr == sp.log(mean) - var / (2 * mean**2)


def test_tuljapurkar_3_16():
    F = sd.moments("F", mean, var)
    series = sd.growth_series(sd.Model([[m1 * F, m2 * F], [p, 0]]))
    root = series["lambda_0"]
    generation = 2 - m1 * mean / root
    printed = -var / (2 * root**2 * generation**2) * (m1 + m2 * p / root) ** 2
    assert series.terms[0] == sp.log(root)
    assert vanishes_given_equation(series.terms[2] - printed, series)
    assert not vanishes_given_equation(series.terms[2] - printed * root, series)


def test_tuljapurkar_4_2_6_with_serial_correlation():
    matrices = np.random.default_rng(1).integers(1, 20, (3, 3, 3)) / 10
    moves = np.array([[0.7, 0.2, 0.1], [0.1, 0.6, 0.3], [0.5, 0.0, 0.5]])
    shares = np.linalg.matrix_power(moves, 200)[0]
    A = np.tensordot(shares, matrices, 1)
    B, (root, u, v) = matrices - A, eigen(A)
    P = np.outer(u, v)
    within = -shares @ (v @ B @ u) ** 2 / 2
    between = 0
    for lag in range(1, 200):  # the later matrix stands first, and Q⁰ is I − P
        Q = np.linalg.matrix_power(A / root - P, lag - 1) @ (np.eye(3) - P)
        pairs = shares[:, None] * np.linalg.matrix_power(moves, lag)
        between += np.sum(pairs * ((B @ u) @ Q.T @ (v @ B).T))
    found = sd.series_terms(sd.Model(matrices=matrices, transition=moves), 2)
    assert abs(between) > 1e-4
    assert found.values == pytest.approx([np.log(root), 0, (within + between) / root**2], abs=1e-14)


def test_tuljapurkar_4_2_7_for_any_two_by_two():
    A = sp.Matrix(2, 2, sp.symbols("A11 A12 A21 A22", positive=True))
    C = sp.Matrix(4, 4, lambda i, j: sp.Symbol(f"C{min(i, j)}{max(i, j)}", real=True))
    entries = sd.joint_normal("X11 X12 X21 X22", list(A), C)
    series = sd.growth_series(sd.Model(sp.Matrix(2, 2, entries)))
    root = series["lambda_0"]
    characteristic = (root * sp.eye(2) - A).det()
    slopes = sp.Matrix([-characteristic.diff(x) / characteristic.diff(root) / root for x in A])
    # The paper's sum over covariances needs the factor 1/2 when it runs over ordered pairs.
    assert vanishes_given_equation(series.terms[2] + (slopes.T * C * slopes)[0] / 2, series)


def test_tuljapurkar_6_2_1():
    C, *births = sp.symbols("C b2 b3 b4", positive=True)
    F = sd.moments("F", 1, C**2)
    series = sd.growth_series(sd.Model(sd.leslie([0, *(F * b for b in births)], [p] * 3)))
    root = series["lambda_0"]
    generation = sum(age * b * p ** (age - 1) / root**age for age, b in enumerate(births, 2))
    assert vanishes_given_equation(series.terms[2] + C**2 / (2 * generation**2), series)


def test_lm_differs_from_a():
    """By hand, λ(F) = (F + √(F² + 48F))/8 has d² log λ/dF² = −184/343 at F = 1."""
    F = sd.moments("F", 1, var)
    model = sd.Model([[F / 4, F], [0.75, 0]])
    assert sd.derive("lm", model).terms[2] == -92 * var / 343
    assert sd.derive("a", model).terms[2] == -8 * var / 49


def test_terms_are_grouped_by_named_moments_and_lambda_stays_a_symbol():
    F = GammaInverse("F", n, n)
    series = sd.growth_series(sd.Model([[m1 * F, m2 * F], [p, 0]]), order=4)
    groups = {x.as_independent(*series.moments)[1] for x in series.terms[4].args}
    assert groups == {series["mu4_F"], series["Var_F"] ** 2}
    assert series.definitions[series["Var_F"]] == n**2 / ((n - 2) * (n - 1) ** 2)  # his (3.10)
    assert r"\operatorname{Var}(F)" in series.latex()
    assert "sqrt" not in series.latex()
    assert series.conditions == (n - 4,)
    assert series.explicit().free_symbols <= {m1, m2, p, n, series["lambda_0"]}
    assert series._repr_markdown_().startswith("$$")
