"""Reloads, draining and what the daemon shows of itself."""
import json
import os
import random
import re
import signal
import socket
import subprocess
import time

import pytest

from harness import AHISHERS, BUILD, DEMO, MIB, SANITIZED, error, in_background, read_to_end, run, spans, wait_for


def test_a_reload_rebuilds_only_what_changed(start, home):
    (home / "w.txt").write_text("one")
    daemon = start(sets={"demo": DEMO, "w": {"files": ["w.txt"]}, "gone": DEMO})
    with daemon.client() as client:
        old = client.ask(stream="s", set="w", text="two o")
        (home / "w.txt").write_text("two\n# note")
        daemon.configure(sets={"demo": DEMO, "w": {"files": ["w.txt"]}})
        reply = daemon.ask(op="reload")
        assert [(s["name"], s["rebuilt"]) for s in reply["sets"]] == [("demo", False), ("w", True)]
        assert "looks like a comment" in reply["warnings"][0] and daemon.ask(op="stats")["builds"] == 4
        assert spans(client.ask(set="w", text="one two")) == [[0, 4, 7]]
        assert error(client.ask(set="gone", text=""))[0] == "unknown_set"
        rest = client.ask(stream="s", text="ne", final=True)
        assert spans(rest) == [[0, 4, 7]] and rest["version"] == old["version"] != reply["sets"][1]["version"]


@pytest.mark.parametrize(
    "change, words",
    [
        ({"workers": 2}, '"workers" needs a restart'),
        ({"listen": ["unix:x"]}, '"listen" needs a restart'),
        ({"state_dir": "s"}, '"state_dir" needs a restart'),
        ({"tokens": [{"file": "none"}]}, "none: cannot read it"),
        ({"default_set": "nope"}, "default_set"),
    ],
)
def test_a_bad_reload_changes_nothing(daemon, change, words):
    daemon.configure(sets={"demo": {"patterns": ["x"]}}, **change)
    code, message = error(daemon.ask(op="reload"))
    assert code == "invalid_config" and words in message
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: daemon.logged("reload failed") == 2)
    assert spans(daemon.ask(text="ahishers")) == AHISHERS and daemon.ask(op="stats")["failed_reloads"] == 2


def test_a_hundred_reloads_under_load(start, home):
    rng = random.Random(1)
    filler = "".join(f"{rng.getrandbits(64):x}\n" for _ in range(500 if SANITIZED else 10_000))
    (home / "w.txt").write_text(filler + "round-0.")
    daemon = start(sets={"w": {"files": ["w.txt"]}})
    text = " ".join(f"round-{n}." for n in range(101))
    seen = {}

    def check(*replies):
        (found,) = [m["pattern"] for reply in replies for m in reply["matches"]]
        assert {seen.setdefault(reply["version"], found) for reply in replies} == {found}

    with daemon.client() as single, daemon.client() as streaming:

        def stream():
            check(streaming.ask(stream="s", text=text[:500]), streaming.ask(stream="s", text=text[500:], final=True))

        with in_background(
            lambda: check(single.ask(text=text)),
            stream,
            lambda: check(daemon.http("POST", "/v1/sets/w/match", text)[1]),
        ) as rounds:
            wait_for(lambda: min(rounds) > 20)
            before = daemon.memory("RssAnon")
            for n in range(1, 101):
                (home / "w.txt").write_text(filler + f"round-{n}.")
                assert daemon.ask(op="reload")["sets"][0]["rebuilt"]
                assert daemon.ask(text=text)["matches"][0]["pattern"] == f"round-{n}."
    assert len(seen) > 20
    set_bytes = daemon.ask(op="sets")["sets"][0]["memory_bytes"]
    assert SANITIZED or daemon.memory("RssAnon") < before + 6 * MIB < 12 * set_bytes


@pytest.mark.plain_build
def test_an_old_version_is_freed_with_its_last_stream(start, home):
    (home / "w.txt").write_text("".join(f"{n * 7919 ** 5 % 10 ** 20}\n" for n in range(300_000)))
    daemon = start(sets={"w": {"files": ["w.txt"]}})
    with daemon.client() as client:
        client.ask(stream="s", text="a")
        (home / "w.txt").write_text("a")
        assert daemon.ask(op="reload")["ok"]
        held = daemon.memory()
        assert spans(client.ask(stream="s", text="a", final=True)) == []
        assert daemon.memory() < held - 30 * MIB


