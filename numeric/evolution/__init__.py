"""Sensitivities and gene frequencies in numbers."""
