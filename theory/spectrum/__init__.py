"""Formulas for the Liapunov exponents."""
