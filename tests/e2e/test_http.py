"""HTTP/1.1: routes, uploads and framing."""
import json
import socket

import pytest

from harness import AHISHERS, MIB, ROOT, error, read_to_end, run, spans


def curl(*arguments, **options):
    return run("curl", "-sS", "--fail-with-body", *arguments, **options).stdout


def test_curl_as_people_use_it(daemon, home):
    (home / "text").write_text("ahishers")
    upload = f"{daemon.url}/v1/sets/demo/match"
    for arguments in (
        [f"{daemon.url}/v1/match?set=demo&text=ahis%68ers"],
        ["-T", home / "text", upload],
        ["-d", '{"text":\n"ahishers"}', f"{daemon.url}/v1/match"],
        ["--http2", "-d", "ahishers", upload],
        ["--http1.0", "--data-binary", f"@{home}/text", upload],
        ["-T", "-", upload],
    ):
        assert spans(json.loads(curl(*arguments, input="ahishers"))) == AHISHERS
    assert spans(json.loads(curl(f"{daemon.url}/v1/match?text=a+he&words&limit=1"))) == [[0, 2, 4]]
    assert curl("-d", "ahishers!", f"{daemon.url}/v1/sets/demo/replace?with=%23") == "a#!"


def test_one_connection_outlasts_errors(daemon):
    connection = daemon.connection()
    connection.connect()
    sock = connection.sock
    for method, path, body, status, code in [
        ("POST", "/v1/match", "{", 400, "bad_json"),
        ("GET", "/nope", None, 404, "unknown_op"),
        ("POST", "/v1/sets/nope/match", "x" * 100_000, 404, "unknown_set"),
        ("GET", "/v1/put", None, 405, "bad_request"),
        ("POST", "/v1/match", '{"stream":"a","text":""}', 400, "bad_request"),
        ("POST", "/v1/auth", "{}", 404, "unknown_op"),
        ("POST", "/v1/match", '{"op":"count","text":""}', 400, "bad_request"),
        ("POST", "/v1/reload", "", 403, "forbidden"),
        ("GET", "/v1/match?text=%zz", None, 400, "bad_request"),
        ("GET", "/v1/match?text=%ff", None, 400, "bad_request"),
        ("PUT", "/v1/sets/demo/match?text=a", "a", 400, "bad_request"),
        ("GET", "/v1/sets/demo/x", None, 404, "unknown_op"),
        ("GET", "/v1/sets/demo/match", None, 405, "bad_request"),
        ("GET", "/v1/sets/%", None, 400, "bad_request"),
    ]:
        connection.request(method, path, body)
        response = connection.getresponse()
        assert (response.status, error(json.load(response))[0]) == (status, code), path
        assert bool(response.getheader("Allow")) == (status == 405)
    connection.request("HEAD", "/healthz")
    assert connection.getresponse().read() == b""
    connection.request("GET", "/v1/sets/demo")
    assert json.load(connection.getresponse())["patterns"] == 4 and connection.sock is sock


def test_pipelining_chunks_and_half_close(daemon):
    chunked = b"Transfer-Encoding: chunked\r\n\r\n"
    replies = daemon.exchange(
        b"POST /v1/sets/demo/match?format=compact HTTP/1.1\r\n"
        + chunked
        + b"4;x=y\r\nahis\r\n4\r\nhers\r\n0\r\nA: b\r\n\r\n"
        b"\r\nPOST /v1/match?format=compact HTTP/1.1\r\n" + chunked + b'9\r\n{"text":"\r\nA\r\nahishers"}\r\n0\r\n\r\n'
        b"GET http://localhost/v1/match?text=ahishers&format=compact HTTP/1.0\n\n"
    )
    assert replies.count(b"[[3,1,4],[1,3,6],[0,4,6],[2,4,8]]") == replies.count(b"HTTP/1.1 200") == 3


def test_continue_is_sent_only_if_the_body_is_wanted(daemon):
    for name, answer in (("demo", b"HTTP/1.1 100 Continue\r\n\r\n"), ("nope", b"HTTP/1.1 404")):
        with daemon.socket() as sock:
            sock.sendall(
                f"PUT /v1/sets/{name}/count HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n".encode()
            )
            assert sock.recv(999).startswith(answer)


def test_lines_arrive_while_the_upload_goes_on(daemon):
    connection = daemon.connection()
    connection.putrequest("POST", "/v1/sets/demo/match?format=lines&id=7")
    connection.putheader("Content-Length", "6")
    connection.endheaders(b"ahis")
    response = connection.getresponse()
    assert json.loads(response.readline()) == {"pattern": "his", "index": 3, "start": 1, "end": 4}
    connection.send(b"he")
    *rest, closing = map(json.loads, response.read().splitlines())
    assert (len(rest), closing["ok"], closing["count"], closing["id"]) == (2, True, 3, "7")


