import os
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from hypothesis import settings
from local_server import server  # noqa: F401 (a fixture)
from programs import browser, compiled  # noqa: F401 (fixtures)

import dnsts
from dnsts.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The path of a file of market data, which the project may not redistribute."""

    def path(name):
        if not os.environ.get("DNSTS_DATA"):
            pytest.skip("needs market data: set DNSTS_DATA to their folder")
        return Path(os.environ["DNSTS_DATA"]) / name

    return path


@pytest.fixture(scope="session")
def published():
    return lambda name: pd.read_csv(Path(__file__).parents[1] / "replication" / "published" / name)


@pytest.fixture(scope="session")
def paper_series(data):
    """Alfaro's seven US series."""
    frame = pd.read_csv(data("h15_monthly_vintage2017.csv"), index_col=0, parse_dates=True)
    return frame.loc[:"2010-04", ["TB3MS", "GS1", "GS3", "GS5", "GS10", "GS20", "GS30"]]


@pytest.fixture(scope="session")
def us():
    return dnsts.datasets.us_monthly()


@pytest.fixture
def run(capsys):
    """Run a command, and return its exit status, output and messages."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return command


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def pages_skip_the_pixels(request, monkeypatch):
    """A page's figures are still built, but only tests marked `draws` or `paper` spend the time to rasterise them."""
    if not {"draws", "paper"} & {marker.name for marker in request.node.iter_markers()}:
        monkeypatch.setattr("dnsts.report._pictures._data_urls", lambda figures: ["data:,"] * len(figures))
