"""From SymPy expressions to numbers, in doubles or to many digits."""
