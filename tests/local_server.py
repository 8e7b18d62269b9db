"""A local server that plays back made-up replies, in place of the download services."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

import dnsts
from dnsts.io.downloads import downloader

FRED = "observation_date,DGS10\n2020-01-02,1.5\n2020-01-03,\n2020-01-06,0.00\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        reply = self.server.replies.pop(0) if len(self.server.replies) > 1 else self.server.replies[0]
        if reply == "stall":
            time.sleep(0.5)
            return
        status, text = reply if isinstance(reply, tuple) else (reply, "") if isinstance(reply, int) else (200, reply)
        body = (FRED if reply == "cut" else text).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body) + 9 * (reply == "cut")))
        if reply == 429:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    monkeypatch.setenv("DNSTS_CACHE", str(tmp_path))
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.replies, server.waits = [], [FRED], []
        server.retry_after = "7"
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.fetch = lambda *args, **options: dnsts.fetch_yields(
            *args or ("fred", "DGS10"), base_url=server.url, **options
        )
        monkeypatch.setattr(downloader, "time", SimpleNamespace(sleep=server.waits.append, monotonic=time.monotonic))
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
