"""Run dnsts from a checkout with nothing but Python installed.

    python run.py analyze [FILE...]   any dnsts command
    python run.py test [OPTIONS]      the tests; options go to pytest
    python run.py replicate [PAPER]   the papers' tables and figures
    python run.py notebooks           the notebooks, in JupyterLab
    python run.py manual              the manual as a site, in site/

The first call makes an environment in .venv (or in $DNSTS_VENV) and installs the project there.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent

# Task: the extra that it needs, and what follows `python` on its command line.
TASKS = {
    "test": ("test", ["-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]),
    "replicate": ("", ["-m", "replication"]),
    "manual": ("docs", ["-m", "sphinx", "--fail-on-warning", "--doctree-dir", "build/manual", "docs", "site"]),
    "notebooks": ("notebooks", ["-m", "jupyterlab", "notebooks"]),
}


def environment(extra: str) -> Path:
    """The environment's interpreter, after installing whatever is missing or out of date."""
    home = Path(os.environ.get("DNSTS_VENV", ROOT / ".venv")).resolve()
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = home / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if not python.exists():
        venv.create(home, with_pip=True)
    if not stamp.exists() or stamp.read_text() != wanted:
        print(f"Installing dnsts into {home} ...", file=sys.stderr)
        target = f"{ROOT}[{extra}]" if extra else str(ROOT)
        if subprocess.call([python, "-m", "pip", "install", "--quiet", "-e", target], stdout=sys.stderr):
            sys.exit(f"The installation failed (see above). Mend the cause, or delete {home}, and run again.")
        stamp.write_text(wanted)
    return python


def main(arguments: list[str]) -> int:
    if arguments and arguments[0] in TASKS:
        extra, command = TASKS[arguments[0]]
        if arguments[0] == "test":  # the tests already run on every core
            os.environ.setdefault("OMP_NUM_THREADS", "1")
        return subprocess.call([environment(extra), *command, *arguments[1:]], cwd=ROOT)
    return subprocess.call([environment(""), "-m", "dnsts", *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 (this script is what an older Python meets first)
        sys.exit("dnsts needs Python 3.11 or later.")
    sys.exit(main(sys.argv[1:]))
