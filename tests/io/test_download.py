"""Downloads, from the local server."""

import datetime as dt
import hashlib
import json
import ssl
import time
from email.utils import formatdate
from urllib.error import URLError

import pytest
import truststore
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


KEY = "0123456789abcdef0123456789abcdef"


def test_with_a_key_freds_api_is_used_and_the_key_is_neither_stored_nor_shown(server, tmp_path, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    rows = [{"date": "2020-01-02", "value": "1.5"}, {"date": "2020-01-03", "value": "."}]
    server.replies = [json.dumps({"echo": KEY, "observations": rows})]
    panel = server.fetch()
    assert panel.yields[120].dropna().tolist() == [1.5]
    assert server.paths == [f"/fred/series/observations?series_id=DGS10&file_type=json&api_key={KEY}"]
    assert KEY not in repr(panel) + "".join(path.name + path.read_text() for path in tmp_path.iterdir())
    server.replies = [(400, json.dumps({"error_message": f"The api_key {KEY} is not registered."}))]
    with pytest.raises(dnsts.DownloadError, match="not registered.*refuses the key") as caught:
        server.fetch("fred", "DGS5")
    assert KEY not in str(caught.value)
    monkeypatch.delenv("FRED_API_KEY")
    assert len(server.fetch(offline=True).dates) == 2


@pytest.mark.parametrize(("reply", "cause"), [(403, "refuses the request"), ("stall", "timed out")])
def test_a_refusal_or_a_stall_is_not_blamed_on_the_series(server, reply, cause):
    server.replies = [reply]
    with pytest.raises(dnsts.DownloadError, match=f"{cause}.*FRED_API_KEY") as caught:
        server.fetch(max_wait=0.2)
    assert ("series' name" in str(caught.value), len(server.paths)) == (False, 1)


def test_the_waits_of_all_requests_together_are_bounded(server):
    server.replies = [429, FRED, 429, 429]
    with pytest.raises(dnsts.DownloadError, match="fewer requests"):
        server.fetch("fred", ["DGS10", "DGS5"], max_wait=15)
    assert server.waits == [7, 7]


def test_a_finished_treasury_year_is_not_downloaded_again(server):
    entry = "<feed><entry><p><NEW_DATE>{}-01-02T00:00:00</NEW_DATE><BC_1YEAR>1</BC_1YEAR></p></entry></feed>"
    year = dt.date.today().year
    server.replies = [entry.format(one) for one in (year - 2, year - 1, year, year)]
    for _ in range(2):
        server.fetch("treasury", start=year - 2, max_age_hours=1e-12)
    assert (server.paths.count(server.paths[0]), server.paths.count(server.paths[2])) == (1, 2)


def test_a_spread_is_refused_and_any_series_can_be_given_a_maturity(server):
    with pytest.raises(dnsts.InputError, match="BAA10Y is a spread.*BAA10Y=10Y"):
        server.fetch("fred", "BAA10Y")
    server.replies = [FRED.replace("DGS10", "DFF"), "KEY,TIME_PERIOD,OBS_VALUE\nFM.M.X,2020-01,0.5\n"]
    assert server.fetch("fred", ["DFF=1M"]).maturities.tolist() == [1]
    assert server.fetch("ecb", {"FM.M.X": 3}).yields[3].tolist() == [0.5]


def test_an_ecb_key_without_its_flow(server):
    key = "B.U2.EUR.4F.G_N_C.SV_C_YM.SR_10Y"
    server.replies = [f"KEY,TIME_PERIOD,OBS_VALUE\nYC.{key},2020-01-02,0.5\n"]
    server.fetch("ecb", key)
    assert server.paths[0].startswith(f"/service/data/YC/{key}?")
    with pytest.raises(dnsts.InputError, match="lacks its dataflow"):
        server.fetch("ecb", "M.U2.EUR.4F.BB.U2_10Y.YLD")


def test_the_federal_reserves_yields_and_parameters_come_from_one_download(server, run, tmp_path):
    server.replies = [
        "A note\n\nDate,BETA0,BETA1,BETA2,BETA3,TIPSY02,TIPSPY02,TAU1,TAU2\n2020-01-02,1,0,0,0,1,2,1,-999.99\n"
    ]
    assert server.fetch("fed", "tips").yields[24].tolist() == [1]
    (tmp_path / "p.csv").write_text(run("fetch", "fed", "tips", "--params", "--base-url", server.url)[1])
    assert dnsts.panel_from_params(tmp_path / "p.csv", [24]).yields[24].tolist() == [1]
    assert server.paths == ["/data/yield-curve-tables/feds200805.csv"]


def test_a_retry_may_be_asked_for_by_date_and_a_long_wait_is_reported(server):
    server.replies, server.retry_after = [429, FRED], formatdate(time.time() + 30, usegmt=True)
    server.fetch()
    assert server.waits == [pytest.approx(30, abs=5)]
    server.replies, server.retry_after = [429], "3600"
    with pytest.raises(dnsts.DownloadError, match="failed 1 time.*wait 3,600 seconds"):
        server.fetch("fred", "DGS5")


def test_a_certificate_error_is_named_and_not_retried(server, monkeypatch):
    contexts = []

    def refusing(request, timeout, context):
        contexts.append(context)
        raise URLError(ssl.SSLCertVerificationError("self-signed certificate"))

    monkeypatch.setattr("dnsts.io.downloads.downloader.urlopen", refusing)
    with pytest.raises(dnsts.DownloadError, match="certificate that this computer does not trust"):
        server.fetch()
    assert [type(context) for context in contexts] == [truststore.SSLContext]


@pytest.mark.parametrize("other", ["DFII10", "THREEFF10"])
def test_real_yields_and_forward_rates_stay_out_of_a_nominal_curve(server, other):
    with pytest.warns(dnsts.DataWarning, match=f"Left out {other}"):
        panel = server.fetch("fred", ["DGS10", other])
    assert server.paths == ["/graph/fredgraph.csv?id=DGS10"]
    assert "not endorsed or certified by the Federal Reserve Bank of St. Louis" in panel.history[0]
    server.replies = [FRED.replace("DGS10", other)]
    assert server.fetch("fred", other).maturities.tolist() == [120]
