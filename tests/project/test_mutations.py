import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_each_mutation_still_finds_its_code_and_its_tests():
    for tests, mutations in runpy.run_path(str(ROOT / "scripts" / "mutations.py"))["MUTATIONS"].items():
        assert (ROOT / "tests" / tests.split()[0]).exists()
        for module, old, _ in mutations:
            found = old in (ROOT / "dnsts" / f"{module}.py").read_text(encoding="utf-8")
            assert found, f"{module} no longer holds {old!r}"
