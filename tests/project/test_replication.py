"""The replication scripts, run as a user would."""

import numpy as np
import pandas as pd
import pytest

from dnsts.io import services
from replication import reppa
from replication.__main__ import PAPERS, main
from replication.job import Job
from replication.page import Page
from replication.verdicts import DAMAGED, DIFFERS, REPRODUCED, UNCOMPARED, Label, verdict

pytestmark = pytest.mark.examples


def labels(paper, folder):
    """Each table's and figure's label, from a quick run."""
    page = Page(folder, paper)
    PAPERS[paper].run(Job(page, quick=True))
    return page, {item.name: item.label.kind for item in page.items}


@pytest.mark.parametrize("paper", PAPERS)
def test_without_extra_data_a_page_has_tables_and_figures_and_says_what_it_skipped(paper, tmp_path, monkeypatch):
    monkeypatch.delenv("DNSTS_DATA", raising=False)
    main([paper, "--quick", "--out", str(tmp_path)])
    page = (tmp_path / paper / "index.html").read_text(encoding="utf-8")
    assert page.count('<div class="table">') == len(list(tmp_path.glob("*/*.csv"))) > 0
    assert page.count("<img") == len(list(tmp_path.glob("*/*.png"))) > 0
    assert ("Set DNSTS_DATA" in page) == (paper not in ("alfaro_2009", "zuniga_soria"))
    assert (">differs<" in page) == (paper in ("alfaro_us", "zuniga_soria"))
    assert f'"{paper}/index.html"' in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_alfaros_us_tables(data, tmp_path):
    data("")
    page, kinds = labels("alfaro_us", tmp_path)
    assert not page.notes
    assert {name.partition(",")[0] for name, kind in kinds.items() if kind == DIFFERS} == {"Table 5"}
    assert {kinds[name] for name in ("Figure 5", "Table 6", "Table 7", "Table A3", "Wald tests")} == {REPRODUCED}


def test_alfaros_chilean_tables(data, tmp_path):
    data("")
    labels("alfaro_chile", tmp_path)
    for number, expected in ((1, [6.75, -2.44, -0.29]), (3, [3.57, -1.58, -1.33])):
        table = pd.read_csv(tmp_path / f"table_{number}.csv", header=[0, 1], index_col=0)
        np.testing.assert_allclose(
            table.xs("dnsts", axis=1, level=1).filter(like="mean").loc[0.95], expected, atol=0.005
        )
        assert DAMAGED in table.xs("paper", axis=1, level=1).to_numpy()


def test_reppas_tables_have_ours_beside_the_papers(data, tmp_path):
    data("")
    assert not labels("reppa", tmp_path)[0].notes
    for number in (1, 3, 4, 5, 6, 7, 9, *range(11, 17)):
        table = pd.read_csv(tmp_path / f"table_{number}.csv", header=[0, 1], index_col=0).dropna(axis=1, how="all")
        assert len(table.dropna()) >= 2, number


def test_diebold_and_lis_tables(data, tmp_path):
    data("")
    page, kinds = labels("diebold_li", tmp_path)
    assert list(kinds.values()).count(REPRODUCED) == len(kinds) - 3 == 8
    assert kinds["Smoothed factors"] == UNCOMPARED.kind
    assert page.items[0].label.why.startswith("in 1 of 25 cells")


def test_the_published_premia_shadow_rate_and_breakevens(data, tmp_path):
    data("")
    kinds = labels("published_premia", tmp_path)[1]
    assert {kinds[name] for name in ("ACM", "Wu-Xia", "Breakevens")} == {REPRODUCED}
    distances = pd.read_csv(tmp_path / "kim_wright.csv", index_col=0)["rmse_bp"]
    assert distances.filter(like="surveys").max() < distances[["ACM", "DNS, VAR(1)", "Shadow rate"]].min() / 2


@pytest.mark.parametrize(("paper", "compared"), [("affine", 5), ("diebold_yilmaz", 1), ("new_york_fed", 2)])
def test_the_published_figures_of_the_other_papers(paper, compared, data, tmp_path):
    data("")
    page, kinds = labels(paper, tmp_path)
    assert len(page.items) > list(kinds.values()).count(REPRODUCED) >= compared
    assert not page.notes


def test_a_download_takes_the_place_of_a_file_and_a_failed_one_is_reported(server, tmp_path, monkeypatch):
    monkeypatch.delenv("DNSTS_DATA", raising=False)
    monkeypatch.setitem(services._HOSTS, "fred", server.url)
    job = Job(Page(tmp_path, "Reppa"), download=True)
    server.replies = [404]
    assert reppa.dollar_quotes(job) == []
    assert "The download failed" in job.page.notes[0]
    server.replies = [f"observation_date,{code}\n2006-07-05,{5 + k / 10}\n" for k, code in enumerate(reppa.FRED)]
    (quotes,) = reppa.dollar_quotes(job)
    expected = {"1M": "deposit", "3M": "deposit", "6M": "deposit"} | {
        f"{y}Y": "swap" for y in (1, 2, 3, 4, 5, 7, 10, 30)
    }
    assert quotes.table().set_index("term")["type"].to_dict() == expected
    np.testing.assert_allclose(quotes.table()["quote"], 5 + np.arange(11) / 10)


def test_a_label_follows_from_the_numbers():
    paper = pd.DataFrame({"a": [1.0, DAMAGED, 3.0]})
    assert verdict(paper, pd.DataFrame({"a": [1.005, 9, 3]}), 0.01, "").kind == REPRODUCED
    assert verdict(paper, pd.DataFrame({"a": [1, 2, 3.5]}), 0.01, "so") == Label(
        DIFFERS, "in 1 of 2 cells, by up to 0.5: so"
    )
    assert verdict(paper, pd.DataFrame({"a": [1, 2]}), 0.01, "").kind == DIFFERS


def test_a_faulty_data_file_is_one_message(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DNSTS_DATA", str(tmp_path))
    (tmp_path / "cl_monthly_2005_2010.csv").write_text("")
    with pytest.raises(SystemExit, match="2"):
        main(["alfaro_chile", "--out", str(tmp_path)])
    assert "cl_monthly_2005_2010.csv: it is empty" in capsys.readouterr().err


@pytest.mark.slow
def test_all_the_published_errors_of_shifting_endpoints(data, tmp_path):
    data("")
    page = Page(tmp_path, "van_dijk")
    PAPERS["van_dijk"].published_table(Job(page))
    assert [item.label.kind for item in page.items] == [REPRODUCED]
