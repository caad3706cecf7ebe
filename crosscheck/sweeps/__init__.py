"""A quantity over a grid of parameters."""
