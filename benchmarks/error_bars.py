"""How often 95% intervals hold the exact value. Usage: python benchmarks/error_bars.py [SEEDS]"""

import sys

import numpy as np

import stochdem as sd

PAIR = [[[0.5, 1.25], [0.5, 0]], [[0.5, 0.25], [0.5, 0]]]
SLOW = sd.Model(matrices=PAIR, transition=[[0.995, 0.005], [0.01, 0.99]])
SMALL_NOISE = sd.load("three-class").with_noise(0.3)
CASES = {
    "`synergy`": (sd.load("synergy"), 1e-6, True),
    "`synergy`, smallest errors": (sd.load("synergy"), 1e-11, True),
    "`random-fertility`": (sd.load("random-fertility"), 1e-6, True),
    "`random-fertility`, smallest errors": (sd.load("random-fertility"), 1e-11, True),
    "Slow Markov chain": (SLOW, 1e-5, True),
    "Slow Markov chain, smallest errors": (SLOW, 1e-11, True),
    "Slow Markov chain, plain": (SLOW, 2e-3, False),
    "Correlated normal rates": (SMALL_NOISE, 1e-6, True),
}

if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
    for name, (model, se, reduced) in CASES.items():
        # With normal rates there is no exact value, but at this noise order 8 is within 1e-12.
        route = (
            sd.series_terms(model, 8) if model is SMALL_NOISE else sd.exact_growth_rate(model, 18)
        )
        options = {"reduce_variance": reduced, "threads": 1, "progress": False}
        runs = [sd.simulate_growth_rate(model, se, seed, **options) for seed in seeds]
        scores = np.array([(run.value - float(route.value)) / run.se for run in runs])
        typical = np.median([run.se for run in runs])
        print(f"| {name} | {typical:.0e} | {np.mean(np.abs(scores) < 1.96):.1%} |", flush=True)
