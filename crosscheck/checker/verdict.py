"""From a formula to its verdict. Numbers decide; symbols then prove, if they can in time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import sympy as sp

from crosscheck.checker.bounded import TimedOut, within_seconds
from crosscheck.checker.expansion import Terms, compared_terms
from crosscheck.checker.identity import try_identity
from crosscheck.checker.notation import HORIZON
from crosscheck.checker.proofs import (
    ROOT,
    are_equal,
    symbolic_term,
    symbolic_terms,
    terms_are_equal,
    written_out,
)
from crosscheck.checker.references import Subject
from crosscheck.checker.result import Check, WrongTerm
from numeric.series import Series
from theory import limits
from theory.errors import InputError, StochdemError, Unsupported
from theory.formula import Formula
from theory.models.patterns import irreducible_parts
from theory.series.small import about_limit, parameter_at, small_quantity
from theory.special import PerronRoot

Result = TypeVar("Result")
FEWEST_HORIZONS = 4
BEYOND = 2  # orders past the claim that are always looked at
LAST_CORRECTION = 8
SYMBOLIC_SHARE = 1 / 6  # of the time, since numbers can stand in for symbols
SEVERITY = ("refuted", "inconclusive", "asymptotic", "exact")


def decide(
    subject: Subject,
    formula: Formula,
    small: sp.Expr | None,
    order: int | None,
    seed: int,
    seconds: float,
) -> Check:
    limits.check_range("the seed", seed, 0, 2**63 - 1)
    if not 0 < seconds < 1e6:
        raise InputError(f"the time allowed must be a positive number of seconds, not {seconds}")
    if order is not None:
        limits.check_range("the order", order, 0, limits.ORDER - BEYOND)
        if small is None:
            raise InputError("an order needs a small quantity to count the powers of")
    small = None if small is None else small_quantity(subject.model, small)
    in_time = HORIZON in written_out(formula).free_symbols
    if in_time and not subject.is_forecast:
        raise InputError(f"the formula holds t, but {subject.symbol} does not depend on time")
    every_year = in_time and subject.steps is None
    # A rate of the last class first shows after as many years as there are classes.
    last = max(FEWEST_HORIZONS, subject.model.size + 1)
    found = []
    for steps in range(1, last + 1) if every_year else (subject.steps,):
        checker = _Checker(replace(subject, steps=steps), at_horizon(formula, steps), seed, seconds)
        found.append(checker.as_identity() if small is None else checker.as_series(small, order))
        if found[-1].verdict in ("refuted", "inconclusive"):
            break
    worst = min(found, key=lambda x: (SEVERITY.index(x.verdict), x.correct_through or 0, x.proved))
    if every_year and worst.verdict in ("exact", "asymptotic"):
        evidence = f"for each t from 1 to {last}, {worst.evidence}; later years were not tried"
        worst = replace(worst, evidence=evidence, proved=False)
    elif subject.is_forecast and subject.steps is None:
        worst = replace(worst, notes=(*worst.notes, f"this is for t = {len(found)}"))
    return replace(worst, reading=formula)


def at_horizon(formula: Formula, steps: int | None) -> Formula:
    fixed = {HORIZON: sp.Integer(1 if steps is None else steps)}
    definitions = {name: value.xreplace(fixed) for name, value in formula.definitions.items()}
    return replace(formula, expr=formula.expr.xreplace(fixed), definitions=definitions)


@dataclass
class _Checker:
    subject: Subject
    formula: Formula
    seed: int
    seconds: float
    obstacle: str = ""

    def attempt(self, work: Callable[[], Result], share: float = 1) -> Result | None:
        try:
            return within_seconds(self.seconds * share, work)
        except TimedOut:
            self.obstacle = "the time ran out"
        except Unsupported as reason:
            self.obstacle = str(reason)
        return None

    def as_identity(self) -> Check:
        found = self._identity(exact_only=False)
        if found.verdict == "exact":
            return found
        for small, terms in self.attempt(self._in_each_small_quantity, 1 / 3) or []:
            wrong, claim = terms.first_wrong(), terms.first_correction()
            if wrong and found.verdict == "inconclusive":  # an identity is right at every order
                evidence = f"its expansion in {small} is wrong"
                found = Check("refuted", self.formula, evidence, wrong_term=_wrong_term(terms))
            if found.verdict == "refuted" and claim and (not wrong or wrong[0] > claim):
                return replace(found, suggestion=small)
        return found

    def _identity(self, exact_only: bool) -> Check:
        subject, formula = self.subject, self.formula
        trial = self.attempt(
            lambda: try_identity(subject, formula, self.seed, self.seconds, exact_only)
        )
        obstacle = self.obstacle
        if trial and trial.counterexample:
            evidence = "it differs from an independent value by more than that value's error"
            return Check("refuted", formula, evidence, counterexample=trial.counterexample)
        if self.attempt(
            lambda: are_equal(written_out(formula), written_out(subject.closed())), SYMBOLIC_SHARE
        ):
            return Check("exact", formula, "this is a symbolic proof", proved=True)
        if trial is None:
            return Check("inconclusive", formula, f"there is no reference: {obstacle}")
        where = f" at {trial.points} sets of values" if trial.points > 1 else ""
        evidence = (
            f"it agrees to {trial.digits} digit{'s' * (trial.digits != 1)}{where} ({trial.method})"
        )
        if trial.convincing:
            return Check("exact", formula, f"{evidence}, which is strong evidence but no proof")
        return Check("inconclusive", formula, f"{evidence}, and no reference is sharper")

    def _in_each_small_quantity(self) -> list[tuple[sp.Expr, Terms]]:
        found = []
        for small in (x for symbol in self.subject.model.parameters for x in (symbol, 1 / symbol)):
            for order in (4, 2) if small.is_Symbol else (2, 1):
                try:
                    about_limit(self.subject.model, 1, small)  # the noise must vanish with it
                    found.append(
                        (
                            small,
                            compared_terms(
                                self.subject, self.formula, small, order, self.seed, None
                            ),
                        )
                    )
                    break
                except StochdemError:
                    continue
        return found

    def as_series(self, small: sp.Expr, claim: int | None) -> Check:
        parameter_at(small, sp.Dummy(positive=True))
        found = self._terms_through((1 if claim is None else claim) + BEYOND, small, claim or 1)
        while claim is None and found:
            first, reached = found[0].first_correction(), found[0].order
            wanted = (first or min(reached + 1, LAST_CORRECTION)) + BEYOND
            further = self._terms_through(wanted, small, reached + 1) if wanted > reached else None
            found, claim = further or found, None if further else first or reached
        if found is None or claim is None:
            obstacle = self.obstacle
            if (whole := self._identity(exact_only=True)).verdict == "exact":
                return replace(whole, small=small)
            return Check(
                "inconclusive",
                self.formula,
                f"there is no series to compare with: {obstacle}",
                small=small,
            )
        notes = [f"orders past {found[0].order} could not be looked at: {self.obstacle}"] * (
            found[0].order < claim + BEYOND and bool(self.obstacle)
        )
        if found[0].first_wrong() is None:
            if (whole := self._identity(exact_only=True)).verdict == "exact":
                return replace(whole, small=small, claimed_order=claim)
            deeper = min(found[0].order + 2 * BEYOND, limits.ORDER)
            found = (
                not notes and self._terms_through(deeper, small, deeper, SYMBOLIC_SHARE)
            ) or found
        if len(irreducible_parts(self.subject.model)) > 1:
            notes.append(
                "the life cycle is reducible, so this holds only while one group of classes leads"
            )
        return replace(self._judged(*found, small, claim), notes=tuple(notes))

    def _terms_through(
        self, order: int, small: sp.Expr, least: int, share: float = 1
    ) -> tuple[Terms, Series | None] | None:
        """The terms through ``order``, or through the highest order from ``least`` that exists."""
        subject = self.subject
        for through in range(order, least - 1, -1):
            series = None
            if not subject.is_forecast and len(irreducible_parts(subject.model)) == 1:
                series = self.attempt(partial(subject.series, through, small), SYMBOLIC_SHARE)
            work = partial(compared_terms, subject, self.formula, small, through, self.seed, series)
            terms = self.attempt(work, share)
            if terms:
                return terms, series
        return None

    def _judged(self, terms: Terms, series: Series | None, small: sp.Expr, claim: int) -> Check:
        wrong = _wrong_term(terms)
        through = terms.order if wrong is None else wrong.order - 1
        verdict = "asymptotic" if through >= claim else "refuted"
        proved = False
        if series is not None:
            proved = verdict == "asymptotic" and bool(
                self.attempt(lambda: self._proves(series, small, claim, terms), SYMBOLIC_SHARE)
            )
        if wrong and series is not None:
            right = series.explicit(series.terms[wrong.order])
            work = partial(symbolic_term, self.formula, small, wrong.order, terms.points[0], right)
            wrong = replace(wrong, formula=self.attempt(work, SYMBOLIC_SHARE / 2), right=right)
        where = f" at {len(terms.points)} random sets of values" if terms.points[0] else ""
        evidence = f"the coefficients were compared to {terms.digits} digits{where}"
        if proved:
            evidence = "the claim has a symbolic proof" + f", and past it {evidence}" * (
                through > claim
            )
        return Check(verdict, self.formula, evidence, proved, small, claim, through, wrong)

    def _proves(self, series: Series, small: sp.Expr, claim: int, terms: Terms) -> bool:
        claimed, equation = symbolic_terms(self.formula, small, claim, terms.points[0])
        roots = {
            x: ROOT for x, value in series.definitions.items() if isinstance(value, PerronRoot)
        }
        if equation is None and series.equation is not None:
            equation = series.explicit(series.equation).xreplace(roots)
        true = (
            series.explicit(term).xreplace(roots) / small**j for j, term in enumerate(series.terms)
        )
        return all(terms_are_equal(x, y, equation) for x, y in zip(claimed, true, strict=False))


def _wrong_term(terms: Terms) -> WrongTerm | None:
    if (found := terms.first_wrong()) is None:
        return None
    order, k = found
    values = {str(symbol): float(value) for symbol, value in terms.points[k].items()}
    return WrongTerm(
        order, values, float(terms.claimed[k][order].value), float(terms.true[k][order])
    )
