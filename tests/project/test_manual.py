import doctest
import re
from pathlib import Path

import pytest

import dnsts

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NUMBER = re.compile(r"-?\d+\.\d*")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


class ToTheLastDigit(doctest.OutputChecker):
    """Rounding decides a last digit, so it may differ by one. So may the spaces that pad a table."""

    def check_output(self, want, got, optionflags):
        if NUMBER.sub("#", want).split() != NUMBER.sub("#", got).split():
            return False
        pairs = zip(NUMBER.findall(want), NUMBER.findall(got), strict=True)
        return all(
            abs(float(one) - float(other)) < 1.5 * 0.1 ** max(len(text.partition(".")[2]) for text in (one, other))
            for one, other in pairs
        )


def test_only_a_last_digit_may_differ():
    same = ToTheLastDigit().check_output
    assert same("a -0.00 1.25", "a  0.00 1.26", 0)
    assert not same("a 1.25", "a 1.27", 0)
    assert not same("a 1.25", "b 1.25", 0)


@pytest.mark.examples
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_a_page_shows_what_its_code_prints(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    outcome = doctest.DocTestRunner(ToTheLastDigit(), verbose=False).run(session)
    assert outcome.attempted > outcome.failed == 0


def test_no_page_has_code_without_its_output():
    assert [page.name for page in PAGES if blocks(page, "python")] == []


def test_every_citation_is_in_the_bibliography_and_every_entry_is_cited():
    keys = re.findall(r"^@\w+\{(\w+),", (ROOT / "docs" / "references.bib").read_text(encoding="utf-8"), re.MULTILINE)
    cited = {key for page in PAGES for key in re.findall(r"references\.md#(\w+)", page.read_text(encoding="utf-8"))}
    assert cited == set(keys)


def test_the_api_page_names_everything_public():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in dnsts.__all__ if f"`{name}`" not in page] == []


def test_every_link_in_the_manual_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target
            assert path.exists(), (page.name, target)
            if anchor and path.name != "references.md":
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_parts_that_the_api_page_lists_exist():
    rows = re.findall(r"^\| `(\w+)` \| (`.*) \|$", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"), re.MULTILINE)
    for name, listed in rows:
        kind = getattr(dnsts, name)
        assert set(re.findall(r"`(\w+)", listed)) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, name
    assert len(rows) > 10
