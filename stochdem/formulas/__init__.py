"""Formulas as papers print them: reading one, and checking it."""
