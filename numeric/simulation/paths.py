"""One simulated population, which can be run on for more years."""

import math

import numpy as np

from numeric.perron import Floats
from numeric.simulation.cohorts import Cohort
from numeric.simulation.years import Weather, Years, YearSampler
from theory.errors import Unsupported

LONGEST_MEMORY = 2**17
FORGOTTEN = 1e-10


class Path:
    """A population and its environment, with a random stream of their own."""

    def __init__(self, sampler: YearSampler, cohort: Cohort, seed: np.random.SeedSequence) -> None:
        self.sampler, self.cohort, self.weather = sampler, cohort, Weather(sampler, seed)
        self.population = cohort.start[self.weather.state].astype(float)
        self._kept = cohort.kept[:, sampler.rows]
        self._fixed = sampler.fixed * self._kept
        self.reset()

    def reset(self) -> None:
        """Start counting from now."""
        self.origin = self.population.copy()
        self.years, self.impossible, self.taken_out = 0, 0, 0.0
        self.entry_totals = np.zeros(len(self.sampler.places))

    def run(self, count: int) -> None:
        sampler = self.sampler
        for years in self.weather.batches(count):
            self.taken_out += self.project(self.population, years)
            self.years += len(years.states)
            self.impossible += years.impossible
            totals = np.bincount(years.states, minlength=len(sampler.fixed)) @ sampler.fixed
            totals[sampler.varying] = years.drawn.sum(axis=1)
            self.entry_totals += totals

    def project(self, population: Floats, years: Years) -> float:
        from numeric.simulation.kernels import advance

        sampler, drawn = self.sampler, years.drawn
        if not self._kept.all():
            drawn = drawn * self._kept[years.states][:, sampler.varying].T
        taken_out = advance(
            population,
            sampler.starts,
            sampler.columns,
            self._fixed,
            sampler.varying,
            years.states,
            drawn,
        )
        if math.isnan(taken_out):
            raise Unsupported("a drawn entry was not a real number within the range of a double")
        return taken_out

    def growth(self, weights: Floats) -> float:
        """The mean yearly change in the log of the weighted total."""
        ratio = (weights @ np.abs(self.population)) / (weights @ np.abs(self.origin))
        return (self.taken_out + math.log(ratio)) / self.years

    def memory(self) -> int | None:
        """The years until two structures in one environment agree, or None if they never do."""
        twin = self.population * self.weather.rng.uniform(0.1, 1, len(self.population))
        elapsed = 0
        while elapsed < LONGEST_MEMORY:
            years = self.weather.draw(min(max(16, elapsed // 2), self.sampler.batch))
            elapsed += len(years.states)
            if min(self.project(x, years) for x in (self.population, twin)) == -math.inf:
                return elapsed
            occupied = np.abs(self.population) > 1e-200
            ratios = twin[occupied] / self.population[occupied]
            if np.ptp(ratios) <= FORGOTTEN * np.abs(ratios).max():
                return elapsed
        return None
