"""The pages link to the repository's files, so that they read well as Markdown. On the site, those links lead to pages.

A script becomes its page in the gallery or the replications, a key of the bibliography becomes its entry, and a public
name in backticks becomes its entry in the reference.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import dnsts

ROOT = Path(__file__).parents[1]
ON_THE_SITE = {
    r"(?m)^\[(In the gallery.*)\]\(\.\./examples/(\w+)\.py\)$": (
        r"```{figure} gallery/images/sphx_glr_\2_001.png\n:alt: \1\n\n[\1](gallery/\2.rst)\n```"
    ),
    r"\]\(\.\./examples\)": "](gallery/index.rst)",
    r"\]\(\.\./replication/published/README\.md\)": "](published.md)",
    r"\[([^]]+)\]\(\.\./replication/(\w+)\.py\)": r'<a href="replications/\2/index.html">\1</a>',
    r"\[([^]]+)\]\(references\.md#(\w+)\)": r'<a href="references.html#\2">\1</a>',
}


def lead_to_pages(app: Sphinx, name: str, source: list[str]) -> None:
    if (app.srcdir / f"{name}.md").exists():
        for pattern, replacement in ON_THE_SITE.items():
            source[0] = re.sub(pattern, replacement, source[0])


def link_public_names(app: Sphinx, page: nodes.document) -> None:
    for code in list(page.findall(nodes.literal)):
        if code.astext() in dir(dnsts) and not isinstance(code.parent, pending_xref | nodes.reference | nodes.title):
            target = f"dnsts.{code.astext()}"
            code.replace_self(pending_xref("", code.deepcopy(), refdomain="py", reftype="obj", reftarget=target))


def add_replications(app: Sphinx, error: Exception | None) -> None:
    """Quick runs of all the papers, which give way to any full runs that are at hand."""
    full, folder = ROOT / "replication" / "output", app.outdir / "replications"
    if error is None and not (folder / "index.html").exists():
        quick = [sys.executable, "-m", "replication", "--quick", "--out", str(folder)]
        subprocess.run(quick, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    if error is None and full.exists():
        shutil.copytree(full, folder, dirs_exist_ok=True)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("source-read", lead_to_pages)
    app.connect("doctree-read", link_public_names)
    app.connect("build-finished", add_replications)
    return {"parallel_read_safe": True}
