"""Starting and stopping the server, and who may call it."""

import signal
import socket
import ssl
import subprocess
import sys

import pytest
import trustme

from graphkin import InvalidInput, PermissionDenied, Unavailable
from graphkin.cli import app
from graphkin.ui.guard import Access
from tests.support.page import Ui

KEY = "a-key-for-reading-only"


def test_a_file_is_served_with_keys_and_tls_and_its_queries_are_read_alike(tmp_path):
    (tmp_path / "salts.smi").write_text("CC(=O)[O-].[Na+] acetate\n")
    (tmp_path / "keys").write_text(f"read {KEY}\n")
    authority, tls, pem = trustme.CA(), ssl.create_default_context(), tmp_path / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.configure_trust(tls)
    options = ["--standardize", "--api-keys", "keys", "--tls-cert", pem, "--tls-key", pem]
    with Ui("salts.smi", *options, tls=tls, cwd=tmp_path) as ui:
        assert ui.status("/") == 200
        for name in ("about", "collection", "graphs", "preview", "search", "hits", "stop", "download", "cluster"):
            assert "API key" in ui.call(name, 401)
        assert "API key" in ui.call("about", 401, {"Authorization": f"Bearer {KEY}x"})
        key, query = {"Authorization": f"Bearer {KEY}"}, {"kind": "smiles", "text": "CC(=O)[O-].[K+]", "search": "ged"}
        assert ui.call("about", 200, key)["collections"] == [{"name": "default", "count": 1}]
        assert ui.call("preview", 200, key, collection="default", **query)["size"] == "4 atoms"
        assert ui.stop(signal.SIGINT) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--host", "0.0.0.0"], "give --api-keys, or accept that with --insecure"),
        (["--allow-host", "https://search.example"], "a name alone"),
        (["--api-keys", "absent"], "the API keys cannot be read"),
        (["--tls-cert", "absent"], "go together"),
        (["--tls-cert", __file__, "--tls-key", __file__], "not a certificate and its key"),
        (["--wildcards"], "takes its queries from the page"),
        (["--sheet", "one"], "--sheet is for a TARGET that is a file"),
    ],
)
def test_bad_options_are_refused(folder, arguments, cause):
    with pytest.raises(InvalidInput, match=cause):
        app(["ui", str(folder), "--port", "0", *arguments], standalone_mode=False)


def test_a_port_that_is_taken_is_named(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(Unavailable, match=f"cannot listen on 127.0.0.1:{port}"):
            app(["ui", str(folder), "--port", str(port)], standalone_mode=False)


def test_beyond_loopback_any_address_is_a_host_but_not_any_name():
    access = Access("0.0.0.0", ["search.example"], None, is_insecure=True)
    for host in ("192.0.2.1:7470", "[2001:db8::1]", "search.example", "localhost"):
        access.check_host(host)
    with pytest.raises(PermissionDenied, match="does not answer to the host"):
        access.check_host("other.example")


def test_only_this_command_needs_the_extra(folder):
    program = "import sys; sys.modules.update(starlette=None, uvicorn=None); from graphkin.cli import main; main()"
    ended = subprocess.run([sys.executable, "-c", program, "ui", folder], capture_output=True, text=True)
    assert ended.returncode == 2
    assert "the page needs starlette and uvicorn" in ended.stderr
    assert "extra `ui`" in ended.stderr
