"""The growth rate to many digits, by routes that owe nothing to the series."""

import math
from dataclasses import dataclass, replace

import mpmath as mp
import sympy as sp

from numeric.classical import log_mean_growth
from numeric.evaluation.quadrature import Estimate
from numeric.evaluation.values import evaluate
from theory import limits
from theory.closed_forms import closed_form, closed_variance
from theory.display.document import Block, Displayable, Math, Paragraph, number, numeral, sentence
from theory.errors import Unsupported
from theory.models.model import Model, checked
from theory.models.patterns import REACHES_ZERO, irreducible_parts, reaches_zero

GUARD_DIGITS = 4


@dataclass(frozen=True, repr=False)
class ExactValue(Displayable):
    """A value in mpmath, with an estimate of its absolute error.

    Attributes
    ----------
    digits
        The significant digits that were asked for, or fewer if no more were reached.
    """

    value: mp.mpf
    error: mp.mpf
    digits: int
    method: str
    notes: tuple[str, ...] = ()
    quantity: str = "a"

    def __float__(self) -> float:
        return float(self.value)

    def text(self) -> str:
        """The value as a decimal, with two guard digits so that rounding adds no error."""
        return mp.nstr(self.value, self.digits + 2) if mp.isfinite(self.value) else "-inf"

    def shown(self) -> Math:
        if not mp.isfinite(self.value):
            return Math("-inf", r"-\infty")
        return numeral(self.text())

    def blocks(self) -> list[Block]:
        error = number(float(self.error), 1)
        found = Paragraph(f"{self.quantity} = ", self.shown(), " ± ", error, f" ({self.method})")
        return [found, *(Paragraph(sentence(note)) for note in self.notes)]


def exact_growth_rate(model: Model, digits: int = 15) -> ExactValue:
    """The stochastic growth rate a to ``digits`` significant digits.

    Raises ``Unsupported``, with the reason, for a model whose form has no exact route.

    >>> exact_growth_rate(Model(matrices=[[[0.5]], [[1.7]]]), digits=20).text()
    '-0.08125946474888745659284'
    """
    limits.check_range("digits", digits, 1, limits.DIGITS)
    model = checked(model).at_values()
    found: list[ExactValue] = []
    parts = irreducible_parts(model)
    for part in sorted(parts, key=_upper_bound, reverse=True) if len(parts) > 1 else parts:
        beaten = found and _upper_bound(part) < max(x.value - x.error for x in found) - 1e-12
        if not (beaten or reaches_zero(part)):
            found.append(_of_part(part, digits))
    if not found:
        return ExactValue(mp.mpf("-inf"), mp.mpf(0), digits, "pattern of zeros", (REACHES_ZERO,))
    return max(found, key=lambda exact: exact.value)


def exact_variance(model: Model, digits: int = 15) -> ExactValue:
    """σ², the rate at which the variance of log N grows, to ``digits`` significant digits.

    >>> exact_variance(Model(matrices=[[[0.5]], [[1.7]]]), digits=4).text()
    '0.374407'
    """
    limits.check_range("digits", digits, 1, limits.DIGITS)
    parts = irreducible_parts(checked(model).at_values())
    if len(parts) != 1 or reaches_zero(parts[0]):
        raise Unsupported("σ² needs one group of classes that lasts")
    return replace(exact_value(closed_variance(parts[0]), digits, "one class"), quantity="σ²")


def _upper_bound(part: Model) -> float:
    """a ≤ log μ, by Jensen's inequality, so a group of classes can lose without being solved."""
    if any(law.gaussian for law in part.environment.laws):  # negative rates escape the bound
        return math.inf
    try:
        return log_mean_growth(part)
    except Unsupported:
        return math.inf


def _of_part(part: Model, digits: int) -> ExactValue:
    form = closed_form(part)
    return exact_value(form.expr, digits, form.family)


def exact_value(expr: sp.Expr, digits: int, method: str) -> ExactValue:
    """An expression with no free symbols, to ``digits`` significant digits."""
    estimate = evaluate(expr, digits + GUARD_DIGITS)
    reached = _digits_in(estimate)
    if reached < digits and estimate.error < mp.mpf(10) ** -digits:  # the terms cancel
        estimate = evaluate(expr, 2 * digits + GUARD_DIGITS - reached)
    return rounded(estimate, digits, method)


def rounded(estimate: Estimate, digits: int, method: str) -> ExactValue:
    """An estimate, with as many of the digits asked for as it has."""
    (value, error), reached = estimate, _digits_in(estimate)
    if abs(value) <= error:
        if error > 1e-6:
            raise Unsupported(f"quadrature gets a only to within {float(error):.0e}")
        return ExactValue(mp.mpf(0), abs(value) + error, digits, method)
    notes = (f"quadrature converges slowly here, and reached {reached} digits",) * (
        reached < digits
    )
    digits = max(1, min(digits, reached))
    return ExactValue(
        value, error + abs(value) * mp.mpf(10) ** -(digits + 1), digits, method, notes
    )


def _digits_in(estimate: Estimate) -> int:
    if abs(estimate.value) <= estimate.error:
        return 0
    return int(mp.log10(abs(estimate.value) / estimate.error))
