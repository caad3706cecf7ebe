"""Small-noise series, to any order."""
