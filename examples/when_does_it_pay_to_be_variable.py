"""Homeostasis, after Fig. 6 of Tuljapurkar (1989): runs of years can favour the more variable.

The two genotypes have the same mean rates. Young and old both breed, and adults live long.
"""

import sympy as sp

import stochdem as sd


def genotype(swing, name):
    """Fertility is 1 ± swing times its mean."""
    years = [[[f * 8 / 10, f / 10], [0.1, 0.95]] for f in (1 + swing, 1 - swing)]
    return sd.Model(matrices=years, name=name)


buffered, variable = genotype(sp.S(1) / 10, "buffered"), genotype(sp.S(1) / 5, "variable")
formula = sd.crossover_formula(buffered, variable, "serial")
found = sd.crossover(buffered, variable, "serial", (0, 0.9), method="exact", points=10)
print(formula, found, sep="\n\n")
found.figure().savefig("homeostasis.png")

# The second-order formula and the exact values put the turn at nearly the same correlation.
assert found.leaders == ("buffered", "variable")
assert abs(found.crossings[0].value - formula.expr) < 0.01
