"""``case fetch`` against a server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gridrisk.cli.case import app
from gridrisk.errors import InputError
from gridrisk.io.cases import pglib, pglib_fetch
from gridrisk.io.cases.pglib_fetch import fetch_case
from gridrisk.io.cases.reading import read_case

CASE5 = (Path(__file__).parents[3] / "casefiles" / "case5.m").read_bytes()


class Handler(BaseHTTPRequestHandler):
    """Gives the server's next scripted answer: an HTTP status, or a way to go wrong."""

    def do_GET(self):
        self.server.paths.append(self.path)
        answer = self.server.answers.pop(0)
        if answer == "silent":
            self.server.finished.wait()
            return
        self.send_response(answer if isinstance(answer, int) else 200)
        self.send_header("Content-Length", str(len(CASE5)))
        self.end_headers()
        self.wfile.write({"cut": CASE5[:100], "altered": CASE5.upper()}.get(answer, CASE5))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.answers, server.finished = [], [], threading.Event()
        monkeypatch.setenv("GRIDRISK_PGLIB_URL", f"http://127.0.0.1:{server.server_port}/release/")
        monkeypatch.setenv("GRIDRISK_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(pglib_fetch, "PAUSES_S", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.finished.set()
        server.shutdown()


def test_a_case_is_downloaded_once_and_then_found_by_name(server, monkeypatch):
    monkeypatch.setattr(pglib, "_SHIPPED", {})
    monkeypatch.setattr(pglib, "find_spec", lambda name: None)
    server.answers = [200]
    printed = CliRunner().invoke(app, ["fetch", "case5_pjm"]).stdout
    assert Path(printed.strip()) == fetch_case("pglib_opf_case5_pjm.m")
    assert server.paths == ["/release/pglib_opf_case5_pjm.m"]
    assert read_case("case5_pjm").name == "pglib_opf_case5_pjm.m"

    Path(printed.strip()).write_bytes(CASE5[:-1])
    with pytest.raises(InputError, match="has been changed"):
        read_case("case5_pjm")
    server.answers = [200]
    assert fetch_case("case5_pjm").read_bytes() == CASE5


@pytest.mark.parametrize("trouble", [503, "cut", "altered"])
def test_passing_trouble_is_retried(server, trouble):
    server.answers = [trouble, trouble, 200]
    assert fetch_case("case5").read_bytes() == CASE5


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([404], "HTTP 404"),
        ([503] * 3, "HTTP 503, after 3 attempts"),
        (["cut"] * 3, "broke off"),
        (["altered"] * 3, "checksum"),
    ],
)
def test_a_failure_leaves_no_file(server, tmp_path, answers, message):
    server.answers = list(answers)
    with pytest.raises(InputError, match=message):
        fetch_case("case5")
    assert len(server.paths) == len(answers)
    assert not list(tmp_path.iterdir())


def test_a_silent_server_times_out(server, monkeypatch):
    monkeypatch.setattr(pglib_fetch, "TIMEOUT_S", 0.05)
    server.answers = ["silent"] * 3
    with pytest.raises(InputError, match="no answer came"):
        fetch_case("case5")


def test_an_endless_answer_is_cut_off(server, monkeypatch):
    monkeypatch.setattr(pglib_fetch, "MAX_BYTES", 100)
    server.answers = [200] * 3
    with pytest.raises(InputError, match="larger than any"):
        fetch_case("case5")


def test_offline_the_message_says_where_to_put_the_file(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(
        InputError, match=r"could not be reached.*offline, copy the file to .*5_pjm"
    ):
        fetch_case("case5")


def test_variants_live_in_folders_of_the_release(server):
    server.answers = [404]
    with pytest.raises(InputError):
        fetch_case("case14_ieee__api")
    assert server.paths == ["/release/api/pglib_opf_case14_ieee__api.m"]


def test_an_unknown_name_asks_the_server_nothing(server):
    with pytest.raises(InputError, match="nor the name of a case"):
        fetch_case("../case9")
    assert server.paths == []
