"""Which part may import which, as docs/architecture.md says."""

import ast
import graphlib
import re
from functools import cache
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "dnsts"


def layers():
    """The row of each folder and top-level module in the manual's table."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*?) \|", page.partition("## The model contract")[0], re.MULTILINE)
    return {part: number for number, row in enumerate(rows) for part in re.findall(r"`(\w+)/?`", row)}


def imported(tree):
    """Every dotted name that the code imports from dnsts, however late, and for type checking too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (name for alias in node.names if (name := prefix + alias.name).startswith("dnsts."))


@cache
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


def private_imports(graph):
    """Pairs of a module and a private one that it imports from another folder."""
    return [
        (module, other)
        for module, others in graph.items()
        for other in others
        if other.rpartition(".")[2].startswith("_")
        if other.rpartition(".")[0] not in (module, module.rpartition(".")[0])
    ]


def test_no_folder_imports_the_private_module_of_another():
    assert private_imports(import_graph(PACKAGE)) == []
    graph = {"dnsts.a.fit": {"dnsts.a._own", "dnsts.a.b._inner", "dnsts.c._other", "dnsts.c.public"}}
    assert sorted(other for _, other in private_imports(graph)) == ["dnsts.a.b._inner", "dnsts.c._other"]


def test_storage_the_backtest_and_the_commands_know_the_models_only_through_the_registry():
    allowed = {"dnsts.models", "dnsts.models.contract", "dnsts.models.registry"}
    for module, others in import_graph(PACKAGE).items():
        if module.startswith(("dnsts.storage", "dnsts.evaluation.backtesting", "dnsts.evaluation.scores", "dnsts.cli")):
            assert {other for other in others if other.startswith("dnsts.models")} <= allowed, module


def test_compiled_code_calls_none_from_another_folder_which_its_cache_would_not_notice():
    graph = import_graph(PACKAGE)
    compiled = {module for module, others in graph.items() if "dnsts.core.compiling" in others}
    folders = [
        (module.rpartition(".")[0], other.rpartition(".")[0])
        for module in compiled
        for other in graph[module] & compiled
    ]
    assert folders
    assert all(ours == theirs for ours, theirs in folders)


def test_the_modules_that_the_manual_names_exist():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").partition("## Where")[2]
    named = re.findall(r"`(\w+/[\w/]+)`", page)
    assert len(named) > 15
    assert [
        name for name in named if not (PACKAGE / f"{name}.py").exists() and not (ROOT / f"{name}.py").exists()
    ] == []


def test_no_module_imports_itself_through_others():
    graph = import_graph(PACKAGE)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_a_cycle_through_a_type_annotation_would_be_found(tmp_path):
    (tmp_path / "dnsts").mkdir()
    (tmp_path / "dnsts" / "fit.py").write_text("from dnsts import _plots")
    (tmp_path / "dnsts" / "_plots.py").write_text("if TYPE_CHECKING:\n    from dnsts.fit import Fit")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(import_graph(tmp_path / "dnsts")).prepare()


def test_replications_examples_and_notebooks_use_the_public_interface_alone():
    sources = {
        path: path.read_bytes() for folder in ("replication", "examples") for path in (ROOT / folder).glob("*.py")
    }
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
        assert (set(imported(tree)) - {"dnsts.theory", "dnsts.testing"}, private) == (set(), []), path
