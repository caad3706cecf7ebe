"""The time and memory of reading a table in long form, against its number of rows."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from _measure import report_alone

import stochdem as sd

CLASSES = 10


if __name__ == "__main__":
    rng, load = np.random.default_rng(0), sd.load
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100, 10_000, 30_000, 100_000):
            places = np.ndindex(rows // CLASSES**2, CLASSES, CLASSES)
            lines = (f"{year},{i + 1},{j + 1},{rng.random():.6f}\n" for year, i, j in places)
            (path := Path(folder, "years.csv")).write_text("year,row,col,value\n" + "".join(lines))
            report_alone(f"{rows:,} rows", partial(load, path))
