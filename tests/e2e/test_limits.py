"""Every limit, and clients that misbehave."""
import contextlib
import json
import resource
import socket
import struct
import time

import pytest

from harness import AHISHERS, DEMO, MIB, SANITIZED, Client, error, read_to_end, spans, wait_for

NESTED = {"a": {"patterns": ["a" * n for n in range(1, 501)]}}


def is_closed(sock):
    """By the peer, whether or not all that it sent has been read."""
    established = 1
    return sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1)[0] != established


def peak_under(daemon, limit):
    return SANITIZED or daemon.memory("VmHWM") < limit


@pytest.mark.plain_build
def test_ten_thousand_connections_with_a_stream_each(daemon):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    if most < 10_200:
        pytest.skip("needs a hard limit of over 10,200 open files")
    before = daemon.memory()
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(daemon.client()) for _ in range(10_000)]
        for n, client in enumerate(clients):
            client.send(stream="s", text="." * (n % 500) + "ahis", units="chars")
        assert all(client.read()["count"] == 1 for client in clients)
        assert daemon.memory() - before <= 4096 * len(clients)
        for client in clients:
            client.send(stream="s", text="hers", final=True)
        for n, client in enumerate(clients):
            assert spans(client.read()) == [[i, start + n % 500, end + n % 500] for i, start, end in AHISHERS[1:]]


def test_half_a_billion_matches_that_are_never_read(start):
    daemon = start(sets=NESTED, workers=1)
    before = daemon.memory()
    with daemon.client() as greedy, daemon.client() as other:
        greedy.send(text="a" * 1_000_000)
        for _ in range(200):
            assert other.ask(text="aa")["count"] == 3
        assert not is_closed(greedy.sock)
    daemon.configure(limits={"stall_seconds": 1.5})
    assert daemon.ask(op="reload")["ok"]
    spent = daemon.cpu_seconds()
    with daemon.client() as greedy:
        greedy.send(text="a" * 1_000_000)
        wait_for(lambda: is_closed(greedy.sock), 20)
    assert peak_under(daemon, before + 8 * MIB) and daemon.cpu_seconds() - spent < 1 + 3 * SANITIZED


def test_a_long_scan_gives_way(start):
    daemon = start(sets=NESTED, workers=1)
    with daemon.client() as slow, daemon.client() as quick:
        slow.send(op="count", text="a" * 10_000_000, limit=10**15)
        wait_for(lambda: quick.ask(op="stats")["sets"][0]["bytes"])
        assert [quick.ask(text="aa")["count"] for _ in range(20)] == [3] * 20
        assert "ok" not in {k for k, v in quick.ask(op="stats")["requests"]["count"].items() if v}


def test_a_scan_ends_when_its_client_resets(start):
    daemon = start(sets=NESTED)
    with daemon.client() as client:
        client.send(op="count", text="a" * 30_000_000, limit=10**15)
        wait_for(lambda: daemon.ask(op="stats")["sets"][0]["bytes"])
        client.sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wait_for(lambda: daemon.ask(op="stats")["connections"] == 1, 10)


def test_half_sent_requests_are_charged_for_what_they_hold(start):
    daemon = start(limits={"max_buffered_bytes": 8 * MIB})
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(daemon.client()) for _ in range(100)]
        for client in clients:
            client.sock.sendall(b'{"text":"' + b"." * 20_000)
        wait_for(lambda: daemon.ask(op="stats")["buffered_bytes"] >= 2_000_000)
        assert [client.ask_raw(b'he"}').get("count") for client in clients] == [1] * 100


def test_a_slow_reader_is_not_stalled(start):
    daemon = start(sets=NESTED, limits={"stall_seconds": 2})
    with daemon.socket() as sock:
        sock.sendall(json.dumps({"text": "a" * 100_000}).encode() + b"\n")
        for _ in range(80):
            assert sock.recv(1 << 16)
            time.sleep(0.05)
        assert not is_closed(sock)


