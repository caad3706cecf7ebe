"""Recomputing the claims of a paper."""
