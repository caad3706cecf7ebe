"""Any quantity of a model as one number with its error, by a chosen route."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from crosscheck.forecasts.extinction import extinction
from crosscheck.forecasts.projection import project
from crosscheck.spectrum import spectrum
from numeric.classical import classical, deterministic_growth_rate, log_mean_growth
from numeric.exact.rates import exact_growth_rate, exact_variance, needs_an_enclosure
from numeric.log_mean import mean_log_eigenvalue
from numeric.series import Series, series_terms
from numeric.simulation.growth import simulate_growth_rate
from numeric.structure.moments import series_moments
from theory import limits
from theory.errors import InputError, Unsupported, unknown
from theory.models.model import Model
from theory.models.patterns import check_settles

ROUTES = ("best", "series", "exact", "simulation")
SHARP = 1e-9  # an exact value with this error needs no simulation beside it


class Value(NamedTuple):
    """``error`` is a bound or a standard error; a series has its order in ``method`` instead."""

    value: float
    error: float | None
    method: str


@dataclass(frozen=True)
class Request:
    """A quantity, and how to find it. ``best`` is exact where that is sharp, or else simulated."""

    quantity: str = "a"
    method: str = "best"
    order: int = 2
    se: float | None = None
    steps: int | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        vars(self)["quantity"] = name = self.quantity.lower().replace("_", "-")
        if not (name in NAMES or re.fullmatch(r"rho\d{1,3}", name)):
            raise unknown("quantity", name, NAMES)
        if self.method not in ROUTES:
            raise unknown("method", self.method, ROUTES)
        limits.check_range("the order", self.order, 0, limits.ORDER)
        if self.se is not None and not 0 < self.se < math.inf:
            raise InputError(f"the standard error must be a positive number, not {self.se}")
        if name in (*OF_THE_TOTAL, "extinction") and self.steps is None:
            raise InputError(f"{name} needs a number of steps")
        if name == "extinction" and self.threshold is None:
            raise InputError("extinction needs a threshold")

    @property
    def route(self) -> str:
        """The method in words."""
        words = {"series": f"series to order {self.order}", "best": "exact, or else simulated"}
        return words.get(self.method, self.method)

    def of(self, model: Model, seed: int = 0, threads: int | None = None) -> Value:
        routes = self._routes(model, seed, threads)
        if self.method != "best":
            if self.method not in routes:
                raise InputError(f"{self.quantity} has only these methods: {', '.join(routes)}")
            return routes[self.method]()
        found: list[Value] = []
        reason = None
        slow = self.quantity == "a" and needs_an_enclosure(model)  # which is seldom sharp
        order = ("simulation", "exact", "series") if slow else ("exact", "simulation", "series")
        for name in sorted(routes, key=order.index):
            try:
                found += [] if found and name != "simulation" else [routes[name]()]
            except Unsupported as error:
                reason = reason or error
            if found and (found[0].error or 0) <= (self.se or SHARP):
                break
        if not found:
            raise reason or AssertionError
        return min(found, key=lambda x: x.error or 0)

    def _routes(
        self, model: Model, seed: int, threads: int | None
    ) -> dict[str, Callable[[], Value]]:
        name, steps = self.quantity, self.steps or 0
        series = {
            "series": lambda: _from_series(series_terms(model, self.order, name, progress=False))
        }
        if name == "a":
            return series | {
                "exact": lambda: _from_exact(exact_growth_rate(model, 13)),
                "simulation": lambda: _from_run(
                    simulate_growth_rate(model, self.se, seed, threads=threads, progress=False)
                ),
            }
        if name == "sigma2":
            return series | {"exact": lambda: _from_exact(exact_variance(model, 13))}
        if name == "lm":
            return series | {"exact": lambda: _mean_log_eigenvalue(model)}
        if name in OF_THE_MEAN:
            return (series if name == "log-mu" else {}) | {
                "exact": lambda: _in_doubles(OF_THE_MEAN[name](model))
            }
        if name in OF_THE_TOTAL:
            return {
                "exact": lambda: _in_doubles(
                    OF_THE_TOTAL[name](
                        project(model, steps, moments=2, progress=False).steps[-1].total
                    )
                )
            }
        if name == "variance-ratio":
            return {"series": lambda: _variance_ratio(model)}
        if name == "extinction":
            return {x: partial(self._extinction, model, x, seed) for x in ("series", "simulation")}
        return {x: partial(self._exponent, model, x, seed) for x in ROUTES[1:]}

    def _exponent(self, model: Model, method: str, seed: int) -> Value:
        options: dict[str, Any] = {"top": int(self.quantity[3:]), "se": self.se, "seed": seed}
        found = spectrum(
            model, self.order, digits=13, methods=method, progress=False, **options
        ).exponents[-1]
        if getattr(found, method) is None:
            raise Unsupported(found.reasons[method])
        return {"series": _from_series, "exact": _from_exact, "simulation": _from_run}[method](
            getattr(found, method)
        )

    def _extinction(self, model: Model, method: str, seed: int) -> Value:
        route = "diffusion" if method == "series" else method
        found = extinction(
            model, self.threshold or 0, self.steps or 0, seed=seed, methods=route, progress=False
        )
        if found.simulation:
            return Value(
                float(found.simulation.chance[-1]), float(found.simulation.se[-1]), "simulation"
            )
        assert found.diffusion is not None
        return Value(float(found.diffusion.yearly[-1]), None, "diffusion with a yearly census")


OF_THE_MEAN: dict[str, Callable[[Model], float | None]] = {
    "r0": deterministic_growth_rate,
    "log-mu": log_mean_growth,
    "damping-ratio": lambda model: classical(model).damping_ratio,
    "generation-time": lambda model: classical(model).generation_time,
}
OF_THE_TOTAL: dict[str, Callable[[Any], float | None]] = {
    "total-mean": lambda total: total.mean,
    "total-sd": lambda total: total.sd,
    "p-increase": lambda total: total.root and total.root.p_increase,
}
NAMES = ("a", "sigma2", "lm", "rho2", *OF_THE_MEAN, *OF_THE_TOTAL, "variance-ratio", "extinction")


def _from_series(series: Any) -> Value:
    assert isinstance(series, Series)
    return Value(series.value or 0.0, None, f"series to order {series.order}")


def _from_exact(exact: Any) -> Value:
    return Value(float(exact), float(exact.error), exact.method)


def _from_run(run: Any) -> Value:
    if any("interrupted" in note for note in run.notes):
        raise KeyboardInterrupt
    return Value(run.value, run.se, "simulation")


def _in_doubles(value: float | None) -> Value:
    if value is None:
        raise Unsupported("it is not defined here, or is past the range of a double")
    return Value(
        float(value), 1e-13 * (1 + abs(value)) if math.isfinite(value) else 0, "in doubles"
    )


def _mean_log_eigenvalue(model: Model) -> Value:
    value, error = mean_log_eigenvalue(model)
    return Value(float(value), float(error), "quadrature")


def _variance_ratio(model: Model) -> Value:
    check_settles(numbers := model.at_values())
    return Value(series_moments(numbers, 0).variance_ratio, None, "series to order 2")
