import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    "arguments",
    [["absent.csv"], ["--phi", "1.2"], ["--grid", "a:b"], ["--dynamics", "x"], ["--start", "2999"], ["--jobs", "0"]],
)
def test_a_mistake_is_one_message_and_status_2(run, tmp_path, arguments):
    status, _, error = run("analyze", *arguments, "--out", tmp_path / "out")
    assert (status, error.count("\n"), error[:6]) == (2, 1, "Error:")
    assert not (tmp_path / "out").exists()


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "dnsts", "--help"], capture_output=True, text=True)
    assert "analyze" in done.stdout
    assert "numpy" not in done.stderr
