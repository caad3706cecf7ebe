"""The time and memory of reading a table in long form, against its number of rows."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import stochdem as sd

CLASSES = 10

if __name__ == "__main__":
    rng, load = np.random.default_rng(0), sd.load
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1000, 10_000, 30_000, 100_000):
            places = np.ndindex(rows // CLASSES**2, CLASSES, CLASSES)
            lines = (f"{year},{i + 1},{j + 1},{rng.random():.6f}\n" for year, i, j in places)
            (path := Path(folder, "years.csv")).write_text("year,row,col,value\n" + "".join(lines))
            began = time.perf_counter()
            load(path)
            seconds = time.perf_counter() - began
            tracemalloc.start()  # in a second reading, since tracing is slow
            load(path)
            print(
                f"| {rows:,} | {seconds:.2f} s | "
                f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB |"
            )
            tracemalloc.stop()
