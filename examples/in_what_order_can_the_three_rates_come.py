"""Each order of a, r₀ and log μ: Tuljapurkar (1989), §4.5.1. Only a ≤ log μ always holds."""

import stochdem as sd

HIGH, LOW = [[0.5, 1.5], [0.5, 0]], [[0.5, 0.5], [0.5, 0]]
# Fertility and survival rise in turn, so a cohort gains from both if the years alternate.
FERTILE, SAFE = [[0.1, 3], [0.2, 0]], [[0.1, 1], [0.8, 0]]


def staying(chance):
    return [[chance, 1 - chance], [1 - chance, chance]]


cases = {
    "log mu = r0 > a": sd.Model(matrices=[HIGH, LOW]),
    "log mu > r0 > a": sd.Model(matrices=[HIGH, LOW], transition=staying(0.9)),
    "r0 > log mu > a": sd.Model(matrices=[[[0.5]], [[1.5]]], transition=staying(0.2)),
    "log mu > a > r0": sd.Model(matrices=[FERTILE, SAFE], transition=staying(0.02)),
}
for expected, model in cases.items():
    found = sd.compare(model, methods="simulation")
    print(f"{found.ordering}:  {found.log_mu:.4f}, {found.r0:.4f}, a = {found.best:.4f}")
    assert found.ordering == expected
