"""Patterns that a request brings. A few are built by the worker and many by another thread, so most tests try both."""
import base64
import contextlib
import json
import random
import select
import signal
import string
from urllib.parse import urlencode

import pytest

from harness import AHISHERS, BUILD, DEMO, ROOT, error, run, spans, wait_for

PADDING = [f"padding-{i}" for i in range(400)]
few_and_many = pytest.mark.parametrize("more", [[], PADDING], ids=["few", "many"])


def secrets(count, length=64):
    rng = random.Random(count)
    return ["".join(rng.choices(string.ascii_letters + "+/ &<'", k=length)) for _ in range(count)]


@pytest.fixture
def daemon(start):
    return start(sets={}, workers=1, state_dir="state")


@few_and_many
def test_every_way_in_on_a_daemon_without_sets(daemon, client, more):
    patterns = DEMO["patterns"] + more
    reply = client.ask(id=1, patterns=patterns, text="ahishers")
    assert spans(reply) == AHISHERS and list(reply) == ["ok", "id", "matches", "count"]
    request = {"id": 1, "patterns": patterns, "text": "ahishers"}
    assert daemon.http("POST", "/v1/match", request) == (200, reply)
    assert daemon.http("POST", "/v1/match", iter([json.dumps(request).encode()])) == (200, reply)
    query = urlencode({"text": "a,b she", "patterns[]": ["a,b", "he", *more], "allow[]": "she"}, doseq=True)
    assert daemon.http("GET", f"/v1/replace?{query}")[1]["text"] == "*** she"
    assert [r["count"] for r in client.ask(op="count", patterns=patterns, texts=["she", ""])["results"]] == [2, 0]
    for i in range(20):
        client.send(id=i, patterns=[f"<{i}>"] + more * (i % 2), text=f"<{i}><0>")
    assert [(r["id"], r["count"]) for r in (client.read() for _ in range(20))] == [(i, 1 + (i == 0)) for i in range(20)]


@pytest.mark.parametrize("file", ["cases.jsonl", "text-cases.jsonl", "forms-cases.jsonl"])
def test_every_case_gives_what_a_stored_set_does(daemon, client, file):
    for case in map(json.loads, (ROOT / "tests/data" / file).read_text().splitlines()):
        data = case["text"].encode() if "text" in case else base64.b64decode(case["base64"])
        options, request = case["set"], case.get("request", {})
        assert daemon.ask(op="put", set="s", **options)["ok"]
        if request.keys() & {"words", "edges"}:
            options = {name: value for name, value in options.items() if name not in ("words", "edges")}
        steps = [{"stream": "a", "base64": base64.b64encode(bytes([byte])).decode()} for byte in data]
        steps += [{"stream": "a", "final": True}]
        for first, *rest in ([{key: case[key] for key in ("text", "base64") if key in case}], steps):
            own, stored = (
                [client.ask(**{**source, **request, **first}), *(client.ask(**step) for step in rest)]
                for source in (options, {"set": "s"})
            )
            assert all(reply["ok"] for reply in own), case["name"]
            for a, b in zip(own, stored):
                assert {**a, "warnings": 0, "set": "s", "version": b["version"]} == {**b, "warnings": 0}, case["name"]


def test_a_stream_keeps_its_patterns_to_itself(daemon, client):
    first = {"stream": "a", "patterns": ["she"], "case": "ascii"}
    assert spans(client.ask(**first, text="S")) == []
    for change in ({"patterns": ["he"]}, {"case": "unicode"}, {"set": "s"}, {"allow": ["x"]}, {"forms": True}):
        assert "cannot change" in error(client.ask(stream="a", text="", **change))[1]
    assert error(daemon.ask(stream="a", text="he"))[0] == "unknown_set"
    assert spans(client.ask(**first, text="h")) == []
    assert spans(client.ask(stream="a", text="E", final=True)) == [[0, 0, 3]]
    assert error(client.ask(stream="a", text="she"))[0] == "unknown_set"


