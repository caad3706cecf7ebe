"""The forms in which people keep matrices. Each reader gives None for what is not its form."""
