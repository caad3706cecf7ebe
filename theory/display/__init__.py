"""How results look in a terminal, a notebook and a paper."""
