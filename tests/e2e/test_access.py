"""Tokens, roles and TLS."""
import http.client
import json
import os
import ssl

import pytest

from harness import AHISHERS, BUILD, DEMO, Client, error, make_certificate, read_to_end, run, spans, wait_for

TOKENS = [
    {"file": "admin", "role": "admin"},
    {"file": "app", "role": "match", "sets": ["demo"]},
    {"file": "editor", "role": "admin", "sets": ["own"]},
]


@pytest.fixture
def guarded(start, home):
    for token in TOKENS:
        (home / token["file"]).write_text(f"secret-{token['file']}\n")
    return start(tokens=TOKENS, state_dir="state", sets={"demo": DEMO, "hidden": DEMO})


def outcome(reply):
    return "ok" if reply["ok"] else reply["error"]["code"]


def test_who_may_do_what(guarded):
    requests = [
        {"op": "ping"},
        {"op": "match", "set": "demo", "text": ""},
        {"op": "patterns", "set": "hidden"},
        {"op": "put", "set": "own", "patterns": []},
        {"op": "put", "set": "other", "patterns": []},
        {"op": "reload"},
    ]
    no, off = "unauthorized", "forbidden"
    for token, expected in [
        (None, ["ok", no, no, no, no, no]),
        ("wrong", ["ok", no, no, no, no, no]),
        ("secret-app", ["ok", "ok", off, off, off, off]),
        ("secret-editor", ["ok", off, off, "ok", off, off]),
        ("secret-admin", ["ok"] * 6),
    ]:
        with guarded.client() as client:
            if token:
                assert outcome(client.ask(op="auth", token=token)) == (no if token == "wrong" else "ok")
            assert [outcome(client.ask(**r)) for r in requests] == expected, token
        assert [outcome(guarded.http("POST", f"/v1/{r['op']}", r, token)[1]) for r in requests] == expected, token
    assert [outcome(guarded.ask(**r)) for r in requests] == ["ok"] * 6
    assert [guarded.fetch("GET", path)[0].status for path in ("/healthz", "/", "/openapi.json", "/metrics")] == [
        200,
        200,
        200,
        401,
    ]
    assert not guarded.logged("secret")


def test_a_limited_token_sees_only_its_sets(guarded):
    guarded.configure(default_set="hidden")
    guarded.ask(op="reload")
    for path in ("/v1/sets", "/v1/stats", "/metrics", "/v1/match?text=a"):
        body = guarded.fetch("GET", path, token="secret-app")[1]
        assert b"demo" in body and b"hidden" not in body
    assert guarded.http("GET", "/v1/sets/hiden", token="secret-app")[0] == 403


def test_a_token_lasts_for_one_http_request(guarded):
    connection = guarded.connection()
    for headers, status in (({"Authorization": "Bearer secret-app"}, 200), ({}, 401)):
        connection.request("GET", "/v1/sets", headers=headers)
        response = connection.getresponse()
        challenge = None if headers else 'Bearer realm="matchd"'
        assert (response.status, response.getheader("WWW-Authenticate")) == (status, challenge)
        response.read()


def test_tokens_reload(guarded, home):
    with guarded.client() as client:
        client.ask(op="auth", token="secret-app")
        assert client.ask(stream="s", text="a")["ok"]
        (home / "app").write_text("newer")
        guarded.ask(op="reload")
        assert outcome(client.ask(stream="s", text="a")) == "unauthorized"
        assert (
            client.ask(op="auth", token="newer")["role"] == "match" and client.ask(stream="s", text="a")["offset"] == 2
        )
    guarded.configure(allow_anonymous=True)
    guarded.ask(op="reload")
    assert [guarded.http("GET", "/v1/sets/hidden")[0], guarded.http("POST", "/v1/reload")[0]] == [200, 401]


def test_an_upload_ends_with_its_token(guarded, home):
    with guarded.socket() as sock:
        sock.sendall(b"PUT /v1/sets/demo/match?format=lines HTTP/1.1\r\nAuthorization: Bearer secret-app\r\n")
        sock.sendall(b"Content-Length: 99\r\n\r\nhis ")
        assert b'"his"' in sock.recv(999)
        (home / "app").write_text("newer")
        guarded.ask(op="reload")
        sock.sendall(b"she ")
        rest = read_to_end(sock)
    assert b"unauthorized" in rest and b'"she"' not in rest
    assert outcome(guarded.ask(op="auth", token="secret-app")) == "unauthorized"


def test_loopback_alone_is_not_admin(client):
    assert error(client.ask(op="reload"))[0] == "forbidden"


