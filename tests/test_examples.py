"""The notebooks, run as a user would."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")  # Jupyter's own
@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem
)
def test_a_notebook_draws_and_shows_no_warning(path):
    cells = NotebookClient(nbformat.read(path, 4), timeout=300).execute().cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    figures = sum("image/png" in output.get("data", {}) for output in outputs)
    assert figures == sum(".plot(" in cell.source for cell in cells) > 0
    assert not [output for output in outputs if "Warning" in output.get("text", "")]