@pytest.mark.parametrize("route", ["match?format=lines", "replace"])
def test_a_failure_after_the_reply_began_is_not_a_success(daemon, route):
    with daemon.socket() as sock:
        sock.sendall(
            f"POST /v1/sets/demo/{route} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nhis x\r\n".encode()
        )
        assert sock.recv(999).startswith(b"HTTP/1.1 200")
        sock.sendall(b"nonsense\r\n")
        rest = read_to_end(sock)
    assert not rest.endswith(b"0\r\n\r\n") and (b'"ok":false' in rest) == ("lines" in route)


@pytest.mark.parametrize(
    "framing",
    [
        "Content-Length: 1\r\nContent-Length: 1\r\n\r\na",
        "Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n",
        "Content-Length: +1\r\n\r\na",
        "Content-Length: 0x1\r\n\r\na",
        "Content-Length : 1\r\n\r\na",
        "Content-Length: 1, 1\r\n\r\na",
        "Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n",
        "A: b\r\n Content-Length: 1\r\n\r\n",
        "A: b\rContent-Length: 1\r\n\r\n",
        "Transfer-Encoding: chunked\r\n\r\n1\r\nab\r\n0\r\n\r\n",
        "Transfer-Encoding: chunked\r\n\r\n0x1\r\na\r\n0\r\n\r\n",
        "Transfer-Encoding: chunked\r\n\r\n1\na\n0\n\n",
        "Transfer-Encoding: chunked\r\n\r\n-1\r\n",
    ],
)
def test_ambiguous_framing_is_refused_and_closed(daemon, framing):
    with daemon.socket() as sock:
        sock.sendall(f"POST /v1/sets/demo/match HTTP/1.1\r\n{framing}GET /healthz HTTP/1.1\r\n\r\n".encode())
        reply = read_to_end(sock)
    assert reply.startswith(b"HTTP/1.1 400") and reply.count(b"HTTP/1.1 ") == 1


def test_http_1_0_on_a_unix_socket_gets_a_length(daemon):
    for length, start in ((300_000, b"HTTP/1.1 200"), (300_001, b"HTTP/1.1 400")):
        with daemon.admin() as client:
            client.sock.sendall(b"PUT /v1/sets/demo/replace HTTP/1.0\r\nContent-Length: %d\r\n\r\n" % length)
            client.sock.sendall(b"he " * 100_000)
            client.sock.shutdown(socket.SHUT_WR)
            reply = read_to_end(client.sock)
        assert reply.startswith(start) and b"Content-Length" in reply


def test_what_cannot_be_matched_rightly_is_refused(daemon):
    upload = b"POST /v1/sets/demo/match HTTP/1.1\r\n"
    assert b"uncompressed" in daemon.exchange(upload + b"Content-Encoding: gzip\r\nContent-Length: 1\r\n\r\na")
    assert b"ended before the body" in daemon.exchange(upload + b"Content-Length: 9\r\n\r\nhe")
    assert b"ended before the headers" in daemon.exchange(upload)
    assert b"JSON object" in daemon.exchange(b"PING\r\n")


@pytest.mark.parametrize("version", ["--http1.1", "--http1.0"])
def test_a_long_reply_arrives_whole(daemon, home, version):
    (home / "text").write_text("she " * 200_000)
    reply = json.loads(curl(version, "-T", home / "text", f"{daemon.url}/v1/sets/demo/match?format=compact"))
    assert reply["count"] == len(reply["matches"]) == 400_000 and reply["matches"][-1] == [0, 799_997, 799_999]


@pytest.mark.plain_build
def test_a_dictionary_against_a_thousand_words(start, home):
    run(ROOT / "tests/bench/make-workloads", home, "words-1k")
    daemon = start(sets={"w": {"files": ["words-1k.pat"]}})
    reply = json.loads(curl("-T", home / "words-1k.txt", f"{daemon.url}/v1/sets/w/match"))
    assert reply["count"] == len(reply["matches"]) == 18_293


@pytest.mark.plain_build
def test_a_2_gb_upload_takes_little_memory(daemon):
    before, block = daemon.memory(), b"she".ljust(MIB, b".")
    with daemon.socket() as sock:
        sock.sendall(b"PUT /v1/sets/demo/match HTTP/1.0\r\nContent-Length: %d\r\n\r\n" % (2100 * MIB))
        for _ in range(2100):
            sock.sendall(block)
        sock.shutdown(socket.SHUT_WR)
        reply = json.loads(read_to_end(sock).split(b"\r\n\r\n")[1])
    assert reply["count"] == 4200 and reply["matches"][-1]["end"] == 2099 * MIB + 3
    assert daemon.memory("VmHWM") - before < 16_000_000
