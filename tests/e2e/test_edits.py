"""Sets made through the API, and the store that keeps them."""
import contextlib
import itertools
import json
import os
import random
import resource
import shutil
import time

import pytest

from harness import BUILD, ROOT, error, in_background, run, spans, wait_for


def patterns_of(daemon, name):
    return [p["pattern"] for p in daemon.ask(op="patterns", set=name, limit=10**6)["patterns"]]


@pytest.fixture
def daemon(start):
    return start(state_dir="state")


def test_put_add_remove_delete(daemon, start):
    put = daemon.ask(
        op="put",
        set="s",
        id=1,
        case="ascii",
        words=True,
        mode="longest",
        allow=["no cat"],
        patterns=["cat", {"pattern": "cat", "label": "x"}, {"pattern": "dog", "label": "x", "replacement": "D"}],
    )
    assert put == {"ok": True, "id": 1, "set": "s", "version": put["version"], "patterns": 3}
    assert daemon.ask(op="replace", set="s", text="CAT dogs Dog no cat")["text"] == "*** dogs D no cat"
    added = daemon.ask(op="add", set="s", patterns=["cat", "eel"], if_version=put["version"])
    assert (added["added"], added["patterns"]) == (1, 4) and daemon.ask(set="s", text="")["version"] == added["version"]
    assert daemon.ask(op="remove", set="s", patterns=["eel", "absent"])["version"] == put["version"]
    assert daemon.ask(op="remove", set="s", patterns=[{"pattern": "dog", "label": "y"}])["removed"] == 0
    assert daemon.ask(op="remove", set="s", patterns=["cat"])["removed"] == 2
    daemon.ask(op="put", set="gone", patterns=[])
    assert daemon.ask(op="delete", set="gone") == {"ok": True, "set": "gone"}
    assert daemon.ask(op="reload")["ok"]
    before = daemon.ask(op="sets")
    assert [(s["name"], s["source"]) for s in before["sets"]] == [("demo", "config"), ("s", "api")]
    daemon.kill()
    assert start(state_dir="state").ask(op="sets") == before


def test_a_refused_edit_changes_nothing(daemon):
    version = daemon.ask(op="put", set="s", patterns=["a"], case="unicode")["version"]
    for request, code, words in [
        ({"op": "add", "patterns": ["b"], "if_version": "0"}, "conflict", version),
        ({"op": "put", "set": "t", "patterns": [], "if_version": version}, "conflict", "does not exist"),
        ({"op": "put", "patterns": ["b"], "if_version": ""}, "conflict", version),
        ({"op": "add", "patterns": ["b", ""]}, "invalid_set", "patterns[1]: a pattern cannot be empty"),
        ({"op": "add", "patterns": [{"base64": "/w=="}]}, "invalid_set", "UTF-8"),
        ({"op": "put", "patterns": ["x" * 65537]}, "invalid_set", "64 KiB"),
        ({"op": "put", "patterns": [], "allow": [""]}, "invalid_set", "allow[0]"),
        ({"op": "put"}, "bad_request", '"patterns"'),
        ({"op": "add", "set": "t", "patterns": []}, "unknown_set", "put"),
        ({"op": "delete", "set": "demo"}, "read_only", "config"),
        ({"op": "put", "set": "../x", "patterns": []}, "bad_request", "name"),
    ]:
        got, message = error(daemon.ask(**{"set": "s", **request}))
        assert got == code and words in message, request
    assert daemon.ask(set="s", text="")["version"] == version
    daemon.configure(sets={"s": {}})
    assert "made through the API" in error(daemon.ask(op="reload"))[1]


def test_edits_need_a_state_dir(start, home):
    assert "state_dir" in error(start().ask(op="put", set="s", patterns=[]))[1]
    assert start(directory=home / "b", env={"STATE_DIRECTORY": home / "kept"}).ask(op="put", set="s", patterns=[])["ok"]
    assert (home / "kept/s.set").exists()


def test_a_pattern_file_over_http(start, home):
    (home / "t").write_text("admin-token")
    daemon = start(state_dir="state", tokens=[{"file": "t", "role": "admin"}], limits={"max_set_bytes": 100})

    def http(method, path, body=None):
        return daemon.http(method, f"/v1/sets/{path}", body, "admin-token")

    status, reply = http(
        "PUT", "s?format=csv&case=unicode&words=true&label=l&allow=x,y", "Pattern;Note\r\nÉ;1\r\n".encode("utf-16")
    )
    assert (status, reply["patterns"], reply["warnings"]) == (200, 1, [])
    assert http("POST", "s/match", "é éa".encode())[1]["matches"] == [
        {"pattern": "É", "index": 0, "start": 0, "end": 2, "label": "l"}
    ]
    status, reply = http("PUT", "s", b"a\n\xe9")
    assert status == 422 and error(reply)[1].startswith("body:2: ")
    assert "max_set_bytes" in error(http("PUT", "s", "x" * 101)[1])[1]
    assert [http("PUT", "s?format=xls", "a")[0], http("DELETE", "s?if_version=0")[0], http("GET", "s")[0]] == [
        400,
        409,
        200,
    ]
    assert [http("DELETE", "s")[0], http("GET", "s")[0], http("DELETE", "demo")[0]] == [200, 404, 409]