def test_rights_are_checked_before_a_body_is_taken(guarded):
    for target, token, status in (
        ("POST /v1/match", "none", b"401"),
        ("PUT /v1/sets/own", "secret-app", b"403"),
        ("PUT /v1/sets/other", "secret-editor", b"403"),
        ("POST /v1/ping", "none", b"413"),
    ):
        with guarded.socket() as sock:
            sock.sendall(
                f"{target} HTTP/1.1\r\nAuthorization: Bearer {token}\r\nContent-Length: 60000000\r\n\r\n".encode()
            )
            assert read_to_end(sock).split()[1] == status
    with guarded.client() as client:
        client.sock.sendall(b'{"text":"' + b"a" * 100_000)
        assert error(client.read())[0] == "unauthorized"
        assert client.ask_raw(b'"}\n{"op":"ping"}')["ok"]


def test_listening_beyond_loopback_needs_tokens(home):
    (home / "t").write_text("secret")
    for keys, status in (({}, 1), ({"allow_anonymous": True}, 0), ({"tokens": [{"file": "t"}]}, 0)):
        for address in ("0.0.0.0:7411", "[::]:7411"):
            (home / "c.json").write_text(json.dumps({"listen": [address], **keys}))
            assert run(BUILD / "matchd", "--check", "-c", home / "c.json", check=False).returncode == status


def start_tls(start, home, **more):
    make_certificate(home, "server")
    tls = {"certificate": "server.pem", "key": "server.key", **more}
    return start(listen=[{"address": "127.0.0.1:0", "tls": tls}, "unix:matchd.sock"])


def secure_client(daemon, context):
    return Client(context.wrap_socket(daemon.socket(), server_hostname="127.0.0.1"))


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_both_protocols_over_tls(start, home, version):
    daemon = start_tls(start, home)
    context = ssl.create_default_context(cafile=home / "server.pem")
    context.maximum_version = version
    with secure_client(daemon, context) as client:
        assert spans(client.ask(text="ahishers")) == AHISHERS
        client.sock.sendall((json.dumps({"text": "she " * 5000}) + "\n").encode() * 40)
        assert [client.read()["count"] for _ in range(40)] == [10_000] * 40
    connection = http.client.HTTPSConnection("127.0.0.1", daemon.port, context=context)
    connection.request("POST", "/v1/sets/demo/replace", "she " * 3_000_000)
    assert connection.getresponse().read() == b"*** " * 3_000_000


def test_replies_follow_the_clients_close_notify(start, home):
    daemon = start_tls(start, home)
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    tls = ssl.create_default_context(cafile=home / "server.pem").wrap_bio(
        incoming, outgoing, server_hostname="127.0.0.1"
    )
    with daemon.socket() as sock:
        while not tls.version():
            try:
                tls.do_handshake()
            except ssl.SSLWantReadError:
                sock.sendall(outgoing.read())
                incoming.write(sock.recv(1 << 16))
        tls.write(b'{"text":"ahishers"}')
        with pytest.raises(ssl.SSLWantReadError):
            tls.unwrap()
        sock.sendall(outgoing.read())
        incoming.write(read_to_end(sock))
    assert spans(json.loads(tls.read(9999))) == AHISHERS
    with pytest.raises(ssl.SSLZeroReturnError):
        tls.read(1)


def test_half_a_tls_record_stalls(start, home):
    daemon = start_tls(start, home)
    daemon.configure(limits={"stall_seconds": 0.5})
    daemon.ask(op="reload")
    with secure_client(daemon, ssl.create_default_context(cafile=home / "server.pem")) as client:
        assert client.ask(op="ping")["ok"]
        os.write(client.sock.fileno(), b"\x17\x03\x03\x10\x00half")
        wait_for(lambda: daemon.ask(op="stats")["connections"] == 1, 10)


def test_old_tls_and_plain_text_are_turned_away(start, home):
    daemon = start_tls(start, home)
    old = run(
        "openssl",
        "s_client",
        "-connect",
        f"127.0.0.1:{daemon.port}",
        "-tls1_1",
        "-cipher",
        "DEFAULT@SECLEVEL=0",
        input="",
        check=False,
    )
    assert "alert protocol version" in old.stderr
    assert run("curl", "-sS", f"{daemon.url}/healthz", check=False).returncode != 0


def test_client_certificates_and_their_reload(start, home):
    make_certificate(home, "client")
    daemon = start_tls(start, home, client_ca="client.pem")

    def ping(certificate):
        context = ssl.create_default_context(cafile=home / "server.pem")
        if certificate:
            context.load_cert_chain(home / f"{certificate}.pem", home / f"{certificate}.key")
        with secure_client(daemon, context) as client:
            return client.ask(op="ping")["ok"]

    assert ping("client")
    for wrong in (None, "server"):
        with pytest.raises((OSError, json.JSONDecodeError)):
            ping(wrong)
    (home / "server.key").write_bytes((home / "client.key").read_bytes())
    assert "server.key: expected the certificate's private key" in error(daemon.ask(op="reload"))[1] and ping("client")
    make_certificate(home, "server")
    with pytest.raises(ssl.SSLCertVerificationError):
        ping("client")
    assert daemon.ask(op="reload")["ok"] and ping("client")
