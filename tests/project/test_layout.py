"""Which part may import which, as docs/architecture.md says."""

import ast
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[2]
LAYERS = [["io", "datasets"], ["curves"], ["theory"], ["timeseries"], ["dns"], ["evaluation"], ["report", "cli"]]
RANK = {part: number for number, parts in enumerate(LAYERS, 1) for part in parts}


def imported(tree):
    """Every dotted name that the code imports from dnsts, however late."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (name for alias in node.names if (name := prefix + alias.name).startswith("dnsts."))


def test_a_part_imports_only_from_its_own_layer_and_those_above():
    for path in (ROOT / "dnsts").rglob("*.py"):
        ranks = [RANK.get(name.split(".")[1], 0) for name in imported(ast.parse(path.read_bytes()))]
        assert path.name == "__main__.py" or max(ranks, default=0) <= RANK.get(path.parent.name, 0), path


def test_replications_and_notebooks_use_the_public_interface_alone():
    sources = {path: path.read_bytes() for path in (ROOT / "replication").glob("*.py")}
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        sources[path] = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code")
    for path, source in sources.items():
        tree = ast.parse(source)
        private = [
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.endswith("__")
            if ast.unparse(node.value) != "self"
        ]
        assert (set(imported(tree)) - {"dnsts.theory"}, private) == (set(), []), path
