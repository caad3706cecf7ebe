"""The stochastic growth rate by simulation, with a standard error across independent chains."""

import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from numeric.parts import classes_named
from numeric.perron import Floats, perron
from numeric.progress import progress_bar
from numeric.simulation.cohorts import Cohort, cohorts
from numeric.simulation.paths import LONGEST_MEMORY, Path
from numeric.simulation.years import YearSampler, impossible_note
from theory import limits
from theory.display.document import Block, Displayable, Paragraph, number, sentence, to_error
from theory.errors import InputError, Unsupported
from theory.models.model import Model, checked
from theory.models.patterns import (
    REACHES_ZERO,
    has_kinks,
    irreducible_parts,
    reaches_zero,
    yearly_patterns,
)

CHAINS = 64
PILOTS = 4
DEFAULT_SE = 1e-4
DEFAULT_WORK = 3e9  # multiplications, or their like: a few seconds
MOST_STEPS = 1e12


@dataclass(frozen=True, repr=False)
class Simulation(Displayable):
    """An estimate of a.

    Attributes
    ----------
    se
        The standard error, from the spread of independent chains.
    steps, burn_in
        The years counted in all chains together, and the years that each chain ran first.
    impossible_share
        The share of years with a negative rate or a survival above 1, before any clipping.
    """

    value: float
    se: float
    steps: int
    burn_in: int = 0
    impossible_share: float = 0.0
    notes: tuple[str, ...] = ()
    quantity: str = "a"

    def blocks(self) -> list[Block]:
        value, steps = to_error(self.value, self.se), f" (simulation, {self.steps:,} steps)"
        found = Paragraph(f"{self.quantity} = ", value, " ± ", number(self.se, 2), steps)
        return [found, *(Paragraph(sentence(note)) for note in self.notes)]


def simulate_growth_rate(
    model: Model,
    se: float | None = None,
    seed: int = 0,
    *,
    clip: bool = False,
    reduce_variance: bool = False,
    most_steps: float | None = None,
    progress: bool = True,
) -> Simulation:
    """Estimate the stochastic growth rate a, running until its standard error is at most ``se``.

    Parameters
    ----------
    se
        By default 1e-4, or whatever a few seconds' work reaches.
    clip
        Move rates that are drawn below 0, or survival drawn above 1, to that bound.
    reduce_variance
        Subtract the first-order effect of each year's matrix, whose mean is known to be zero.
    most_steps
        Stop after about this many years in all, even if ``se`` is not reached.

    Examples
    --------
    >>> found = simulate_growth_rate(Model(matrices=[[[0.5]], [[1.7]]]), se=1e-3)
    >>> found.se <= 1e-3 and abs(found.value - math.log(0.85) / 2) < 4 * found.se
    True
    """
    check_standard_error(se)
    limits.check_range("the seed", seed, 0, 2**63 - 1)
    model = checked(model).at_values()
    streams = np.random.SeedSequence(seed)
    parts = [part for part in irreducible_parts(model) if not reaches_zero(part)]
    found = []
    for part in parts:
        sampler = YearSampler(part, clip)
        for cohort in cohorts(part):
            run = _Run(sampler, cohort, streams.spawn(1)[0], reduce_variance and not clip)
            found.append((run.until(se, most_steps, progress), part))
    if not found:
        return Simulation(-math.inf, 0.0, 0, notes=(REACHES_ZERO,))
    (best, part), *others = sorted(found, key=lambda pair: pair[0].value, reverse=True)
    notes = list(best.notes)
    if others:
        notes.append(f"groups that never mix ran apart; the fastest has {classes_named(part)}")
        if 0 < best.value - others[0][0].value < 3 * math.hypot(best.se, others[0][0].se):
            notes.append("two groups tie within their errors, which biases the larger upwards")
    notes += impossible_note(best.impossible_share, clip)
    return replace(best, notes=tuple(notes))


def check_standard_error(se: float | None) -> None:
    if se is not None and not 0 < se < math.inf:
        raise InputError(f"the standard error must be a positive number, not {se}")


