"""Redraw the pictures of the README and the tutorial. The report's needs Chromium."""

import doctest
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

DOCS = Path(__file__).resolve().parents[1] / "docs"

with TemporaryDirectory() as folder, chdir(folder):
    blocks = re.findall(r"```pycon\n(.*?)```", (DOCS / "tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(doctest.script_from_examples("\n".join(blocks)))
    subprocess.run([sys.executable, "-m", "dnsts", "analyze"], check=True)
    page = Path(folder, "dnsts-output", "report.html").as_uri()
    options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,710", "--screenshot=report.png"]
    subprocess.run(["chromium", *options, page], check=True, capture_output=True)
    for name in ("factors.png", "forecast.png", "report.png"):
        shutil.copy(name, DOCS)
