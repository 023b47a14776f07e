"""``case fetch`` against a server on loopback."""

import os
import shutil
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests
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
    for name in list(os.environ):
        if name.upper().endswith(("_PROXY", "_CA_BUNDLE")):
            monkeypatch.delenv(name)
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


@pytest.fixture
def proxied(server, monkeypatch):
    """The host and port of the server, which the proxy variables no longer leave out."""
    monkeypatch.delenv("no_proxy")
    return f"127.0.0.1:{server.server_port}"


@pytest.fixture
def certificate(server, tmp_path_factory, monkeypatch):
    """Turns the server to HTTPS, with a certificate that it signs itself."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    public, key = (tmp_path_factory.mktemp("tls") / name for name in ("public.pem", "key.pem"))
    request = "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext"
    words = *request.split(), "subjectAltName=IP:127.0.0.1", "-out", public, "-keyout", key
    subprocess.run(words, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(public, key)
    accept = server.get_request

    def accept_securely():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    server.get_request = accept_securely
    monkeypatch.setenv("GRIDRISK_PGLIB_URL", f"https://127.0.0.1:{server.server_port}")
    return public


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


@pytest.mark.parametrize("address", ["mirror", "ftp://127.0.0.1", "http://:80", "http://[::1"])
def test_a_bad_mirror_is_named_even_beside_a_proxy(proxied, monkeypatch, address):
    monkeypatch.setenv("all_proxy", f"http://{proxied}")
    monkeypatch.setenv("GRIDRISK_PGLIB_URL", address)
    with pytest.raises(InputError, match="Correct GRIDRISK_PGLIB_URL"):
        fetch_case("case5")


@pytest.mark.parametrize("variable", ["ALL_PROXY", "http_proxy"])
def test_a_socks_proxy_without_its_package_is_named(proxied, monkeypatch, variable):
    def missing(*args, **kwargs):
        raise requests.exceptions.InvalidSchema("Missing dependencies for SOCKS support.")

    if isinstance(requests.adapters.SOCKSProxyManager, type):  # PySocks is installed.
        monkeypatch.setattr(requests.adapters, "SOCKSProxyManager", missing)
    monkeypatch.setenv(variable, f"socks5://planner:secret@{proxied}")
    with pytest.raises(InputError, match=f"(?i)^{variable}: is a SOCKS proxy.*PySocks") as caught:
        fetch_case("case5")
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("address", ["gopher://{}", "http://{}x"])
def test_a_malformed_proxy_is_named(proxied, monkeypatch, address):
    monkeypatch.setenv("http_proxy", address.format(proxied))
    with pytest.raises(InputError, match=r"^http_proxy: is not the address of a proxy"):
        fetch_case("case5")


def test_a_proxy_that_is_down_is_named(server, proxied, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{proxied}")
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match=r"the proxy could not be reached.* and http_proxy;"):
        fetch_case("case5")


@pytest.mark.parametrize("variable", ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
@pytest.mark.parametrize(("text", "cause"), [(None, "No such file"), ("hello", "no PEM")])
def test_an_unusable_bundle_is_named_at_once(server, tmp_path, monkeypatch, variable, text, cause):
    bundle, reports = tmp_path / "company.pem", []
    if text:
        bundle.write_text(text)
    monkeypatch.setenv(variable, str(bundle))
    monkeypatch.setenv("GRIDRISK_PGLIB_URL", f"https://127.0.0.1:{server.server_port}")
    with pytest.raises(InputError, match=rf"company\.pem: .*{cause}.*unset {variable}"):
        fetch_case("case5", reports.append)
    assert len(reports) == 1


def test_the_mend_for_an_unknown_certificate_works(server, certificate, monkeypatch):
    server.answers = [200]
    with pytest.raises(InputError, match=r"could not be verified.*set REQUESTS_CA_BUNDLE"):
        fetch_case("case5")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    assert fetch_case("case5").read_bytes() == CASE5