class _Run:
    """The chains of one cohort."""

    def __init__(
        self, sampler: YearSampler, cohort: Cohort, seed: np.random.SeedSequence, control: bool
    ) -> None:
        self.sampler, self.notes = sampler, []
        self.weights, self.sensitivities = (
            np.ones(sampler.model.size),
            np.zeros(len(sampler.places)),
        )
        self.mean_effect = 0.0
        if sampler.means is not None and sampler.means[sampler.rows, sampler.columns].any():
            self._linearise(sampler.means, control)
        self.burn_in = self._burn_in(cohort, seed)
        if self.burn_in is None and cohort.kept.all() and _no_class_is_a_dead_end(sampler.model):
            # Classes can stay apart without cycling, as under permutations. One line is then safe.
            cohort = Cohort(cohort.kept, cohort.start & (cohort.start.cumsum(axis=1) == 1))
            self.notes.append(
                "the structure never forgets its start, so one individual began each chain"
            )
        elif self.burn_in is None:
            self.notes.append(
                "the structure is slow to forget its start, which may bias the estimate"
            )
        self.paths = [Path(sampler, cohort, stream) for stream in seed.spawn(CHAINS)]

    def _linearise(self, mean: Floats, control: bool) -> None:
        try:
            root, u, self.weights = perron(mean)
        except (Unsupported, np.linalg.LinAlgError):  # as when a normal rate has mean zero
            return
        if control:  # the elasticities sum to 1, so that is the mean of Σ sensitivity × entry
            self.sensitivities = self.weights[self.sampler.rows] * u[self.sampler.columns] / root
            self.mean_effect = 1.0

    def _burn_in(self, cohort: Cohort, seed: np.random.SeedSequence) -> int | None:
        longest = 0
        for stream in seed.spawn(PILOTS):
            if (memory := Path(self.sampler, cohort, stream).memory()) is None:
                return None
            longest = max(longest, memory)
        return 2 * longest

    def until(self, target: float | None, most_steps: float | None, progress: bool) -> Simulation:
        burn_in = self.burn_in or LONGEST_MEMORY
        cost = 10 + len(self.sampler.places) + 25 * len(self.sampler.model.environment.variables)
        most = max(1, (most_steps or (MOST_STEPS if target else DEFAULT_WORK / cost)) / CHAINS)
        goal, length = target or DEFAULT_SE, int(min(self._least_length(), most))
        with (
            progress_bar("simulating", progress) as update,
            ThreadPoolExecutor(os.cpu_count()) as pool,
        ):
            list(pool.map(lambda path: path.run(burn_in), self.paths))
            died = any(path.taken_out == -math.inf for path in self.paths)
            for path in self.paths:
                path.reset()
            needed, kinked = float(length), has_kinks(self.sampler.model)
            while not died:
                while (done := self.paths[0].years) < length:  # in slices, so Ctrl-C is prompt
                    count = min(length - done, max(1, int(1e7 / cost)))
                    list(pool.map(Path.run, self.paths, [count] * CHAINS))
                    update(done + count, max(needed, length))
                if died := any(path.taken_out == -math.inf for path in self.paths):
                    break
                estimates = np.array([self._estimate(path) for path in self.paths])
                se = float(estimates.std(ddof=1) / math.sqrt(CHAINS))
                if kinked:  # a branch that no year has yet taken may have about this chance
                    se = max(se, 1 / (CHAINS * length))
                needed = 1.1 * length * (se / goal) ** 2
                if se <= goal or length >= int(most):
                    break
                if target and not most_steps and needed > most:
                    raise Unsupported(
                        f"a standard error of {target:g} needs {needed * CHAINS:.0e} steps"
                    )
                needed = min(needed, most)
                length = int(min(needed, 20 * length))
        if died:
            model = self.sampler.model
            continuous = any(law.outcomes() is None for law in model.environment.laws)
            if continuous and not (self.sampler.clip or has_kinks(model)):
                raise Unsupported("a drawn rate was so near 0 that a double rounded it to 0")
            return Simulation(
                -math.inf, 0.0, 0, notes=("a simulated population reached 0, so a = −∞",)
            )
        if se > goal:
            self.notes.append(
                "the run stopped at its limit of work; ask for a standard error to go on"
            )
        steps = CHAINS * length
        share = sum(path.impossible for path in self.paths) / steps
        return Simulation(float(estimates.mean()), se, steps, burn_in, share, tuple(self.notes))

    def _estimate(self, path: Path) -> float:
        effect = self.sensitivities @ path.entry_totals / path.years - self.mean_effect
        return path.growth(self.weights) - float(effect)

    def _least_length(self) -> float:
        """Chains that have not met the rarest kind of year would understate the error."""
        laws = self.sampler.model.environment.laws
        chances = [float(chance) for law in laws for chance, _ in law.outcomes() or ()]
        rarest = min(x for x in (*chances, *self.sampler.chances) if x > 0)
        return max(1000, 1000 / rarest / CHAINS)


def _no_class_is_a_dead_end(model: Model) -> bool:
    patterns = (places for each in yearly_patterns(model) for places in each)
    return all(len({j for _, j in places}) == model.size for places in patterns)
