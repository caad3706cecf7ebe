"""Verdicts: comparisons, figures and reports."""
