"""Tuljapurkar (1989), §6.3, regrets that (4.2.6) misses the best flowering fraction.

Higher orders alone do not recover it: order 4 has a maximum in the wrong place, and order 6 loses
it again. Their Padé approximants come within 0.02 of it.
"""

import numpy as np

import stochdem as sd

model, fractions = sd.load("biennial"), np.linspace(0.5, 0.99, 50).round(2)
exact = [float(sd.exact_growth_rate(model.subs(f=f), 8)) for f in fractions]
best = fractions[np.argmax(exact)]
print(f"exact: best f = {best}")
assert 0.9 < best < 0.99

found, free = {}, model.subs(p=0.9, alpha=2, k=1)
for order in (2, 4, 6):
    series = sd.growth_series(free, order)
    for name, formula in (("series", series), ("Padé", sd.pade(series))):
        found[name, order] = fractions[np.argmax(formula.lambdify("f")(fractions))]
        print(f"order {order}, {name}: best f = {found[name, order]}")

assert all(abs(found["series", order] - best) > 0.05 for order in (2, 4, 6))
assert all(abs(found["Padé", order] - best) < 0.025 for order in (4, 6))
