"""Draw the README's figure, and run the notebook again in place."""

from pathlib import Path

import nbclient
import nbformat

import stochdem as sd
from crosscheck.reports.style import save

HERE = Path(__file__).parent

save(sd.convergence(sd.load("random-fertility")).figure(), HERE / "convergence.png")
notebook = nbformat.read(HERE / "tour.ipynb", as_version=4)
nbclient.NotebookClient(notebook, record_timing=False).execute()
nbformat.write(notebook, HERE / "tour.ipynb")
