"""A derivation written out step by step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from numeric.derivations import derive
from numeric.parts import dominant_part
from numeric.series import Series, second_order_value
from theory.display.document import Block, Displayable, Math, Paragraph
from theory.display.formulas import safe_symbol
from theory.display.latex import body_in_latex
from theory.errors import Unsupported
from theory.formula import Formula
from theory.models.model import Model
from theory.series.derive import Problem
from theory.series.quantities import QUANTITIES
from theory.series.steps import derivation_steps


@dataclass(frozen=True, repr=False)
class Derivation(Displayable):
    """Prose and equations that end in the ``result``."""

    steps: tuple[Block | Formula, ...]
    result: Series

    def blocks(self) -> list[Block]:
        steps = (*self.steps, self.result)
        return [
            x for step in steps for x in (step.blocks() if isinstance(step, Formula) else [step])
        ]

    def renamed(self, symbols: Mapping[str, str]) -> "Derivation":
        """With your own LaTeX for some symbols; see ``Formula.renamed``."""
        result = self.result.renamed(symbols, strict=False)

        def own(step: Any) -> Any:
            if isinstance(step, Paragraph):
                return Paragraph(*map(own, step.parts))
            if isinstance(step, Math) and step.text in symbols:
                return Math(step.text, safe_symbol(symbols[step.text]))
            if isinstance(step, Math) and "lambda_0" in symbols:
                return Math(
                    step.text, step.latex.replace(r"\lambda_0", safe_symbol(symbols["lambda_0"]))
                )
            return step.renamed(symbols, strict=False) if isinstance(step, Formula) else step

        return replace(self, steps=tuple(map(own, self.steps)), result=result)

    def latex(self) -> str:
        """Paragraphs and displays to paste into a document that loads amsmath."""
        return body_in_latex(self.blocks())


def derivation(
    quantity: str, model: Model, order: int = 2, small: sp.Expr | None = None
) -> Derivation:
    """The series of ``a``, ``sigma2`` or ``log-mu``, with the steps that lead to it."""
    series, name = derive(quantity, model, order, small), quantity.lower().replace("_", "-")
    if not isinstance(series, Series) or name not in ("a", "sigma2", "log-mu"):
        raise Unsupported("steps are written out for the series of a, sigma2 and log-mu")
    part = dominant_part(model, QUANTITIES[name], second_order_value, series.small)[0]
    problem = Problem.posed(part, QUANTITIES[name], order, series.small)
    return Derivation(tuple(derivation_steps(problem, series)), series)
