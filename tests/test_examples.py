"""The notebooks and the replication scripts, run as a user would."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from replication.__main__ import PAPERS, main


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


@pytest.mark.parametrize("paper", PAPERS)
def test_a_replication_without_extra_data_runs_or_says_what_it_skipped(paper, tmp_path, monkeypatch):
    monkeypatch.delenv("DNSTS_DATA", raising=False)
    main([paper, "--quick", "--out", str(tmp_path)])
    page = (tmp_path / paper / "index.html").read_text(encoding="utf-8")
    assert "<table" in page or "is skipped. Set DNSTS_DATA" in page


@pytest.mark.parametrize(
    ("paper", "claim"),
    [
        ("alfaro_us", "Table 6: reproduced"),
        ("alfaro_chile", "Table 4: stand-in"),
        ("reppa", "US deposits"),
        ("diebold_li", "errors: reproduced"),
    ],
)
def test_a_replication_on_market_data(data, paper, claim, tmp_path, capsys):
    data("")
    main([paper, "--quick", "--out", str(tmp_path)])
    assert claim in capsys.readouterr().out
