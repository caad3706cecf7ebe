"""Made-up models of a chosen size."""

import numpy as np

import stochdem as sd


def large_leslie(classes: int) -> sd.Model:
    """Every rate is normal, and correlated with every other."""
    fecundity = np.random.default_rng(0).uniform(0.05, 0.3, classes).round(3)
    correlation = {"fecundity": 0.5, "survival": 0.5, "between": 0.2}
    survival, spread = [0.9] * (classes - 1), [0.02] * (classes - 1)
    return sd.Model(sd.life_table(fecundity, survival, [0.01] * classes, spread, correlation))
