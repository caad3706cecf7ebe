"""Which rate matters most, and which life history wins."""
