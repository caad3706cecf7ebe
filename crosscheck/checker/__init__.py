"""Deciding whether a formula is right."""
