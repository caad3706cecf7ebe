"""What the manual shows must run."""

import re
import runpy
from pathlib import Path

import pytest

import stochdem as sd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(language):
    fence = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    found = ((page, fence.findall(page.read_text(encoding="utf-8"))) for page in PAGES)
    return [pytest.param(x, id=f"{page.stem}-{i}") for page, xs in found for i, x in enumerate(xs)]


@pytest.mark.parametrize("code", snippets("python"))
def test_python(code, file):
    assert "sd" in runpy.run_path(str(file(code, "snippet.py")))


@pytest.mark.parametrize("text", snippets("toml"))
def test_model_files(text, file):
    assert sd.load(file(text)).size >= 1


@pytest.mark.parametrize("text", snippets("csv"))
def test_tables(text, file):
    assert len(sd.load(file(text, "table.csv")).matrices) > 1


@pytest.mark.parametrize("session", snippets("console"))
def test_printed_output_is_real(session, run):
    """Simulated digits may change with NumPy's generators, so those lines are left out."""

    def steady(text):
        return [line for line in text.strip().splitlines() if "simulation" not in line]

    for command, shown in re.findall(
        r"^\$ stochdem (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE
    ):
        assert steady(run(*command.split()).out) == steady(shown)
