"""The verdict on a formula, with its evidence."""

import math
from dataclasses import dataclass, field, replace

import sympy as sp

from crosscheck.checker.identity import Counterexample
from theory.display.document import (
    Block,
    Displayable,
    Inline,
    Paragraph,
    joined,
    number,
    remarked,
    sentence,
)
from theory.display.formulas import aligned, inline, summands
from theory.formula import Formula


@dataclass(frozen=True)
class WrongTerm:
    """The first term that is wrong: its coefficients at some values, and in symbols if known.

    ``formula_value`` is NaN where the formula has no such power, as at a pole or a root.
    """

    order: int
    values: dict[str, float]
    formula_value: float
    right_value: float
    formula: sp.Expr | None = None
    right: sp.Expr | None = None


@dataclass(frozen=True, repr=False)
class Check(Displayable):
    """What became of a formula.

    Attributes
    ----------
    verdict
        ``exact``, ``asymptotic``, ``refuted`` or ``inconclusive``.
    reading
        The formula as it was read.
    evidence
        How that is known, in words. ``proved`` says whether it is a symbolic proof.
    claimed_order, correct_through
        With a small quantity: the order claimed, and the last one before the first wrong term.
    suggestion
        For a refuted identity, a small quantity in which it is a good approximation.
    """

    verdict: str
    reading: Formula = field(metadata={"bulky": True})
    evidence: str
    proved: bool = False
    small: sp.Expr | None = None
    claimed_order: int | None = None
    correct_through: int | None = None
    wrong_term: WrongTerm | None = None
    counterexample: Counterexample | None = None
    suggestion: sp.Expr | None = None
    given: str | None = None
    notes: tuple[str, ...] = ()

    def blocks(self) -> list[Block]:
        opening = (
            "The formula was read as"
            if self.given is None
            else f"The formula {self.given} was read as"
        )
        blocks: list[Block] = [Paragraph(opening), *replace(self.reading, conditions=()).blocks()]
        verdict: list[Inline] = [f"Verdict: {self.verdict}. "]
        if self.small is not None and self.correct_through is not None:
            right = (
                f"It is right through order {self.correct_through} in "
                if self.correct_through >= 0
                else "It is wrong even in the limit of "
            )
            verdict += [right, inline(self.small), f", and claims order {self.claimed_order}. "]
        blocks.append(Paragraph(*verdict, sentence(self.evidence)))
        blocks += self._wrong_term() + self._counterexample()
        if self.suggestion is not None:
            hint = f"It is a good approximation, though: try --small '{self.suggestion}'."
            blocks.append(Paragraph(hint))
        return blocks + remarked(self.notes)

    def _wrong_term(self) -> list[Block]:
        if (term := self.wrong_term) is None:
            return []
        blocks: list[Block] = [Paragraph(f"The first wrong term is of order {term.order}.")]
        if term.right is not None:
            pairs = (("formula", term.formula), ("right", term.right))
            blocks += [
                aligned(sp.Symbol(name), [summands(x)]) for name, x in pairs if x is not None
            ]
            if any(x.name == "lambda_0" for x in term.right.free_symbols):
                blocks.append(Paragraph("In these terms λ₀ is its value in the limit."))
        if term.formula is None:
            has = (
                ["no such power"]
                if math.isnan(term.formula_value)
                else ["the coefficient ", number(term.formula_value, 12)]
            )
            blocks.append(
                Paragraph(
                    *_at(term.values),
                    "he formula has ",
                    *has,
                    ", and the right one is ",
                    number(term.right_value, 12),
                    ".",
                )
            )
        return blocks

    def _counterexample(self) -> list[Block]:
        if (found := self.counterexample) is None:
            return []
        gives: list[Inline] = (
            ["is not a real number"]
            if math.isnan(found.formula)
            else ["gives ", number(found.formula, 12)]
        )
        truth = [
            ", but the value is ",
            number(found.truth, 12),
            " ± ",
            number(found.error, 1),
            f" ({found.method})",
        ]
        gap = (
            [": a difference of ", number(found.difference, 2)]
            if math.isfinite(found.difference)
            else []
        )
        return [Paragraph(*_at(found.values), "he formula ", *gives, *truth, *gap, ".")]


def _at(values: dict[str, float]) -> list[Inline]:
    """The start of a sentence, up to the first letter of "the"."""
    shown = [
        inline(sp.Eq(sp.Symbol(name), sp.Float(x, 6), evaluate=False)) for name, x in values.items()
    ]
    return ["At ", *joined(shown), " t"] if values else ["T"]
