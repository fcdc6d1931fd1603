"""JSON lines: requests, streams and errors."""
import base64
import json
import random
import re
import socket
from pathlib import Path

import pytest

from harness import AHISHERS, DEMO, ROOT, Client, error, naive, run, spans


def b64(data):
    return base64.b64encode(data).decode()


def test_a_full_reply(client):
    reply = client.ask(set="demo", text="ahishers", id="é\n")
    assert reply == {
        "ok": True,
        "id": "é\n",
        "set": "demo",
        "version": reply["version"],
        "count": 4,
        "matches": [
            {"pattern": DEMO["patterns"][i], "index": i, "start": start, "end": end} for i, start, end in AHISHERS
        ],
    }


def test_inputs_formats_and_limit(client):
    assert client.ask(base64=b64(b"\xffhe\0"), format="compact", id=-7)["matches"] == [[0, 1, 3]]
    reply = client.ask(texts=["he", "", "hishe"], format="compact", limit=2)
    assert reply["count"] == 3 and reply["results"] == [
        {"matches": [[0, 0, 2]], "count": 1},
        {"matches": [], "count": 0},
        {"matches": [[3, 0, 3], [1, 2, 5]], "count": 2, "truncated": True},
    ]
    assert client.ask(texts=[])["results"] == []
    assert "truncated" not in client.ask(text="ahishers", limit=5)


def test_nc_with_every_line_ending(daemon):
    lines = '\ufeff{"text":"he"}\r\n\n  \r\n{"op":"ping"}\n{"text":"she"}'
    replies = run("nc", "-N", "127.0.0.1", daemon.port, input=lines).stdout.splitlines()
    assert [json.loads(line).get("count") for line in replies] == [1, None, 2]
    assert json.loads(replies[1])["protocol"] == 1


def test_ipv6_and_unix_listeners(start):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    daemon = start(listen=["[::1]:0", "unix:matchd.sock"])
    with Client(socket.create_connection(("::1", daemon.port))) as client:
        assert spans(client.ask(text="ahishers")) == spans(daemon.ask(text="ahishers")) == AHISHERS
    assert (daemon.directory / "matchd.sock").stat().st_mode & 0o777 == 0o660


def test_a_stream_reports_offset_and_settled(client):
    first = client.ask(stream="a", set="demo", text="ahis")
    assert (spans(first), first["offset"], first["settled"], first["stream"]) == ([[3, 1, 4]], 4, 3, "a")
    assert spans(client.ask(stream="b", text="s")) == []
    last = client.ask(stream="a", text="hers", final=True, at=4)
    assert (spans(last), last["count"], last["offset"], last["settled"]) == (AHISHERS[1:], 3, 8, 8)
    assert client.ask(stream="a", text="x")["offset"] == 1
    assert spans(client.ask(stream="b", text="he")) == [[1, 0, 3], [0, 1, 3]]


@pytest.mark.parametrize(
    "chunk, code",
    [
        ({"at": 3}, "offset_mismatch"),
        ({"mode": "first"}, "bad_request"),
        ({"op": "count"}, "bad_request"),
        ({"set": "other"}, "bad_request"),
        ({"limit": 9}, "bad_request"),
        ({"units": "chars"}, "bad_request"),
        ({"words": True}, "bad_request"),
        ({"format": "compact"}, "bad_request"),
        ({"labels": []}, "bad_request"),
        ({"txet": ""}, "bad_request"),
        ({"at": 0, "final": True}, "offset_mismatch"),
    ],
)
def test_a_refused_chunk_leaves_the_stream(client, chunk, code):
    client.ask(stream="a", text="ahis")
    assert error(client.ask(stream="a", text="xx", **chunk))[0] == code
    assert spans(client.ask(stream="a", text="hers", mode="all", set="demo", op="match")) == AHISHERS[1:]


