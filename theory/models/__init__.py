"""A life cycle in a random environment."""
