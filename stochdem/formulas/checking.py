"""Checking a formula that is given as text."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from crosscheck.accuracy import AccuracyMap, accuracy_over
from crosscheck.checker.bounded import TimedOut, within_seconds
from crosscheck.checker.notation import Notation
from crosscheck.checker.references import Subject
from crosscheck.checker.verdict import Check, decide
from stochdem.files.grammar import parse
from stochdem.formulas.left_side import solved_for
from stochdem.formulas.reader import read
from theory.errors import InputError
from theory.formula import Formula
from theory.models.exact_input import exact
from theory.models.model import Model, checked
from theory.series.quantities import QUANTITIES

READING_SECONDS = 20


def read_formula(
    text: str | sp.Expr | Formula,
    model: Model,
    define: Mapping[str, Any] | None = None,
    symbol: sp.Symbol | None = None,
) -> Formula:
    r"""LaTeX, plain text or Unicode as a formula in the model's symbols.

    ``define`` adds names or replaces derived ones; each may use those before it.

    >>> from stochdem import load
    >>> read_formula(r"a \simeq m_2p/2\lambda_0^2", load("random-fertility")).expr
    m2*p/(2*lambda_0**2)
    """
    if isinstance(text, Formula):
        return text
    quantity = symbol or sp.Symbol("a")

    def work() -> Formula:
        notation, notes = Notation(checked(model)), []
        for name, given in (*(define or {}).items(), (None, text)):
            try:
                expr, remarks = (
                    read(given, notation)
                    if isinstance(given, str)
                    else (notation.adopted(exact(given)), [])
                )
                notes += remarks
                if name is None:
                    if isinstance(given, str):
                        expr, remarks = solved_for(quantity, given, expr, notation)
                        notes += remarks
                    return replace(notation.formula(quantity, expr), notes=tuple(notes))
                notation.define(str(name), expr)
            except InputError as error:
                raise InputError(
                    f"in the {f'definition of {name}' if name else 'formula'}: {error}"
                ) from None
        raise AssertionError

    try:
        return within_seconds(READING_SECONDS, work)
    except TimedOut:
        raise InputError("the formula takes too long to work out") from None


def check(
    model: Model,
    formula: str | sp.Expr | Formula,
    quantity: str | None = None,
    small: str | sp.Expr | None = None,
    order: int | None = None,
    *,
    steps: int | None = None,
    define: Mapping[str, Any] | None = None,
    seed: int = 0,
    seconds: float = 60,
) -> Check:
    r"""Decide whether a formula is ``exact``, ``asymptotic``, ``refuted`` or ``inconclusive``.

    Parameters
    ----------
    formula
        LaTeX, text, or an expression. It must hold with the model's parameters as symbols.
    quantity
        ``a``, ``sigma2``, ``log-mu``, ``lm``, ``rho2``, ...; or ``total-mean``, ``total-variance``,
        ``total-third``, ``total-fourth``, ``mean:i`` or ``covariance:i,j`` after ``steps`` years.
        With no ``steps`` that is one year, but a formula in t is tried for each of the first few.
        The default is ``a``, or the long-run rate that a derived formula is for.
    small, order
        Claim only that the formula is right through this order in ``small``; by default, through
        the first correction that does not vanish.
    seconds
        The time allowed for each of a few stages. One that runs out gives way to the next.

    Examples
    --------
    >>> from stochdem import finite
    >>> s = sp.Symbol("s", positive=True)
    >>> model = Model([[0.5, 1 + s * finite("X", [-1, 1])], [0.5, 0]])
    >>> found = check(model, r"-\frac{s^2}{18}", small="s")
    >>> found.verdict, found.correct_through
    ('asymptotic', 3)
    """
    subject = Subject.named(quantity or _quantity_of(formula), checked(model), steps)
    reading = read_formula(formula, subject.model, define, subject.symbol)
    found = decide(subject, reading, _small(small, subject.model), order, seed, seconds)
    return replace(found, given=formula if isinstance(formula, str) else None)


def _quantity_of(formula: str | sp.Expr | Formula) -> str:
    name = formula.symbol.name if isinstance(formula, Formula) else "a"
    is_rate = any(name == quantity.symbol.name for quantity in QUANTITIES.values())
    return name if is_rate or re.fullmatch(r"rho_?\d+", name) else "a"


def _small(small: str | sp.Expr | None, model: Model) -> sp.Expr | None:
    if isinstance(small, str):
        return parse(small, {x.name: x for x in model.parameters}, "the small quantity")
    return small


def assert_formula(
    model: Model, formula: str | sp.Expr | Formula, *arguments: Any, **options: Any
) -> Check:
    """For your own tests: ``check``, failing unless the formula is as right as it claims."""
    __tracebackhide__ = True
    found = check(model, formula, *arguments, **options)
    if found.verdict not in ("exact", "asymptotic"):
        raise AssertionError(f"\n{found}")
    return found


def accuracy_map(
    model: Model,
    formula: str | sp.Expr | Formula,
    over: Mapping[str, Any],
    tolerance: float = 1e-3,
    quantity: str | None = None,
    *,
    relative: bool = False,
    steps: int | None = None,
    define: Mapping[str, Any] | None = None,
    seed: int = 0,
    progress: bool = True,
) -> AccuracyMap:
    """The error of a formula or a series over one or two parameters, and where it is small enough.

    >>> from stochdem import growth_series, load
    >>> model = load("random-fertility")
    >>> accuracy_map(model, growth_series(model), {"n": [10, 20, 40]}).within.tolist()
    [False, True, True]
    """
    subject = Subject.named(quantity or _quantity_of(formula), checked(model), steps)
    reading = read_formula(formula, subject.model, define, subject.symbol)
    return accuracy_over(subject, reading, over, tolerance, relative, seed, progress)
