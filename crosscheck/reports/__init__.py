"""Pages fit to publish: figures, and their typesetting."""
