"""Writing a file so that a reader finds either the old one or the whole new one."""

import os
import tempfile
from pathlib import Path


def replace_file(path: Path, text: str) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        staged = Path(scratch) / "staged"
        staged.write_text(text, encoding="utf-8")
        os.replace(staged, path)
