"""Formulas for the population structure in the steady state."""
