"""Iteroparity, after Figs. 7 to 9a of Tuljapurkar (1989), with life tables of our own making.

Survivorship falls geometrically, fertility is the same at each age that breeds, and all have one
net reproductive rate. The survival of the young multiplies every fertility, with a CV of C.
"""

import numpy as np
import sympy as sp
from matplotlib.figure import Figure
from sympy.stats import Gamma

import stochdem as sd

C = sp.Symbol("C", positive=True)
YOUNG = Gamma("F", 1 / C**2, C**2)
SURVIVAL, NET_RATE = sp.Rational(4, 5), sp.Rational(21, 20)


def life_history(first, last):
    each = NET_RATE / sum(SURVIVAL**age for age in range(first - 1, last))
    fertility = [each * YOUNG * int(age >= first) for age in range(1, last + 1)]
    return sd.Model(sd.leslie(fertility, [SURVIVAL] * (last - 1)), name=f"{first}–{last}")


# The short life has the larger r₀ and loses once C is large, by the series and by simulation.
short, long = life_history(2, 4), life_history(2, 8)
by_series = sd.crossover_formula(short, long, C)
simulated = sd.crossover(short, long, C, (0.1, 0.7), method="simulation", points=7, se=1e-5)
print(by_series, simulated, sep="\n\n")
simulated.figure().savefig("crossover.png")
assert simulated.leaders == ("2–4", "2–8")
assert abs(simulated.crossings[0].value / by_series.expr - 1) < 0.05

# Along a curve of equal a, a longer span of breeding goes with more noise.
spans = [2, 4, 6, 8, 10]
family = [life_history(1, last) for last in spans] + [life_history(x, 10) for x in (3, 5, 7, 9)]
curves = sd.equal_growth(family, [0.001, 0.003, 0.005], C, (0.01, 1.2), method="series", points=4)
print(curves)
curves.figure().savefig("equal-growth.png")
neutral = curves.values[0, : len(spans)]
assert (np.diff(neutral) > 0).all()
ends = sd.equal_growth(family[0:5:4], [0.001], C, (0.2, 0.8), points=3, se=1e-5).values[0]
assert np.allclose(ends, neutral[[0, -1]], rtol=0.05)

figure = Figure(figsize=(7, 2.8), layout="constrained")
left, right = figure.subplots(1, 2)
for model in (short, long):
    mean = np.array(model.mean_matrix(), dtype=float)
    left.plot(
        range(1, model.size + 1), mean[0] * 0.8 ** np.arange(model.size), "o-", label=model.name
    )
left.set(xlabel="age", ylabel="net maternity")
left.legend()
right.plot(neutral**2, spans, "o-")
right.set(xlabel="$C^2$ at which $a = 0.001$", ylabel="reproductive span")
figure.savefig("spans.png")