@few_and_many
def test_mistakes_are_explained(daemon, client, more):
    for request, code, says in [
        ({"patterns": ["a", *more], "set": "s"}, "bad_request", "not both"),
        ({"patterns": ["a", "", *more]}, "invalid_set", "patterns[1]: a pattern cannot be empty"),
        ({"patterns": ["a", *more], "allow": [""]}, "invalid_set", "allow[0]"),
        ({"patterns": ["a", *more], "labels": ["x"]}, "bad_request", 'no pattern has the label "x"'),
        ({"patterns": ["a", *more], "map": {"ab": ""}}, "invalid_set", "exactly one character"),
        ({"case": "ascii"}, "bad_request", '"case" needs "patterns"'),
    ]:
        request |= {"id": 7, "text": ""}
        for reply in (client.ask(**request), daemon.http("POST", "/v1/match", request)[1]):
            assert error(reply)[0] == code and says in error(reply)[1] and reply["id"] == 7
    assert "patterns[]=" in error(daemon.http("GET", "/v1/match?patterns=a,b&text=a")[1])[1]


def test_warnings_follow_the_results_of_the_first_reply(client):
    request = {"patterns": ["a", "..."], "normalize": ["separators"]}
    for given in ({"text": "a"}, {"texts": ["a"]}, {"stream": "s", "text": "a"}):
        reply = client.ask(**request, **given)
        assert list(reply)[-1] == "warnings"
        assert reply["warnings"][0].startswith('index 1: the pattern "..." is left empty')
    assert "warnings" not in client.ask(stream="s", final=True)


def test_they_need_the_right_to_match_and_leave_no_trace(start, home):
    (home / "t").write_text("token")
    daemon = start(tokens=[{"file": "t", "sets": ["other"]}], state_dir="state")
    with daemon.client() as client:
        assert error(client.ask(patterns=["hunter2"], text=""))[0] == "unauthorized"
        client.ask(op="auth", token="token")
        for patterns in (["hunter2"], ["hunter2", "hunter2e\u0301", *PADDING]):
            assert client.ask(stream="a", patterns=patterns, text="hunt")["ok"]
            assert client.ask(stream="a", text="er2", final=True)["count"] == 1
            assert not client.ask(patterns=[*patterns, {"base64": "hunter2!"}], text="")["ok"]
    seen = [daemon.ask(op="stats"), daemon.ask(op="sets"), daemon.fetch("GET", "/metrics", token="token")[1]]
    assert [s["name"] for s in seen[0]["sets"]] == ["demo"] and list((home / "state").glob("*.set")) == []
    daemon.stop()
    assert "hunter2" not in str(seen + daemon.log)


@pytest.mark.bulk
def test_the_limit(daemon, client):
    most = secrets(4096)
    assert client.ask(patterns=most, forms=["hex"], text=most[9].encode().hex())["matches"][0]["index"] == 9
    for ask in (client.ask, daemon.ask):
        for request in ({"patterns": most + ["a"]}, {"patterns": most, "allow": ["a"]}, {"patterns": most * 5}):
            code, message = error(ask(text="", **request))
            assert code == "too_large" and '"put"' in message
    growing = {"patterns": [f"{i}" + "a" * 999 for i in range(250)], "map": {"a": "ﷺ" * 5}, "normalize": True}
    assert "once encoded and normalised" in error(client.ask(text="", **growing))[1]
    daemon.configure(limits={"max_request_pattern_bytes": 2 << 20})
    assert daemon.ask(op="reload")["ok"] and client.ask(patterns=secrets(20000), text="")["ok"]
    daemon.configure(limits={"max_request_pattern_bytes": 0})
    assert daemon.ask(op="reload")["ok"] and "switched off" in error(client.ask(patterns=[], text=""))[1]


