"""The notebooks, run as a user would."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.examples

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


@pytest.mark.slow  # the site's build runs them too
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")  # Jupyter's own
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_draws_and_shows_no_warning(path):
    cells = NotebookClient(nbformat.read(path, 4), timeout=300).execute().cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    figures = sum("image/png" in output.get("data", {}) for output in outputs)
    assert figures == sum(".plot(" in cell.source for cell in cells) > 0
    assert not [output for output in outputs if "Warning" in output.get("text", "")]


def test_the_first_notebook_takes_a_file_of_daily_yields(data):
    notebook = nbformat.read(NOTEBOOKS[0], 4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    names = {}
    exec(code.replace("FILE = None", f"FILE = {str(data('h15_daily_cmt.csv'))!r}"), names)
    assert (names["fit"].panel.name, names["fit"].panel.frequency) == ("h15_daily_cmt.csv", "monthly")


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_a_figure_is_shown_once_however_the_cell_ends():
    start = "import dnsts, matplotlib.pyplot as plt; curve = dnsts.NelsonSiegel(5, -2, 1, 2); "
    endings = ["curve.plot()", "figure = curve.plot()", "curve.plot(); plt.show()", "curve.plot(ax=plt.subplots()[1])"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(start + ending) for ending in endings])
    cells = NotebookClient(notebook, timeout=120).execute().cells
    assert [sum("image/png" in output.get("data", {}) for output in cell.outputs) for cell in cells] == [1] * 4
