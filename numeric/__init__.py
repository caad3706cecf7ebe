"""Numbers: lambdified formulas, exact integrals and simulation."""
