"""Matrices for common life cycles."""

from typing import Any

import sympy as sp

from theory.errors import InputError
from theory.models.exact_input import exact_vector, from_entries


def leslie(fertility: Any, survival: Any) -> sp.ImmutableMatrix:
    """The Leslie matrix with fertilities in its first row and survival below its diagonal.

    With as many survival rates as ages, the last class is open: its survivors stay in it.

    >>> leslie([0, 2], [0.5])
    Matrix([
    [  0, 2],
    [1/2, 0]])
    """
    births, survivors = exact_vector(fertility, "fertility"), exact_vector(survival, "survival")
    ages = len(births)
    if ages == 0:
        raise InputError("a Leslie matrix needs at least one fertility")
    if len(survivors) not in (ages - 1, ages):
        raise InputError(
            f"{ages} fertilities need {ages - 1} survival rates, or {ages} for an open last "
            f"class, not {len(survivors)}"
        )
    entries = {(0, age): rate for age, rate in enumerate(births)}
    for age, rate in enumerate(survivors):
        place = (min(age + 1, ages - 1), age)
        entries[place] = entries.get(place, 0) + rate
    return from_entries(ages, entries)
