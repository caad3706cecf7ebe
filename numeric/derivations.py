"""Every derivation, by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from numeric.evaluation.lambdify import lambdify
from numeric.series import Series, derive_series, values_of
from theory.errors import InputError, unknown
from theory.formula import System
from theory.models.model import Model, checked
from theory.projection.diffusion import first_passage, size_chance
from theory.projection.normal_moments import normal_moment
from theory.projection.root_transform import root_transform
from theory.projection.sykes import ORDERS, forecast_moment
from theory.series.quantities import QUANTITIES, Quantity

NAMES = (*QUANTITIES, *ORDERS, "normal-moment", "root-transform", "chance", "extinction")


@dataclass(frozen=True, repr=False, kw_only=True)
class Equations(System):
    """Exact equations that can be evaluated. ``values`` are the terms at the model's values."""

    values: tuple[float, ...] | None = None

    def lambdify(self, arguments: Any, digits: int | None = None) -> Callable[..., Any]:
        """``expr`` as a function of ``arguments``; see ``stochdem.lambdify``."""
        return lambdify(arguments, self, digits)


def derive(
    quantity: str | Quantity,
    model: Model | None = None,
    order: int | None = None,
    small: sp.Expr | None = None,
    *,
    steps: int | None = None,
    progress: bool = True,
) -> Series | Equations:
    """A formula, in the model's own symbols.

    Parameters
    ----------
    quantity
        A small-noise series: ``a``, the stochastic growth rate; ``sigma2``, the rate at which the
        variance of log N grows; ``log-mu``, the growth rate of E N; ``lm``, the mean of log λ(X).
        An exact moment of a forecast: ``mean``, ``covariance``, ``total-mean``,
        ``total-variance``, ``total-third``, ``total-fourth``. Or one that takes no model:
        ``normal-moment``, ``root-transform``, ``chance``, ``extinction``.
    model
        For a series, None gives the general formula for independent years.
    order
        The last power of ε in X = E X + εB, or of ``small``: 2 by default, and 4 for the general
        formula. For ``normal-moment``, the moment.
    small
        A function of one parameter, such as ``s`` or ``1/n``, in which to expand instead.
    steps
        The horizon of a forecast (1 by default), or of the root transform (any t by default).

    Examples
    --------
    >>> from stochdem import finite
    >>> s = sp.Symbol("s", positive=True)
    >>> derive("sigma2", Model([[0.5, 1 + s * finite("X", [-1, 1])], [0.5, 0]]), order=4).expr
    14*s**4/243 + s**2/9
    """
    name = quantity.lower().replace("_", "-") if isinstance(quantity, str) else "a"
    if name not in NAMES:
        raise unknown("quantity", name, NAMES)
    given = {"model": model, "order": order, "small": small, "steps": steps}

    def takes(*wanted: str) -> None:
        for argument, value in given.items():
            if value is not None and argument not in wanted:
                raise InputError(f"the derivation of {name} takes no {argument}")

    if name in QUANTITIES:
        takes("model", "order", "small")
        return derive_series(quantity, model, order, small, progress=progress)
    if name in ORDERS:
        takes("model", "steps")
        if model is None:
            raise InputError(f"the derivation of {name} needs a model")
        found = Equations(
            **vars(forecast_moment(name, checked(model), 1 if steps is None else steps))
        )
        return replace(found, values=values_of(found, model) if model.initial else None)
    if name == "normal-moment":
        takes("order")
        return Equations(**vars(normal_moment(2 if order is None else order)))
    if name == "root-transform":
        takes("steps")
        return Equations(**vars(root_transform(steps)))
    takes()
    return Equations(**vars(size_chance() if name == "chance" else first_passage()))
