"""a and σ² from total counts: Tuljapurkar (1989), §7.1."""

from functools import cache

import sympy as sp

x, a = sp.symbols("x a", real=True)
tau, sigma2, horizon, span, j = sp.symbols("tau sigma2 s T j", positive=True)


@cache
def likelihood_terms() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Maximum likelihood for a log ratio x over τ years that is normal (aτ, σ²τ).

    a is the sum of the first term over the sum of the second, and σ² is the mean of the third.

    >>> likelihood_terms()
    (x, tau, (-a*tau + x)**2/tau)
    """
    log_density = -sp.log(sigma2 * tau) / 2 - (x - a * tau) ** 2 / (2 * sigma2 * tau)
    slope, constant = sp.Poly(sp.expand(log_density.diff(a) * sigma2), a).all_coeffs()
    return constant, -slope, sp.factor(sp.solve(log_density.diff(sigma2), sigma2)[0])


def forecast_variance() -> sp.Expr:
    """Of the log count s years on: that of the walk, and that of a drift estimated over T years."""
    return sigma2 * horizon + horizon**2 * (sigma2 * span / span**2)


@cache
def heyde_cohen_term() -> sp.Expr:
    """One term of Heyde and Cohen's estimate of σ, from the log growth x over j years.

    Each |x − ja| over its mean for σ = 1 estimates σ. The weights are 1/j, which sum to about the
    log of their number.
    """
    z = sp.Dummy(positive=True)
    mean_modulus = sp.integrate(2 * z * sp.exp(-(z**2) / 2), (z, 0, sp.oo)) / sp.sqrt(2 * sp.pi)
    return abs(x - j * a) / (mean_modulus * sp.sqrt(j)) / j