def test_sigterm_lets_work_finish(daemon):
    health = daemon.connection()
    health.request("GET", "/healthz")
    assert health.getresponse().read() == b'{"ok":true}\n'
    with daemon.client() as streaming, daemon.client() as idle, daemon.socket() as upload:
        streaming.ask(stream="s", text="ahis")
        upload.sendall(b"PUT /v1/sets/demo/count HTTP/1.1\r\nContent-Length: 8\r\n\r\nahis")
        daemon.process.send_signal(signal.SIGTERM)
        wait_for(lambda: daemon.logged("draining"))
        with pytest.raises(ConnectionRefusedError):
            daemon.socket()
        health.request("GET", "/healthz")
        assert health.getresponse().status == 503
        assert idle.lines.readline() == b""
        assert spans(streaming.ask(stream="s", text="hers", final=True)) == AHISHERS[1:]
        upload.sendall(b"hers")
        reply = read_to_end(upload)
        assert b"Connection: close" in reply and reply.endswith(b'"count":4}\n')
    assert daemon.process.wait(5) == 0 and not (daemon.directory / "matchd.sock").exists()


def test_a_drain_waits_for_a_reply_to_be_delivered(daemon):
    with daemon.client() as client:
        client.send(text="he" * 10_000)
        daemon.process.send_signal(signal.SIGTERM)
        time.sleep(1.6)
        client.send(op="ping")
        assert client.read()["count"] == 10_000


def test_sigterm_does_not_wait_for_a_load(start, home):
    os.mkfifo(home / "never")
    with subprocess.Popen([BUILD / "matchd", "--patterns", home / "never"]) as loading, open(home / "never", "w"):
        loading.terminate()
        assert loading.wait(10) == 0
    daemon = start(limits={"drain_seconds": 0.1})
    daemon.configure(sets={"a": {"files": ["never"]}})
    daemon.process.send_signal(signal.SIGHUP)
    with open(home / "never", "w"), daemon.socket() as upload:
        upload.sendall(b"PUT /v1/sets/demo/replace HTTP/1.0\r\nContent-Length: 99\r\n\r\nhis text")
        assert upload.recv(999).startswith(b"HTTP/1.1 200")
        daemon.stop(signal.SIGTERM)
        with pytest.raises(ConnectionResetError):
            read_to_end(upload)


@pytest.mark.parametrize("reload_first", [False, True])
def test_systemd_hears_nothing_after_stopping(start, home, reload_first):
    """The reload waits for a FIFO, so it ends during the drain whether or not it began before."""
    os.mkfifo(home / "slow")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(home / "notify"))
        daemon = start(env={"NOTIFY_SOCKET": home / "notify"}, state_dir="state")
        daemon.configure(sets={"demo": DEMO, "w": {"files": ["slow"]}})
        with daemon.admin() as admin:
            admin.ask(stream="s", text="an open stream keeps the drain going")
            if reload_first:
                admin.send(op="reload")
                wait_for(lambda: systemd.recv(4096).startswith(b"RELOADING=1"))
            daemon.process.send_signal(signal.SIGTERM)
            wait_for(lambda: systemd.recv(4096).startswith(b"STOPPING=1"))
            if not reload_first:
                admin.send(op="reload")
            (home / "slow").write_text("word")
            assert admin.read()["ok"] and admin.ask(op="put", set="new", patterns=["a"])["ok"]
        assert daemon.process.wait(10) == 0
        with pytest.raises(BlockingIOError):
            systemd.recv(4096, socket.MSG_DONTWAIT)


def test_draining_ends_after_drain_seconds(start):
    daemon = start(limits={"drain_seconds": 0.2})
    with daemon.client() as client:
        client.ask(stream="s", text="a")
        daemon.stop(signal.SIGTERM)
    assert daemon.logged("closing 1 connections")


def test_stats_and_metrics(daemon, client):
    client.ask(text="ahishers")
    client.ask(stream="s", op="count", text="he")
    client.ask(set="nope", text="private words")
    daemon.ask(op="reload")
    stats = client.ask(op="stats")
    assert stats["requests"]["match"] == {"ok": 1, "unknown_set": 1}
    assert (stats["streams"], stats["reloads"], stats["sets"][0]["bytes"], stats["sets"][0]["matches"]) == (1, 1, 10, 5)
    text = daemon.fetch("GET", "/metrics")[1].decode()
    assert run("promtool", "check", "metrics", input=text).stderr == ""
    for line in (
        'matchd_requests_total{op="match",outcome="unknown_set"} 1',
        'matchd_scanned_bytes_total{set="demo"} 10',
        'matchd_matches_total{set="demo"} 5',
        "matchd_streams 1",
        "matchd_reloads_total 1",
        'matchd_request_duration_seconds_bucket{le="+Inf"} 5',
        "matchd_request_duration_seconds_count 5",
    ):
        assert line + "\n" in text
    assert re.search(r'^matchd_set_memory_bytes{set="demo"} [1-9]', text, re.M) and re.search(
        "^matchd_connections [1-9]", text, re.M
    )
    assert not daemon.logged("private") and "private" not in json.dumps(stats) + text
