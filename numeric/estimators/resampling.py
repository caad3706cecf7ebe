"""The sampling error of a, when a model's matrices are the years that happened to be observed."""

import math

import numpy as np

from numeric.estimators.statistics import Interval
from numeric.perron import Floats
from numeric.simulation.years import YearSampler

YEARS = 10_000
BURN_IN = 500


def resampled_intervals(
    sampler: YearSampler, value: Floats, a: float, level: float, replicates: int, seed: int
) -> tuple[Interval, Interval]:
    """The percentile bootstrap and the jackknife. ``value`` weights the classes."""
    rng, every = np.random.default_rng(seed), np.arange(len(sampler.fixed))
    again = [
        _growth(sampler, value, rng.choice(every, len(every)), YEARS, rng)
        for _ in range(replicates)
    ]
    lower, upper = np.quantile(again, [(1 - level) / 2, (1 + level) / 2])
    # The jackknife magnifies the noise of each run, so its runs are longer.
    without = [_growth(sampler, value, np.delete(every, k), 40 * YEARS, rng) for k in every]
    se = math.sqrt(len(every) - 1) * float(np.std(without))
    bootstrap = Interval(a, float(np.std(again, ddof=1)), float(lower), float(upper))
    return bootstrap, Interval.around(a, se, level, len(every) - 1)


def _growth(
    sampler: YearSampler, value: Floats, years: Floats, length: int, rng: np.random.Generator
) -> float:
    """Each year comes equally often, in a random order, which removes the first-order noise."""
    from numeric.simulation.kernels import advance

    population, logs = np.ones(len(value)), []
    for count in (BURN_IN, length):
        states = rng.permutation(np.tile(years, -(-count // len(years)))).astype(np.uint32)
        layout = (sampler.starts, sampler.columns, sampler.fixed, sampler.varying)
        taken_out = advance(population, *layout, states, np.empty((0, len(states))))
        logs.append(math.log(value @ population))
    return (taken_out + logs[1] - logs[0]) / len(states)
