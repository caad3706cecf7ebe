"""What a can be differentiated by, and life histories that compete."""
