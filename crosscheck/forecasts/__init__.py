"""Forecasts of size and of extinction, each beside a simulation."""