def test_edits_during_a_build_are_batched(daemon):
    base = [f"{n * 7919 ** 5 % 10 ** 20}" for n in range(30_000)]
    daemon.ask(op="put", set="s", patterns=base)
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(daemon.admin()) for _ in range(12)]
        with daemon.frozen():
            for n, client in enumerate(clients):
                client.send(op="add", set="s", patterns=[f"word{n}"] if n != 5 else ["half", ""])
        assert [client.read()["ok"] for client in clients] == [n != 5 for n in range(12)]
    assert set(patterns_of(daemon, "s")[len(base) :]) == {f"word{n}" for n in range(12) if n != 5}
    assert daemon.ask(op="stats")["builds"] < 8


def test_once_a_reply_shows_an_edit_no_later_request_misses_it(start):
    """Each client has a worker of its own. On one CPU, those that the builder wakes keep it from waking the rest."""
    daemon, totals = start(state_dir="state", workers=8), []
    for thread in os.listdir(f"/proc/{daemon.process.pid}/task"):
        os.sched_setaffinity(int(thread), [min(os.sched_getaffinity(0))])
    daemon.ask(op="put", set="s", patterns=[])
    with contextlib.ExitStack() as stack:
        clients = [stack.enter_context(daemon.client()) for _ in range(8)]
        turns = itertools.cycle(clients)
        with in_background(lambda: totals.append(next(turns).ask(op="patterns", set="s", limit=1)["total"])):
            for number in range(400):
                assert daemon.ask(op="add", set="s", patterns=[str(number)])["ok"]
    assert len(set(totals)) > 20
    assert not [(before, after) for before, after in itertools.pairwise(totals) if after < before]


def test_a_kill_at_any_moment_keeps_every_acknowledged_edit(start):
    rng, acknowledged = random.Random(1), 0

    def expected(count):
        return [f"{n}-{k}" for n in range(count) for k in range(20)]

    for round_ in range(15):
        daemon = start(state_dir="state")
        if round_ == 0:
            daemon.ask(op="put", set="s", patterns=[])
        found = patterns_of(daemon, "s")
        assert found in (expected(acknowledged), expected(acknowledged + 1))
        acknowledged = len(found) // 20

        def edit():
            nonlocal acknowledged
            with contextlib.suppress(OSError, json.JSONDecodeError):
                assert daemon.ask(op="add", set="s", patterns=[f"{acknowledged}-{k}" for k in range(20)])["ok"]
                acknowledged += 1

        with in_background(edit) as rounds:
            wait_for(lambda: rounds[0] > 0)
            time.sleep(rng.random() * 0.02)
            daemon.kill()
    assert acknowledged >= 15


def test_a_full_disk_refuses_the_edit_and_keeps_the_rest(daemon, start):
    daemon.ask(op="put", set="s", patterns=["kept"])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
    code, message = error(daemon.ask(op="add", set="s", patterns=["x" * 5000]))
    assert code == "internal" and "cannot save" in message and patterns_of(daemon, "s") == ["kept"]
    assert daemon.ask(op="add", set="s", patterns=["small"])["ok"]
    daemon.kill()
    assert patterns_of(start(state_dir="state"), "s") == ["kept", "small"]


@pytest.mark.parametrize(
    "damage, words",
    [
        (lambda b: b[:-1], "checksum"),
        (lambda b: b[:30] + b"?" + b[31:], "checksum"),
        (lambda b: b"", "not a whole"),
        (lambda b: b[:8] + b"\2" + b[9:], "checksum"),
    ],
)
def test_a_damaged_file_is_named_and_left(daemon, home, damage, words):
    daemon.ask(op="put", set="s", patterns=["a"])
    file = home / "state/s.set"
    damaged = damage(file.read_bytes())
    file.write_bytes(damaged)
    for op in ({"op": "put", "patterns": ["b"]}, {"op": "delete"}):
        assert f"{file} is damaged" in error(daemon.ask(set="s", **op))[1]
    daemon.stop()
    result = run(BUILD / "matchd", "-c", home / "matchd.json", check=False)
    assert result.returncode == 1 and f"{file} is damaged" in result.stderr and words in result.stderr
    assert file.read_bytes() == damaged


def test_two_daemons_cannot_share_a_state_dir(daemon, home):
    second = [BUILD / "matchd", "-c", home / "matchd.json", "--listen", "127.0.0.1:0"]
    assert "in use by another matchd" in run(*second, check=False).stderr
    assert run(*second, "--check").stdout.endswith("ok\n")


def test_a_store_of_format_1_opens(start, home):
    shutil.copytree(ROOT / "tests/data/store-1", home / "state")
    daemon = start(state_dir="state")
    assert daemon.ask(op="patterns", set="brands")["patterns"] == [
        {"pattern": "Acme", "index": 0},
        {"pattern": "Zürich", "index": 1, "label": "city", "replacement": "[city]"},
        {"pattern": "gone", "index": 2, "replacement": ""},
    ]
    reply = daemon.ask(op="replace", set="brands", text="ZÜRICH acmes, acme of art, gone ACME")
    assert (reply["text"], reply["version"]) == ("[city] acmes, acme of art,  ****", "6ed696ccba3fbfcb")
    assert daemon.http("GET", "/v1/sets/brands")[1]["mode"] == "longest"
    assert spans(daemon.ask(set="bytes", base64="AAD/")) == [[0, 1, 3]]
