"""What a script is given: its page, the user's options, and the way to data that are not bundled."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import dnsts
from replication.page import Page


@dataclass(frozen=True)
class Job:
    """`quick` cuts bootstraps and samples short, and `download` lets FRED supply what DNSTS_DATA lacks."""

    page: Page
    quick: bool = False
    download: bool = False

    @property
    def n_jobs(self) -> int:
        return 1 if self.quick else -1

    def file(self, name: str, without: str) -> Path | None:
        """The file in DNSTS_DATA. If it is not there, the page says what follows `without` it."""
        found = self.file_or_download(name, without, ())
        return found if isinstance(found, Path) else None

    def file_or_download(self, name: str, without: str, fred: Sequence[str]) -> Path | dnsts.YieldPanel | None:
        """As `file`, but these `fred` series can take its place."""
        folder = os.environ.get("DNSTS_DATA")
        if folder and (Path(folder) / name).is_file():
            return Path(folder) / name
        remedy = "Set DNSTS_DATA to its folder; docs/replication.md says what it holds."
        if fred and self.download:
            try:
                panel = dnsts.fetch_yields("fred", fred)
            except dnsts.DownloadError as error:
                remedy += f" The download failed: {error}"
            else:
                self.page.note(f"FRED's {', '.join(fred)} take the place of {name}. {panel.history[0]}")
                return panel
        elif fred:
            remedy += " Or add --download to get it from FRED."
        self.page.note(f"{name} was not found, so {without}. {remedy}")
        return None
