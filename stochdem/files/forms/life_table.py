"""A life table: age, survivors and births."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from operator import mul

import sympy as sp

from stochdem.files.tables import Sheet, Table, keys
from theory.errors import InputError
from theory.models.life_cycles import leslie
from theory.models.model import Model

AGE = ("age", "x", "ages", "ageclass")
SURVIVORS = ("lx", "survivorship", "survivors", "nx")
SURVIVAL = ("px", "gx", "survival", "survivalrate")
BIRTHS = ("mx", "bx", "fx", "births", "fecundity", "fertility")


def read_life_table(sheet: Sheet, where: Sequence[str]) -> Model | None:
    """The Leslie matrix whose λ solves Σ l(x) m(x) λ⁻ˣ = 1."""
    kinds = (AGE, (*SURVIVORS, *SURVIVAL, "sx"), BIRTHS)
    table = sheet.table(
        lambda names: all(any(keys(x) & set(kind) for x in names) for kind in kinds)
    )
    if table is None:
        return None
    table = table.where(where)
    age, born = table.named(*AGE) or "", table.named(*BIRTHS) or ""
    ages, births, (alive, source) = table.numbers(age), table.numbers(born), survivorship(table)
    step = ages[1] - ages[0] if len(ages) > 1 else 1
    if (
        step <= 0
        or ages != [ages[0] + step * k for k in range(len(ages))]
        or ages[0] not in (0, step)
    ):
        raise InputError(
            "the ages must rise in equal steps from 0, or from one step; choose rows with --where"
        )
    if min(births) < 0:
        raise InputError(f"{table.place(born, table.rows[births.index(min(births))])} is negative")
    if ages[0] == 0 and births[0] != 0:
        raise InputError(
            "there are births at age 0; if that class breeds a step later, number the ages from 1"
        )
    last = max(k for k, x in enumerate(alive) if x > 0)
    survival = [alive[k + 1] / alive[k] for k in range(last)]
    if ages[0] == 0:
        census, fertility = "just after breeding", [*map(mul, survival, births[1:]), 0]
    else:
        census, fertility = "just before breeding", [alive[0] * x for x in births[: last + 1]]
    note = (
        f"it was read as a life table, with survival from {source} and births from {born}; the "
        f"census is {census}, a step is {step} of age, and nobody lives past age {ages[last]}"
    )
    if ages[0] != 0 and alive[0] == 1:
        note += f"; there is no age 0, so the births are taken to count those that reach {ages[0]}"
    return Model(leslie(fertility, survival), classes=ages[: last + 1], notes=[note])


def survivorship(table: Table) -> tuple[list[sp.Rational], str]:
    """The share that reaches each age, from survivors or from yearly survival; and that column."""
    name = table.named(*SURVIVORS, *SURVIVAL, "sx")
    assert name is not None
    values = replace(table, rows=table.rows[:-1]).numbers(name)  # the last age may have no survival
    counts = keys(name) & set(SURVIVORS) or ("sx" in keys(name) and any(x > 1 for x in values[:1]))
    if not counts:
        if any(not 0 <= x <= 1 for x in values):
            raise InputError(f"the survival rates in {name} must lie from 0 to 1")
        return list(itertools.accumulate(values, mul, initial=sp.S.One)), name
    alive = table.numbers(name)
    if alive[0] <= 0 or alive[-1] < 0 or alive != sorted(alive, reverse=True):
        raise InputError(f"the survivors in {name} must start above 0, and never rise")
    born_at_zero = table.numbers(table.named(*AGE) or "")[0] == 0
    return [x / alive[0] for x in alive] if born_at_zero or alive[0] > 1 else alive, name
