"""Roerdink's biennials, in §6.3 of Tuljapurkar (1989): the best flowering fraction is below 1."""

import stochdem as sd

found = sd.optimum(sd.load("biennial"), "f", (0.6, 0.99), order=6, points=14)
print(found)
found.figure().savefig("biennial.png")

exact, simulated = found.peaks["exact"], found.peaks["simulation"]
assert 0.9 < exact.value < 0.96
assert abs(simulated.value - exact.value) < 2 * simulated.error < 0.01
assert found.peaks["order 2"] is None  # as the paper says, the usual approximation misses it
