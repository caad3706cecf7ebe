"""What the manual shows must run."""

import re
import runpy
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

import stochdem as sd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def snippets(language):
    found = ((page.stem, i, x) for page in PAGES for i, x in enumerate(blocks(page, language)))
    return [pytest.param(x, id=f"{name}-{i}") for name, i, x in found]


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "python")], ids=lambda x: x.stem)
@pytest.mark.slow
def test_python(page, file, tmp_path, monkeypatch):
    """A page's blocks run as one script."""
    monkeypatch.chdir(tmp_path)
    assert "sd" in runpy.run_path(str(file("\n".join(blocks(page, "python")), "page.py")))


@pytest.mark.slow
def test_the_notebook_runs_and_was_saved_with_its_output(tmp_path):
    notebook = nbformat.read(ROOT / "docs" / "tour.ipynb", as_version=4)
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()


@pytest.mark.parametrize("page", PAGES, ids=lambda x: x.stem)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        headings = (
            re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE) if anchor else []
        )
        assert not anchor or anchor in [x.lower().replace(" ", "-") for x in headings]


@pytest.mark.parametrize("text", snippets("toml"))
def test_model_and_claims_files(text, file):
    if "[[claims]]" in text:
        assert {claim.verdict for claim in sd.audit(file(text)).claims} == {"confirmed"}
    else:
        assert sd.load(file(text)).size >= 1


@pytest.mark.parametrize("text", snippets("csv"))
def test_tables(text, file):
    assert len(sd.load(file(text, "table.csv")).matrices) > 1


@pytest.mark.parametrize("session", snippets("console"))
def test_printed_output_is_real(session, run, file, tmp_path, monkeypatch):
    """A line of three dots stands for lines that are left out."""
    file(blocks(ROOT / "README.md", "toml")[0], "plant.toml")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"^\$ stochdem (.*)\n((?:(?!\$ ).*\n)*)", session, re.MULTILINE)
    assert commands
    for command, shown in commands:
        pattern = re.escape(shown.strip()).replace(re.escape("...\n"), r"(?:.*\n)*")
        assert re.fullmatch(pattern, run(*shlex.split(command)).out.strip())
