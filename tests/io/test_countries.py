import io

import numpy as np
import pandas as pd
import pytest

import dnsts

WORLD = dnsts.theory.simulate_countries({"US": 0.7, "DE": 0.5, "JP": 0.2}, 48)
FRAMES = {name: panel.yields.round(4) for name, panel in WORLD.items()}


def wide(heading):
    return pd.concat(
        [frame.rename(columns=lambda m, name=name: heading(name, m)) for name, frame in FRAMES.items()], axis=1
    )


def files(folder):
    for name, frame in FRAMES.items():
        frame.to_csv(folder / f"{name}.csv")
    return folder


def sheets(folder):
    with pd.ExcelWriter(folder / "world.xlsx") as book:
        pd.DataFrame({"Notes": ["Simulated"]}).to_excel(book, sheet_name="About")
        for name, frame in FRAMES.items():
            frame.add_suffix("M").to_excel(book, sheet_name=name)
    return folder / "world.xlsx"


def as_file(frame):
    return io.BytesIO(frame.to_csv().encode())


STACKED = pd.concat({name: frame.add_suffix("M") for name, frame in FRAMES.items()}, names=["Country"])
SOURCES = {
    "folder": files,
    "list": lambda folder: list(files(folder).iterdir()),
    "mapping": lambda _: FRAMES,
    "sheets": sheets,
    "long": lambda _: as_file(STACKED.stack().rename("yield")),
    "stacked": lambda _: as_file(STACKED),
    "prefix": lambda _: as_file(wide("{}_{}".format)),
    "suffix": lambda _: wide("yield {1}M {0}".format),
    "joined": lambda _: as_file(wide("{}{}M".format)),
    "two rows": lambda _: as_file(pd.concat({name: frame.add_suffix("M") for name, frame in FRAMES.items()}, axis=1)),
}


@pytest.mark.parametrize("layout", SOURCES)
def test_each_layout_gives_the_same_countries(layout, tmp_path):
    panels = dnsts.read_panels(SOURCES[layout](tmp_path))
    assert set(panels) == set(FRAMES)
    for name, frame in FRAMES.items():
        assert panels[name].maturities.tolist() == frame.columns.tolist()
        np.testing.assert_allclose(panels[name].yields, frame)


def test_one_countrys_bills_and_bonds_are_not_split():
    frame = FRAMES["US"].set_axis(["DGS3MO", "DGS6MO", "DGS1MO", "DGS2", "DGS3", "DGS5", "DGS7", "DGS10"], axis=1)
    assert [len(panel.maturities) for panel in dnsts.read_panels(frame).values()] == [8]


def test_numbers_that_may_be_days_need_their_unit():
    with pytest.raises(dnsts.ReadError, match="no unit"):
        dnsts.read_panels(as_file(FRAMES["US"].iloc[:, :5].set_axis([30, 60, 90, 180, 360], axis=1)))


def test_a_bad_file_is_reported_and_gets_a_row(tmp_path):
    (files(tmp_path) / "broken.csv").write_text("no,table")
    with pytest.warns(dnsts.DataWarning, match="broken was left out"):
        panels = dnsts.read_panels(tmp_path)
    table = dnsts.check_panels(panels, reps=19, equal_root_reps=0, record=False).table
    assert table["failed"].to_dict() == {"DE": False, "JP": False, "US": False, "broken": True}


def test_months_are_aligned_whatever_their_days():
    ends = dnsts.YieldPanel(
        FRAMES["DE"].set_axis(FRAMES["DE"].index + pd.offsets.MonthEnd(0)).drop(pd.Timestamp("2001-01-31"))
    )
    panels = dnsts.Panels({"US": WORLD["US"][6:], "DE": ends})
    assert panels.coverage[["n_months", "n_gaps", "n_unshared"]].to_numpy().tolist() == [[42, 0, 1], [47, 1, 6]]
    first, second = panels.aligned().values()
    assert (len(first), first.dates.equals(second.dates), first.kind) == (41, True, "zero")
    with pytest.raises(dnsts.InputError, match="DE starts in 2003-07, and US ends in 2000-06"):
        dnsts.Panels({"US": WORLD["US"][:6], "DE": ends[-6:]}).aligned()


def test_the_five_countries_read_without_options(data):
    panels = dnsts.read_panels(data("five_countries_1995_2017.csv"))
    assert {name: one.yields.shape for name, one in panels.items()} == dict.fromkeys(
        ["US", "CA", "JP", "DE", "UK"], (273, 16)
    )


def test_two_spellings_of_a_country_warn():
    text = "date,country,3M,2Y,10Y\n2020-01-31,US,1.55,1.33,1.51\n2020-02-29,U.S.,1.27,0.96,1.13\n"
    with pytest.warns(dnsts.DataWarning, match="read as two countries"):
        dnsts.read_panels(io.StringIO(text))


def test_a_written_panel_keeps_its_kind_under_a_title(us):
    assert dnsts.read_yields(io.StringIO("My yields\n\n" + us[-24:].to_csv())).nature == us.nature
