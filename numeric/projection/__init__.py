"""Forecasts in numbers: moments, confidence limits and chances."""
