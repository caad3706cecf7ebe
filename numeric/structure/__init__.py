"""The population structure in numbers."""