BAD_LINES = [
    (b'{"text":"he"', "bad_json", "ends"),
    (b"hello", "bad_json", "object"),
    (b"[1]", "bad_request", "a list"),
    (b'{"text":"a"} x', "bad_json", "nothing after"),
    (b'{"text":"\xff"}', "bad_json", "base64"),
    (b'{"text":"\\ud800"}', "bad_json", "surrogate"),
    (b'{"text":"a\tb"}', "bad_json", "control"),
    (b'{"txet":"a"}', "bad_request", 'did you mean "text"'),
    (b'{"text":"a","text":"b"}', "bad_request", "repeated"),
    (b'{"text":5}', "bad_request", '"text" must be a string'),
    (b'{"text":"a","limit":0}', "bad_request", "1 or more"),
    (b'{"text":"a","limit":1.5}', "bad_request", "limit"),
    (b'{"text":"a","id":null}', "bad_request", "id"),
    (b'{"text":"a","mode":"long"}', "bad_request", '"longest"'),
    (b'{"base64":"*"}', "bad_request", "base64"),
    (b'{"text":"a","base64":""}', "bad_request", "only one"),
    (b"{}", "bad_request", "no input"),
    (b'{"texts":["a",1]}', "bad_request", "list of strings"),
    (b'{"text":"a","final":true}', "bad_request", "stream"),
    (b'{"stream":"z","texts":[]}', "bad_request", "texts"),
    (b'{"op":"mach"}', "unknown_op", '"match"'),
    (b'{"set":"dmeo","text":""}', "unknown_set", 'no set named "dmeo"; did you mean "demo"?'),
    (b'{"text":"a","label":"x"}', "bad_request", '"labels"'),
    (b'{"text":"a","labels":["x"]}', "bad_request", '"x"'),
    (b'{"op":"replace","text":"a","limit":1}', "bad_request", "limit"),
    (b'{"op":"replace","text":"a","mask":"ab"}', "bad_request", "one character"),
    (b'{"op":"replace","text":"a","mask":"a","with":""}', "bad_request", "not both"),
    (b'{"text":"a","format":"lines"}', "bad_request", "format"),
    (b'{"op":"ping","text":""}', "bad_request", "text"),
    (b'{"set":"\\u001b[2J","text":""}', "unknown_set", "\\x1B"),
]


def test_each_bad_line_gets_one_error_and_all_goes_on(client):
    client.ask(stream="a", text="ahis")
    for line, code, words in BAD_LINES:
        got, message = error(client.ask_raw(line))
        assert got == code and words in message, (line, got, message)
    assert client.ask_raw(b'{"nope":[1,{}],"id":12}')["id"] == 12
    assert spans(client.ask(stream="a", text="hers")) == AHISHERS[1:]


def test_sets_and_patterns(start):
    tagged = ["a", {"pattern": "b", "label": "x", "replacement": "B"}, {"base64": "/w=="}, "a"]
    daemon = start(sets={"demo": DEMO, "tagged": {"patterns": tagged, "mode": "first", "words": True, "allow": ["c"]}})
    described = daemon.ask(op="sets")["sets"][1]
    assert described.pop("memory_bytes") > 0 and described.pop("engine") and len(described.pop("version")) == 16
    assert described == {
        "name": "tagged",
        "patterns": 3,
        "labels": ["x"],
        "case": "sensitive",
        "words": True,
        "mode": "first",
        "allow": 1,
        "source": "config",
    }
    page = daemon.ask(op="patterns", set="tagged", limit=1, **{"from": 1})
    assert (page["patterns"], page["next"], page["total"]) == (
        [{"pattern": "b", "index": 1, "label": "x", "replacement": "B"}],
        2,
        3,
    )
    assert daemon.ask(op="patterns", set="tagged", **{"from": 2})["patterns"] == [
        {"pattern_base64": "/w==", "index": 2}
    ]
    assert daemon.ask(op="patterns", set="tagged", **{"from": 9})["patterns"] == []
    assert error(daemon.ask(text="a"))[0] == "bad_request"


@pytest.mark.parametrize("level", ["c", "avx2", "avx512", "neon"])
def test_long_random_texts_at_each_cpu_level(start, level):
    rng = random.Random(1)
    letters = 'abc"\\\n\té北🚀'
    patterns = sorted({"".join(rng.choices(letters, k=rng.randint(3, 7))) for _ in range(150)})
    text = "".join(rng.choices(letters, k=150_000))
    daemon = start(sets={"s": {"patterns": patterns}}, env={"ACMATCH_CPU": level})
    flags = {"c": "", "avx2": "avx2", "avx512": "avx512_vbmi2", "neon": "asimd"}
    if flags[level] not in Path("/proc/cpuinfo").read_text():
        pytest.skip(f"this processor has no {level}")
    assert daemon.logged(f"CPU level {level}\n")
    expected = naive(patterns, text)
    with daemon.client() as client:
        full = client.ask(text=text, units="chars")
        assert spans(full) == expected and all(m["pattern"] == text[m["start"] : m["end"]] for m in full["matches"])
        assert (
            spans(client.ask_raw(json.dumps({"text": text, "units": "chars"}, ensure_ascii=False).encode())) == expected
        )
        data, found = text.encode(), []
        while data:
            size = rng.choice([1, 7, 300, 50_000])
            found += spans(client.ask(stream="s", base64=b64(data[:size]), units="chars", final=size >= len(data)))
            data = data[size:]
        assert found == expected


def test_the_cpu_is_asked_for_every_extension_that_kernels_are_compiled_with():
    compiled = set(re.findall(r"'-m(\w+)'", (ROOT / "meson.build").read_text()))
    assert compiled and compiled <= set(re.findall(r'cpu_supports\("(\w+)"\)', (ROOT / "base/cpu.c").read_text()))
