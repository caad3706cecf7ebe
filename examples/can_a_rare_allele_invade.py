"""A polymorphism that only noise protects, and an invasion by cloning: Tuljapurkar (1989), §5."""

import stochdem as sd


def genotype(wet, dry, clones=0.0):
    """Its seeds in each of two kinds of year, which come equally often."""
    moves = [[0, 0], [0.4, 0.3]]
    return sd.Model(
        matrices=[sd.stages_with_cloning([0, x], moves, [0, clones]) for x in (wet, dry)]
    )


# Each homozygote suits one kind of year. All three have the same mean matrix.
found = sd.invasion(genotype(3.6, 0.4), genotype(2, 2), genotype(0.4, 3.6))
print(found)
found.figure().savefig("polymorphism.png")
assert found.outcome == "protected polymorphism"
assert all(rare.simulation.rate > 5 * rare.simulation.se for rare in found.alleles)

# Here the heterozygote is the worst of the three, and yet allele 2 spreads, through clones.
found = sd.invasion(genotype(3.6, 0.4), genotype(2.5, 0.4), genotype(0.2, 0.2, clones=0.75))
print(found)
rare = found.alleles[1]
assert found.growth["12"].value < found.growth["11"].value
assert (rare.outcome, rare.through, found.verdict) == ("invades", "clones", "agree")
assert rare.simulation.rate > 5 * rare.simulation.se
