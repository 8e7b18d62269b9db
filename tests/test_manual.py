import re
from pathlib import Path

import pytest

import dnsts

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    pytest.param(code, id=page.name)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs_and_shows_or_asserts_something(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out or "assert" in code


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in dnsts.__all__ if f"`{name}`" not in page] == []


def test_a_part_imports_only_from_its_own_layer_and_those_above():
    layers = [
        ("io", "datasets"),
        ("curves",),
        ("theory",),
        ("timeseries",),
        ("dns",),
        ("evaluation",),
        ("report", "cli"),
    ]
    rank = {part: number for number, parts in enumerate(layers, 1) for part in parts}
    for path in (ROOT / "dnsts").rglob("*.py"):
        imported = re.findall(r"from dnsts\.(\w+)", path.read_text(encoding="utf-8"))
        if path.name != "__main__.py":
            assert max((rank.get(part, 0) for part in imported), default=0) <= rank.get(path.parent.name, 0), path
