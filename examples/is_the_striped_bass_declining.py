"""Table 2 of Cohen, Christensen and Goodyear (1983), from its first column and their Table 1."""

import numpy as np

import stochdem as sd

YOUNG = [
    5.2, 5.7, 6.2, 2.6, 8.4, 1.6, 4.3, 25.7, 19.7, 1.1, 29.2, 3.4, 10.5, 1.9,
    0.7, 0.2, 20.1, 8.5, 1.8, 2.1, 1.5, 7.7, 3.2, 1.9, 7.9, 2.1, 2.3, 1.4,
]  # fmt: skip
EGGS = 1000 * np.array([0, 0, 0, 33, 170, 350, 530, 680, 900, 1000, 1200, 1500, 1800, 2100, 2400])
PRINTED = [  # egg survival in millionths from 1970, for adult survival of 0.4, 0.5 and 0.6
    [0.934, 110, 58.3, 18.6, 35.8, 20.4, 63.3, 26.5, 21.1, 129, 37.3, 36.6, 24.5],
    [0.298, 32.3, 15.9, 4.50, 7.39, 5.74, 21.3, 8.32, 5.84, 32.1, 9.82, 10.8, 7.05],
    [0.106, 10.7, 4.92, 1.26, 1.80, 1.52, 6.82, 2.69, 1.78, 9.03, 2.70, 3.29, 2.13],
]

index = {"year": range(1954, 1982), "young of year": YOUNG}
found = sd.estimate_recruitment(index, EGGS, [0.4, 0.5, 0.6], replicates=400)
print(found)
found.figure().savefig("egg-survival.png")

for stock, column in zip(found.stocks, PRINTED, strict=True):
    assert [float(f"{1e6 * x:.3g}") for x in stock.egg_survival] == column

# The interval for log μ excludes 0, yet the test that assumes lognormal survival does not reject.
middle = found.stocks[1]
assert middle.log_mu.upper < 0 and middle.tests["replacement"].p > 0.3
