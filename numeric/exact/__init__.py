"""The growth rate to many digits, by routes that owe nothing to the series."""
