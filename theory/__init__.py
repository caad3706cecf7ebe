"""Models and derivations: SymPy in, SymPy out."""
