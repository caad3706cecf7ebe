"""Rates with margins of their own, joined by a Gaussian copula."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from theory.errors import InputError, unknown
from theory.models.averages import Averager, Expectation
from theory.models.families import Beta, Gamma, LogNormal
from theory.models.laws import Law, Require
from theory.models.normal import JointNormal, Normal, check_covariance

MARGINS = ("beta", "lognormal", "gamma", "normal")


class Copula(Law):
    """The parameters are the law of each margin, the means, and the rows of the covariance.

    The covariance is that of the rates themselves. ``numeric`` finds the copula that gives it.
    """

    @property
    def margins(self) -> Sequence[Law]:
        return self.parameters[0]

    @property
    def means(self) -> Sequence[sp.Expr]:
        return self.parameters[1]

    @property
    def covariance(self) -> Sequence[Sequence[sp.Expr]]:
        return self.parameters[2]

    def validate(self) -> None:
        check_covariance(self.covariance, self.variables)
        for i, margin in enumerate(self.margins):
            _check_margin(type(margin), margin.variable, self.means[i], self.covariance[i][i])

    def closed_form(self, atom: sp.Expr, require: Require) -> sp.Expr | None:
        used = [self.place[x] for x in atom.free_symbols & self.place.keys()]
        if atom in self.place:
            return self.means[used[0]]
        if len(used) == 1:
            return self.margins[used[0]].closed_form(atom, require)
        if len(used) == 2 and atom == sp.Mul(*(self.variables[i] for i in used)):
            i, j = used
            return self.covariance[i][j] + self.means[i] * self.means[j]
        return None

    def joint_moment(self, variables: Sequence[sp.Symbol]) -> sp.Expr:
        places = [self.place[variable] for variable in variables]
        if len(places) == 2:
            return self.covariance[places[0]][places[1]]
        if len(set(places)) == 1:
            return Averager([self.margins[places[0]]]).central_moment(variables)
        centred = (self.variables[i] - self.means[i] for i in places)
        return Expectation(sp.Mul(*centred), sp.Tuple(self))

    def given_values(self, known: dict[sp.Symbol, sp.Expr]) -> Law | None:
        rest = [variable for variable in self.variables if variable not in known]
        pairs = (sp.Tuple(self.place[variable], value) for variable, value in known.items())
        return ConditionedCopula(sp.Tuple(*rest), self, sp.Tuple(*pairs)) if rest else None

    def _shown(self, printer: Any) -> str:
        return ", ".join(type(margin).__name__ for margin in self.margins[:8])


class ConditionedCopula(Law):
    """The parameters are a copula, and the position and value of each variable that is known."""

    def _shown(self, printer: Any) -> str:
        return "..."


def with_margins(normal: JointNormal, margins: Sequence[str]) -> Law:
    """The law with these margins, and the means and covariance of ``normal``."""
    if len(margins) != len(normal.variables):
        raise InputError(f"there are {len(margins)} margins for {len(normal.variables)} variables")
    kinds = [str(margin).lower() for margin in margins]
    if set(kinds) == {"normal"}:
        return normal
    laws = [
        _matched(kind, variable.name, normal.means[i], normal.covariance[i][i])
        for i, (kind, variable) in enumerate(zip(kinds, normal.variables, strict=True))
    ]
    return Copula(sp.Tuple(*(law.variable for law in laws)), sp.Tuple(*laws), *normal.parameters)


def _matched(kind: str, name: str, mean: sp.Expr, variance: sp.Expr) -> Law:
    """The law of one kind with this mean and variance."""
    if kind not in MARGINS:
        raise unknown("margin", kind, MARGINS)
    family = {"beta": Beta, "lognormal": LogNormal, "gamma": Gamma, "normal": Normal}[kind]
    _check_margin(family, name, mean, variance)
    if family is Beta:
        size = mean * (1 - mean) / variance - 1
        return Beta.of(name, mean * size, (1 - mean) * size)
    if family is LogNormal:
        spread = sp.log(1 + variance / mean**2)
        return LogNormal.of(name, sp.log(mean) - spread / 2, sp.sqrt(spread))
    if family is Gamma:
        return Gamma.of(name, mean**2 / variance, variance / mean)
    return Normal.of(name, mean, sp.sqrt(variance))


def _check_margin(family: type[Law], name: Any, mean: sp.Expr, variance: sp.Expr) -> None:
    if variance.is_positive is False:
        raise InputError(f"{name} needs a positive variance; enter a fixed rate as a number")
    if family.positive and mean.is_positive is False:
        raise InputError(f"{name} needs a positive mean for its {family.__name__} margin")
    if family is Beta and (mean * (1 - mean) - variance).is_positive is False:
        raise InputError(
            f"no beta margin fits {name}: its variance must be below mean × (1 − mean)"
        )
