"""Formulas for a population at a finite horizon."""
