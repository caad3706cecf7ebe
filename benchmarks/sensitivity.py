"""All elasticities in one compiled pass, against the same method as a NumPy loop.

Usage: python benchmarks/sensitivity.py [TABLE ...]
"""

import sys
import time
import tracemalloc

import numpy as np

import stochdem as sd

YEARS, SETTLE = 100_000, 500


def numpy_loop(matrices: np.ndarray) -> np.ndarray:
    structures, value = [np.ones(matrices.shape[1])], np.ones(matrices.shape[1])
    for matrix in matrices:
        following = matrix @ structures[-1]
        structures.append(following / following.sum())
    shift, total = np.zeros((2, *matrices.shape[1:]))
    for year in reversed(range(SETTLE, len(matrices))):
        earlier = value @ matrices[year]
        if year < len(matrices) - SETTLE:
            weights = np.outer(value, structures[year]) / (earlier @ structures[year])
            shift += weights
            total += weights * matrices[year]
        value = earlier / earlier.sum()
    return total / (len(matrices) - 2 * SETTLE)


def one_pass(model: sd.Model, se: float):
    return sd.sensitivity(model, methods="simulation", se=se, shares=False, threads=1).simulation


if __name__ == "__main__":
    for source in sys.argv[1:] or ["striped-bass"]:
        matrices = sd.sample(model := sd.load(source), YEARS)
        began = time.perf_counter()
        expected, loop = numpy_loop(matrices), (time.perf_counter() - began) / YEARS
        rough = one_pass(model, 1e-3)
        assert np.abs(rough.entries.elasticity - expected).max() < 0.005
        began = time.perf_counter()
        found, seconds = one_pass(model, 1e-5), time.perf_counter() - began
        ours = seconds / found.steps
        print(
            f"{source}: {1e9 * ours:.0f} ns a year against {1e9 * loop:.0f}, "
            f"{loop / ours:.0f} times"
        )
        for se in (1e-4, 2e-5):
            tracemalloc.start()
            steps = one_pass(model, se).steps
            print(f"  {steps:,} years in {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
            tracemalloc.stop()
