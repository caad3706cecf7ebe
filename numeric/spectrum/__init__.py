"""The Liapunov exponents in numbers: by series, exactly, and by simulation."""
