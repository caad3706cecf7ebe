"""Reading what users keep: expressions, model files and tables."""