@pytest.mark.bulk
def test_clients_that_send_everything_before_they_read(daemon):
    text = "she sells " * 3_200_000
    assert daemon.fetch("POST", "/v1/sets/demo/replace", text)[1] == text.replace("she", "***").encode()
    assert daemon.http("POST", "/v1/count", {"text": text})[1]["count"] == 6_400_000
    replies = daemon.exchange(b"".join(b'{"id":%d,"text":"ahishers%s"}\n' % (n, b"." * 100) for n in range(100_000)))
    assert [(r["id"], r["count"]) for r in map(json.loads, replies.splitlines())] == [(n, 4) for n in range(100_000)]


@pytest.mark.parametrize(
    "make",
    [
        lambda: b'{"text":"' + b"a" * 70 * MIB + b'"}',
        lambda: b'{"text":' + b"[" * 100_000,
        lambda: b"[" * 100_000,
        lambda: b'{"labels":[' + b"{}," * 10 * MIB + b"{}]}",
        lambda: b"[" + b"{}," * 10 * MIB + b"{}]",
        lambda: b"{}" * 10 * MIB,
    ],
)
@pytest.mark.bulk
def test_too_large_can_be_read_and_the_next_request_works(daemon, client, make):
    client.ask(stream="s", text="ahis")
    assert error(client.ask_raw(make()))[0] == "too_large"
    assert spans(client.ask(stream="s", text="hers")) == AHISHERS[1:]
    for body in (make(), iter([make()])):
        status, reply = daemon.http("POST", "/v1/match", body)
        assert (status, error(reply)[0]) == (413, "too_large")
    assert peak_under(daemon, 200_000_000)


@pytest.mark.bulk
def test_an_admins_megabytes_of_objects_take_little_memory(start):
    daemon = start(state_dir="state")
    with daemon.admin() as admin:
        for patterns in (b"{}," * 10 * MIB + b"{}", b"[" + b"{}," * 5 * MIB + b"{}]"):
            assert error(admin.ask_raw(b'{"op":"put","set":"s","patterns":[%s]}' % patterns))[0] == "invalid_set"
    assert peak_under(daemon, 200_000_000)


def test_small_limits(start):
    daemon = start(limits={"max_request_bytes": 1000, "max_streams": 2})
    with daemon.client() as client:
        assert [client.ask_raw(b'{"text":"%s"}' % (b"a" * n))["ok"] for n in (989, 990, 5)] == [True, False, True]
        assert [client.ask(stream=name, text="")["ok"] for name in "aba"] == [True] * 3
        assert error(client.ask(stream="c", text=""))[0] == "too_large"
        assert client.ask(stream="a", final=True)["ok"] and client.ask(stream="c", text="")["ok"]
    assert daemon.http("POST", "/v1/sets/demo/count", "he" * 5000)[1]["count"] == 5000
    assert daemon.http("GET", "/v1/match?text=" + "a" * 70_000)[0] == 431


def test_a_byte_at_a_time(start):
    """A request that has begun is not idle, but its bytes earn it no more than stall_seconds."""

    def trickle():
        with contextlib.suppress(OSError):
            endless.sendall(b"G")
        time.sleep(0.1)

    daemon = start(limits={"stall_seconds": 5, "idle_seconds": 2})
    with daemon.client() as patient, daemon.socket() as endless, daemon.socket() as idle:
        patient.sock.sendall(b'{"text":"he')
        wait_for(lambda: trickle() or is_closed(idle))
        for byte in b'"}\n':
            trickle()
            patient.sock.sendall(bytes([byte]))
        assert patient.read()["count"] == 1 and not is_closed(endless)
        wait_for(lambda: trickle() or is_closed(endless), 15)


