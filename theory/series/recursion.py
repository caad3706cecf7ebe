"""The one recursion behind every series: perturbation of the transfer operator.

Write the population as x = x₀ (1, y), in the basis where A/λ = diag(1, Q). The operator
F ↦ E F(Xx/λ), on functions F = x₀^θ f(y), has a leading eigenvalue κ(θ), and

    Λ(θ) = θ log λ + log κ(θ)

is the growth rate of E N^θ. So a = Λ'(0), σ² = Λ''(0) and log μ = Λ(1).

Without noise the operator is f(y) ↦ f(Qy), which keeps each degree. With f = Σ εᵉ f[e, d], split
by order e and degree d, the eigenvalue equation is therefore a linear system for each piece:

    f[e, d] − Π f[e, d](Q·) = Π (noise acting on lower orders)[e, d] − Σₛ κ[s] f[e − s, d]

Functions of θ are jets: their first few Taylor coefficients, along an array's first axis.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from theory.series.frame import Array, Frame, average, filled, fraction, identity
from theory.series.moments import moment_table
from theory.series.tensors import substitute, symmetrise


def log_eigenvalue(frame: Frame, order: int, theta: int, derivatives: int = 0) -> Iterator[Array]:
    """Yield the terms of log κ from order 1, as jets of ``derivatives`` + 1 values at ``theta``."""
    kappa = _eigenvalue(frame, order, theta, derivatives)
    one = frame.arithmetic.one
    logs: dict[int, Array] = {}
    for level in range(1, order + 1):  # (log κ)' κ = κ'
        logs[level] = kappa(level)
        for lower in range(1, level):
            overlap = _times(logs[lower], kappa(level - lower))
            logs[level] = logs[level] - overlap * fraction(one, lower, level)
        yield logs[level]


def _eigenvalue(frame: Frame, order: int, theta: int, derivatives: int) -> Callable[[int], Array]:
    arithmetic, contraction, one = frame.arithmetic, frame.contraction, frame.arithmetic.one
    size, length = len(contraction), derivatives + 1
    # At a whole θ the eigenfunction is a polynomial of degree θ.
    highest = 0 if size == 0 else order // 2 if derivatives else min(theta, order // 2)
    table = moment_table(frame, order, highest)
    moves = identity(one, 1) if frame.moves is None else frame.moves
    states = len(moves)

    @cache
    def piece(level: int, degree: int) -> Array | None:
        """f[level, degree], with shape (jet, states, m^degree), or None if it is zero."""
        if degree > min(level, highest) or (level and degree == 0 and states == 1):
            return None
        if level == 0:
            start = filled(one * 0, (length, states, 1))
            start[0].fill(one)
            return start
        known = forcing(level, degree)
        if known is None:
            return None
        if degree == 0:  # the constants have mean zero; κ takes up the mean of the forcing
            return arithmetic.tidy(fundamental() @ (known - kappa(level)[:, None, None]))
        known = symmetrise(known, size, degree, one)
        return arithmetic.resolve(moves, contraction, degree, known)

    @cache
    def pushed(level: int, degree: int, count: int) -> Array | None:
        source = piece(level, degree)
        return None if source is None else substitute(source, contraction, count)

    @cache
    def forcing(level: int, degree: int) -> Array | None:
        """The right-hand side. By Taylor's formula, each factor b is a derivative of F."""
        terms = []
        for (step, factors, outputs, inputs), moment in table.items():
            kept = degree - inputs
            if step > level or kept < 0:
                continue
            source = pushed(level - step, kept + outputs, kept)
            if source is not None:
                weight = _derivative_factor(theta, kept + outputs, factors, outputs, length)
                source = _times(weight, source).reshape(length, states, size**outputs, -1)
                terms.append((source.swapaxes(2, 3) @ moment).reshape(length, states, -1))
        if terms:
            terms = [sum(terms[1:], terms[0])]
            if states > 1:
                terms = [moves @ terms[0]]
        for step in range(1, level - degree + 1):
            if step < level and (source := piece(level - step, degree)) is not None:
                terms.append(-_times(kappa(step), source))
        total = sum(terms[1:], terms[0]) if terms else None
        return total if total is not None and total.any() else None

    @cache
    def kappa(level: int) -> Array:
        known = None if level == 1 and frame.centred else forcing(level, 0)
        if known is None:
            return filled(one * 0, (length,))
        jets = known[:, :, 0].T
        return arithmetic.tidy(average(frame.probabilities, jets) if states > 1 else jets[0])

    @cache
    def fundamental() -> Array:
        return arithmetic.inverse(identity(one, states) - moves + frame.probabilities)

    return kappa


@cache
def _derivative_factor(
    theta: int, degree: int, factors: int, outputs: int, length: int
) -> tuple[int, ...]:
    """What ∂₀^(factors − outputs) ∂_y^outputs brings down from x₀^(θ − degree) y^degree."""
    jet = [1] + [0] * (length - 1)
    for i in range(outputs):
        jet[0] *= degree - i
    for i in range(factors - outputs):
        jet = [(theta - degree - i) * x + y for x, y in zip(jet, [0, *jet], strict=False)]
    return tuple(jet)


def _times(jet: Sequence[Any] | Array, jets: Array) -> Array:
    """The product of one jet with an array of jets."""
    product = None
    for i, coefficient in enumerate(jet):
        factor = float(coefficient) if jets.dtype == float else filled(coefficient, ())
        if product is None:
            product = jets * factor
        elif coefficient:
            product[i:] += jets[:-i] * factor
    return np.asarray(product)
