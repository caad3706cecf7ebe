"""The quantities that have a series, and how each is read off the recursion."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from theory import limits
from theory.display.formulas import Named
from theory.errors import Unsupported, unknown
from theory.series.frame import Frame, identity
from theory.series.perturbation import Cumulants, Perturbation, noise_moments
from theory.series.recursion import log_eigenvalue


@dataclass(frozen=True)
class Quantity:
    """Λ(θ) or one of its derivatives; if ``frozen``, with each year's matrix kept for ever."""

    name: str
    symbol: sp.Symbol
    theta: int
    derivative: int
    frozen: bool = False

    def leading(self, eigenvalue: sp.Expr) -> sp.Expr:
        """The term of order 0, from θ log λ."""
        return sp.log(eigenvalue) * (self.theta, 1, 0)[self.derivative]

    def terms(self, frame: Frame, perturbation: Perturbation) -> Iterator[Any]:
        """The terms from order 1."""
        if self.frozen:
            yield from _mean_log_eigenvalue(frame, perturbation)
        else:
            for jet in log_eigenvalue(frame, perturbation.order, self.theta, self.derivative):
                yield jet[-1] * math.factorial(self.derivative)

    def placeholders(self, perturbation: Perturbation) -> list[sp.Symbol]:
        """The symbols that the arithmetic needs besides the model's."""
        return perturbation.placeholders() if self.frozen else []


QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        Quantity("a", sp.Symbol("a"), theta=0, derivative=1),
        Quantity("sigma2", Named("sigma2", r"\sigma^{2}"), theta=0, derivative=2),
        Quantity("log-mu", Named("log_mu", r"\log \mu"), theta=1, derivative=0),
        Quantity("lm", Named("LM", r"\mathrm{LM}"), theta=1, derivative=0, frozen=True),
    )
}


def quantity_named(name: str | Quantity) -> Quantity:
    if isinstance(name, Quantity):
        return name
    key = name.lower().replace("_", "-")
    if key not in QUANTITIES:
        raise unknown("quantity", name, QUANTITIES)
    return QUANTITIES[key]


def moment_growth(power: int) -> Quantity:
    """Λ(power): the long-run growth rate of the mean of N to a whole power."""
    limits.check_range("the power", power, 1, limits.ORDER)
    return Quantity(f"moment-{power}", Named(f"Lambda_{power}", rf"\Lambda({power})"), power, 0)


def _mean_log_eigenvalue(frame: Frame, perturbation: Perturbation) -> list[Any]:
    """Expand log λ(X) in the ξ, as log μ of an unchanging environment; then take the mean."""
    arithmetic, order, symbols = frame.arithmetic, perturbation.order, perturbation.placeholders()
    orders = [direction.order for direction in perturbation.directions]
    if math.comb(orders.count(1) + order, order) > limits.JOINT_MOMENTS:
        raise Unsupported(f"LM to this order needs over {limits.JOINT_MOMENTS:,} joint moments")
    fixed: Cumulants = {(orders[k], (k,)): arithmetic.scalar(x) for k, x in enumerate(symbols)}
    moment = noise_moments(frame.cumulants, order, arithmetic.one)
    terms = [arithmetic.one * 0] * (order + 1)
    for state, chance in enumerate(frame.probabilities):
        still = replace(
            frame,
            directions=[direction[state : state + 1] for direction in frame.directions],
            cumulants=fixed,
            probabilities=identity(arithmetic.one, 1)[0],
            moves=None,
            centred=False,
        )
        for jet in log_eigenvalue(still, order, theta=1):
            for powers, coefficient in arithmetic.grouped(jet[0], symbols).items():
                indices = tuple(k for k, power in enumerate(powers) for _ in range(power))
                for level, value in moment(indices).items():
                    terms[level] = terms[level] + coefficient * value * chance
    return [arithmetic.one * 0, *terms[2:]][:order] if frame.centred else terms[1:]
