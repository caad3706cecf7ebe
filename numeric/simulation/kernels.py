"""The inner loops. Importing this loads numba, so other modules import it late."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from numeric.perron import Floats

Indices = NDArray[np.uint32]


@numba.njit(cache=True, nogil=True)
def walk(thresholds: Floats, state: int, uniforms: Floats) -> Indices:
    """The states after ``state``, where row s of ``thresholds`` cumulates the moves from s."""
    states = np.empty(len(uniforms), dtype=np.uint32)
    count, markov = thresholds.shape[1], len(thresholds) > 1
    for year in range(len(uniforms)):
        row = state if markov else 0
        if count <= 16:  # counting has no branch to mispredict
            state = 0
            for k in range(count):
                state += uniforms[year] >= thresholds[row, k]
        else:
            state = int(np.searchsorted(thresholds[row], uniforms[year], side="right"))
        states[year] = state
    return states


@numba.njit(cache=True, nogil=True)
def advance(
    population: Floats,
    starts: Indices,
    columns: Indices,
    fixed: Floats,
    varying: Indices,
    states: Indices,
    drawn: Floats,
) -> float:
    """Project ``population`` in place, and return the log of the factor taken out of it.

    The matrices are in compressed rows. A year's entries are those of its state in ``fixed``,
    with the places in ``varying`` taken from ``drawn``.
    """
    entries, following, taken_out = fixed.copy(), np.empty_like(population), 0.0
    for year in range(len(states)):
        taken_out += _step(
            population, following, starts, columns, entries, varying, states[year], drawn, year
        )
    return taken_out


@numba.njit(cache=True, nogil=True)
def advance_each(
    populations: Floats,
    taken_out: Floats,
    starts: Indices,
    columns: Indices,
    fixed: Floats,
    varying: Indices,
    states: Indices,
    drawn: Floats,
) -> None:
    """Project each row of ``populations`` by one year of its own, as ``advance`` does for one."""
    entries, following = fixed.copy(), np.empty(populations.shape[1])
    for run in range(len(states)):
        population = populations[run]
        taken_out[run] += _step(
            population, following, starts, columns, entries, varying, states[run], drawn, run
        )


@numba.njit(inline="always")
def _step(
    population: Floats,
    following: Floats,
    starts: Indices,
    columns: Indices,
    entries: Floats,
    varying: Indices,
    state: int,
    drawn: Floats,
    draw: int,
) -> float:
    for k in range(len(varying)):
        entries[state, varying[k]] = drawn[k, draw]
    total = 0.0
    for row in range(len(population)):
        count = 0.0
        for k in range(starts[row], starts[row + 1]):
            count += entries[state, k] * population[columns[k]]
        following[row] = count
        total += abs(count)
    scale, taken_out = 1.0, 0.0
    if total == 0.0:
        taken_out = -math.inf
    elif not 1e-50 < total < 1e50:  # logarithms are slow, so rescale only when the range needs it
        scale, taken_out = 1.0 / total, math.log(total) if total < math.inf else math.nan
    for row in range(len(population)):
        population[row] = following[row] * scale
    return taken_out
