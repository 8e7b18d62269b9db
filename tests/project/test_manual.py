import doctest
import re
from pathlib import Path

import pytest

import dnsts

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(code, id=page.name)
    for page in PAGES
    for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
]


@pytest.mark.filterwarnings("ignore:These data say very little")
@pytest.mark.examples
@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs_and_shows_or_asserts_something(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out or "assert" in code


@pytest.mark.examples
def test_the_tutorial_shows_what_its_code_prints(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs" / "tutorial.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted > outcome.failed == 0


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in dnsts.__all__ if f"`{name}`" not in page] == []


def test_every_link_in_the_manual_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_parts_that_the_api_page_lists_exist():
    rows = re.findall(r"^\| `(\w+)` \| (`.*) \|$", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.MULTILINE)
    for name, listed in rows:
        kind = getattr(dnsts, name)
        assert set(re.findall(r"`(\w+)", listed)) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, name
    assert len(rows) > 10
