"""Which part may import which, as docs/architecture.md says."""

import ast
import graphlib
import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "dnsts"


def layers():
    """The row of each folder and top-level module in the manual's table."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.partition("## Where")[0], re.MULTILINE)
    return {part: number for number, row in enumerate(rows) for part in re.findall(r"`(\w+)/?`", row)}


def imported(tree):
    """Every dotted name that the code imports from dnsts, however late, and for type checking too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (name for alias in node.names if (name := prefix + alias.name).startswith("dnsts."))


def import_graph(package):
    """The modules that each module imports."""
    paths = {".".join(path.relative_to(package.parent).with_suffix("").parts): path for path in package.rglob("*.py")}
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    return {
        module: {name if name in paths else name.rpartition(".")[0] for name in imported(ast.parse(path.read_bytes()))}
        for module, path in paths.items()
    }


def test_the_manual_lists_every_part_and_the_tests_have_the_same_folders():
    parts = {path.stem for path in PACKAGE.iterdir() if path.stem[0] != "_" and path.suffix in ("", ".py")}
    assert parts == set(layers())
    folders = {part for part in parts if (PACKAGE / part).is_dir()}
    assert {
        path.relative_to(ROOT / "tests").parts[0] for path in (ROOT / "tests").glob("*/**/test_*.py")
    } == folders | {"project", "release"}


def test_a_part_imports_only_from_its_own_layer_and_those_above():
    rank = layers()

    def rank_of(module):
        return rank.get(f"{module}.".split(".")[1], 0)

    for module, others in import_graph(PACKAGE).items():
        assert module == "dnsts.__main__" or all(rank_of(other) <= rank_of(module) for other in others), module


def test_no_module_imports_itself_through_others():
    graph = import_graph(PACKAGE)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_a_cycle_through_a_type_annotation_would_be_found(tmp_path):
    (tmp_path / "dnsts").mkdir()
    (tmp_path / "dnsts" / "fit.py").write_text("from dnsts import _plots")
    (tmp_path / "dnsts" / "_plots.py").write_text("if TYPE_CHECKING:\n    from dnsts.fit import Fit")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(tmp_path / "dnsts")).prepare()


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
