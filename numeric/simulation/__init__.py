"""Compiled, seeded simulation."""
