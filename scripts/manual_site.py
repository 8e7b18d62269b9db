"""MkDocs hooks: the README as the home page, an API reference by topic, and equations that need no network."""

import json
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import dnsts

ROOT = Path(__file__).parents[1]


def _topics() -> dict[str, list[str]]:
    """The public names under each topic of the API page's table."""
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| \[(.*?)\]\(.*?\) \|(.*)", page, re.MULTILINE)
    topics: dict[str, list[str]] = {}
    placed = set()
    for topic, cells in [*rows, ("Errors and warnings", page.partition("## Errors and warnings")[2])]:
        topics[topic] = []
        for name in re.findall(r"`(\w+)`", cells):
            if name in dir(dnsts) and name not in placed:
                placed.add(name)
                topics[topic].append(name)
    return topics


def _page_of(topic: str) -> str:
    return "api-" + "-".join(re.findall("[a-z]+", topic.lower()))


TOPICS = _topics()
PAGES = {name: _page_of(topic) for topic, names in TOPICS.items() for name in names}


def _entry(name: str) -> str:
    """A result's constructor is not for users, and the exports that all results share stand once, under `Summary`."""
    options: dict[str, Any] = {"merge_init_into_class": "Attributes\n" not in getattr(dnsts, name).__doc__}
    if name not in ("Summary", "CoefficientTable"):
        options["filters"] = ["!^_", "!^to_(excel|html|latex)$"]
    return f"::: dnsts.{name}\n    options: {json.dumps(options)}"


def on_config(config: Any) -> None:
    config.nav[-1]["Reference"] += [f"{_page_of(topic)}.md" for topic in TOPICS]


def on_files(files: Files, config: Any) -> None:
    texts = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "]("),
        "published.md": (ROOT / "replication" / "published" / "README.md").read_text(encoding="utf-8"),
    }
    for topic, names in TOPICS.items():
        texts[f"{_page_of(topic)}.md"] = "\n\n".join([f"# {topic}", *map(_entry, names)])
    for name, text in texts.items():
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown: str, **_: Any) -> str:
    def equation(found: re.Match[str]) -> str:
        return f'<div style="overflow: auto hidden; padding: .5em 0">{convert(found[1], display="block")}</div>'

    markdown = markdown.replace("../replication/published/README.md", "published.md")
    return re.sub(r"```math\n(.*?)\n```", equation, markdown, flags=re.DOTALL)


def on_page_content(html: str, **_: Any) -> str:
    """A public name in backticks leads to its entry in the reference."""

    def link(found: re.Match[str]) -> str:
        name = found[1]
        return f'<a href="{PAGES[name]}.html#dnsts.{name}">{found[0]}</a>' if name in PAGES else found[0]

    return re.sub(r"<code>(\w+)</code>(?!</a>)", link, html)