def test_their_memory_is_counted_and_given_back(start):
    daemon = start(workers=1, limits={"max_buffered_bytes": 4 << 20})
    with daemon.client() as client:
        assert client.ask(stream="a", patterns=secrets(100), forms=True, text="")["ok"]
        wait_for(lambda: daemon.ask(op="stats")["buffered_bytes"] > 200_000)
        client.ask(stream="a", final=True)
        wait_for(lambda: daemon.ask(op="stats")["buffered_bytes"] < 1000)
        replies = (client.ask(stream=str(i), patterns=secrets(100), forms=True, text="") for i in range(40))
        assert error(next(reply for reply in replies if not reply["ok"]))[0] == "overloaded"


def test_long_builds_hold_up_neither_small_requests_nor_edits(daemon, client):
    assert client.ask(patterns=["é"], case="unicode", text="É")["count"] == 1
    with contextlib.ExitStack() as stack:
        slow = [stack.enter_context(daemon.client()) for _ in range(12)]
        many = secrets(2000)
        for other in slow:
            other.send(patterns=many, forms=True, text="")
        wait_for(lambda: daemon.ask(op="stats")["buffered_bytes"] > 1_000_000)
        assert client.ask(patterns=["é"], case="unicode", text="É")["count"] == 1
        assert daemon.ask(op="put", set="s", patterns=["a"])["ok"]
        assert len(select.select([other.sock for other in slow], [], [], 0)[0]) < len(slow)
        # Those that still wait are evicted, and told why.
        daemon.configure(limits={"max_buffered_bytes": 100_000})
        daemon.process.send_signal(signal.SIGHUP)
        assert {error(reply)[0] for reply in (other.read() for other in slow) if not reply["ok"]} == {"overloaded"}


def matchctl(daemon, *words, input=""):
    return run(BUILD / "matchctl", "-s", daemon.addresses[0], *words, input=input, check=False)


def test_matchctl_with_e(daemon, home):
    (home / "a").write_text("x" * 300_000 + "\nSHE")
    found = matchctl(daemon, "match", "-e", "she", "-e", "-x", "--case", "ascii", home / "a", "-", input="a-x")
    assert found.stdout == f"{home}/a:2:1: she\n(standard input):1:2: -x\n"
    flags = ["-e", "a b,c", "--forms", "true", "--phrase", "xa b,c", "--with", "#"]
    assert matchctl(daemon, "replace", *flags, input="a+b%2Cc xa b,c").stdout == "# xa b,c"
    counted = matchctl(daemon, "count", "-e", "a", "-w", "--label", "x", input="a ab")
    assert counted.stdout.split()[3:] == ["1", "a", "x"]
    assert matchctl(daemon, "match", "-e", "...", "--normalize", "separators").stderr.count("matches nothing") == 1
    assert "does not take --case" in matchctl(daemon, "match", "s", "--case", "ascii").stderr
    assert "-e: a pattern cannot be empty" in matchctl(daemon, "match", "-e", "").stderr


def test_matchctl_reads_a_file_as_put_does(daemon, home):
    files = {
        "a.txt": "\ufeffhé\r\n\r\n she \r\n".encode(),
        "b.txt": "hé\nshe\n".encode("utf-16"),
        "c.csv": "label;pattern\nx;hé\ny;she\n".encode(),
        "d.json": '["hé", {"pattern": "she", "edges": "word"}]'.encode(),
    }
    for name, contents in files.items():
        (home / name).write_bytes(contents)
        result = matchctl(daemon, "replace", "-f", home / name, input="hé, she, label")
        assert (result.stdout, result.stderr) == ("**, ***, label", ""), name
    assert matchctl(daemon, "count", "-f", "-", "--format", "hex", home / "a.txt", input="c3").returncode == 0
    assert "looks like JSON" in matchctl(daemon, "count", "-f", "-", home / "a.txt", input='["a"]').stderr
    assert "no patterns" in matchctl(daemon, "count", "-f", "/dev/null").stderr
    assert "name the files" in matchctl(daemon, "count", "-f", "-").stderr
    for count in (5000, 20000):
        (home / "big").write_text("\n".join(secrets(count)))
        result = matchctl(daemon, "match", "-f", home / "big")
        assert result.returncode == 2 and '"put"' in result.stderr
