"""From field data to estimates."""