def test_a_disconnect_or_reset_at_every_stage(start):
    daemon = start(sets={"demo": DEMO, **NESTED}, default_set="demo", state_dir="state")
    before = daemon.descriptors()
    conversations = [
        b'{"stream":"s","text":"ahis"}\n{"op":"replace","text":"she"}\n',
        b"PUT /v1/sets/demo/match?format=lines HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nshe\r\n0\r\n\r\n",
        b'POST /v1/match HTTP/1.1\r\nContent-Length: 13\r\n\r\n{"text":"he"}',
    ]
    stages = [whole[:cut] for whole in conversations for cut in range(len(whole) + 1)]
    for data in stages + [json.dumps({"set": "a", "text": "a" * 50_000}).encode() + b"\n"]:
        for reset in (0, 1):
            with daemon.socket() as sock:
                sock.sendall(data)
                daemon.ask(op="ping")
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", reset, 0))
    for request in ({"op": "reload"}, {"op": "put", "set": "left", "patterns": ["x"]}):
        with daemon.admin() as admin:
            admin.send(**request)
    wait_for(lambda: daemon.ask(set="left", text="x")["ok"] and daemon.descriptors() <= before + 1)
    wait_for(lambda: [daemon.ask(op="stats")[key] for key in ("connections", "streams", "buffered_bytes")] == [1, 0, 0])


@pytest.mark.plain_build
def test_with_no_descriptors_left_it_waits_and_recovers(daemon, client):
    client.ask(op="ping")
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (daemon.descriptors() + 5,) * 2)
    waiting = [daemon.client() for _ in range(20)]
    wait_for(lambda: daemon.logged("cannot accept"))
    before = daemon.cpu_seconds()
    time.sleep(1)
    assert daemon.cpu_seconds() - before < 0.2 and daemon.logged("cannot accept") == 1 and client.ask(op="ping")["ok"]
    for queued in waiting:
        with queued:
            assert queued.ask(text="he")["count"] == 1


def test_max_connections(start):
    daemon = start(limits={"max_connections": 3})
    held = [daemon.client() for _ in range(3)]
    assert all(client.ask(op="ping")["ok"] for client in held)
    status, reply = daemon.http("GET", "/v1/ping")
    assert (status, error(reply)[0]) == (503, "overloaded")
    with daemon.client() as talking, daemon.socket() as silent:
        assert error(talking.ask(op="ping"))[0] == error(json.loads(read_to_end(silent)))[0] == "overloaded"
    assert daemon.ask(op="reload")["ok"]
    held.pop().close()
    wait_for(lambda: daemon.http("GET", "/v1/ping")[0] == 200)


def test_max_buffered_bytes_drops_those_that_hold_most(start):
    daemon = start(limits={"max_buffered_bytes": 24 * MIB})
    with daemon.client() as modest, daemon.client() as hog, daemon.socket() as web:
        modest.ask(stream="s", text="ahis")
        modest.sock.sendall(b'{"stream":"s","text":"hers')
        hog.sock.sendall(b'{"text":"' + b"a" * 15 * MIB)
        wait_for(lambda: daemon.ask(op="stats")["buffered_bytes"] > 15 * MIB)
        web.sendall(b"POST /v1/match HTTP/1.1\r\nContent-Length: 50000000\r\n\r\n" + b"a" * 9 * MIB)
        assert error(hog.read())[0] == "overloaded" and hog.lines.readline() == b""
        web.sendall(b"a" * 20 * MIB)
        assert read_to_end(web).startswith(b"HTTP/1.1 503")
        assert spans(modest.ask_raw(b'"}')) == AHISHERS[1:]


def test_replies_before_an_eviction_are_delivered(start):
    daemon = start(limits={"max_buffered_bytes": MIB})
    with daemon.client() as hog:
        hog.sock.sendall(b"".join(b'{"stream":"%01000d","text":"he"}\n' % n for n in range(1024)))
        replies = [json.loads(line) for line in hog.lines]
    assert [reply.get("count") for reply in replies[:-1]] == [1] * (len(replies) - 1)
    assert error(replies[-1])[0] == "overloaded"


def test_streams_count_as_buffered_bytes(start):
    with start(limits={"max_buffered_bytes": 2 * MIB}).socket() as sock:
        client = Client(sock)
        for n in range(100):
            reply = client.ask(op="replace", stream=str(n), text="", **{"with": "x" * 100_000})
            if not reply["ok"]:
                break
        assert error(reply)[0] == "overloaded" and 2 < n < 25
