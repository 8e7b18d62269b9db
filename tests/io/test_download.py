"""Downloads, from the local server."""

import hashlib
import json

import pytest
from local_server import FRED

import dnsts
from dnsts.cli import main


def test_fred_is_cached_and_serves_any_sample_offline(server):
    assert server.fetch().yields[120].dropna().tolist() == [1.5, 0]
    assert len(server.fetch(start="2020-01-03").dates) == 2
    assert len(server.fetch(offline=True, max_age_hours=0).dates) == 3
    assert server.paths == ["/graph/fredgraph.csv?id=DGS10"]
    with pytest.raises(dnsts.DownloadError, match="not in the cache"):
        server.fetch("fred", "DGS5", offline=True)


def test_the_treasury_is_asked_year_by_year(server):
    entry = "<feed><entry><p><NEW_DATE>{}-03-02T00:00:00</NEW_DATE><BC_1_5MONTH>0.1</BC_1_5MONTH></p></entry></feed>"
    server.replies = [entry.format(2020), entry.format(2021)]
    assert server.fetch("treasury", start="2020", end="2021").yields[1.5].tolist() == [0.1, 0.1]
    assert server.paths[1].endswith("/pages/xml?data=daily_treasury_yield_curve&field_tdr_date_value=2021")


def test_the_ecb_is_asked_by_series_key(server):
    key = "B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y"
    server.replies = [f"KEY,FREQ,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nYC.{key},B,SR_10Y,2020-01-02,-0.15\n"]
    assert server.fetch("ecb", "SR_10Y").yields[120].tolist() == [-0.15]
    assert server.paths == [f"/service/data/YC/{key}?format=csvdata&detail=dataonly"]


def test_passing_failures_are_retried_with_growing_waits(server):
    server.replies = [503, 429, "cut", "stall", FRED]
    assert len(server.fetch(retries=4, timeout=0.3).dates) == 3
    assert server.waits == [1, 7, 4, 8]


@pytest.mark.parametrize(
    ("reply", "message", "requests"),
    [
        (404, "HTTP 404", 1),
        ("", "empty", 4),
        ("<html>Busy</html>", "web page", 4),
        (FRED.replace("S10", "S5"), "unusable", 4),
    ],
)
def test_a_bad_reply_is_an_error_and_is_not_cached(server, tmp_path, reply, message, requests):
    server.replies = [reply]
    with pytest.raises(dnsts.DownloadError, match=message):
        server.fetch()
    assert (len(server.paths), list(tmp_path.iterdir())) == (requests, [])


def test_a_version_1_cache_file_opens_and_stands_in_for_a_failing_service(server, tmp_path):
    url = f"{server.url}/graph/fredgraph.csv?id=DGS10"
    entry = {
        "format": "dnsts-cache",
        "format_version": 1,
        "url": url,
        "fetched": "2020-02-01T00:00:00+00:00",
        "body": FRED,
    }
    path = tmp_path / f"{hashlib.sha256(url.encode()).hexdigest()[:32]}.json"
    path.write_text(json.dumps(entry))
    server.replies = [500]
    with pytest.warns(dnsts.DataWarning, match="cached on 2020-02-01"):
        assert len(server.fetch().dates) == 3
    path.write_text(json.dumps(entry | {"format_version": 2}))
    with pytest.raises(dnsts.DownloadError, match="later dnsts"):
        server.fetch()
    path.write_text("{")
    server.replies = [FRED]
    with pytest.warns(dnsts.DataWarning, match="damaged"):
        assert len(server.fetch().dates) == 3


def test_what_the_command_prints_reads_back(server, tmp_path, capsys):
    server.replies = [FRED.replace("1.5", "0.05")]
    with pytest.raises(SystemExit, match="0"):
        main(["fetch", "fred", "DGS10", "--base-url", server.url])
    (tmp_path / "out.csv").write_text(capsys.readouterr().out)
    assert dnsts.read_yields(tmp_path / "out.csv").yields[120].iloc[0] == 0.05
