"""The shared cases over both transports, and what the wire adds to count and replace."""
import base64
import json
from urllib.parse import urlencode

import pytest

from harness import ROOT, error, spans
from table import as_text


def b64(data):
    return base64.b64encode(data).decode()


def joined(replies):
    if "matches" in replies[0]:
        return [m for reply in replies for m in spans(reply)]
    return b"".join(base64.b64decode(r["base64"]) if "base64" in r else r["text"].encode() for r in replies).decode()


@pytest.mark.parametrize("file", ["cases.jsonl", "text-cases.jsonl", "forms-cases.jsonl"])
def test_every_case_whole_and_cut_anywhere(start, file):
    cases = [json.loads(line) for line in (ROOT / "tests/data" / file).read_text().splitlines()]
    daemon = start(sets={f"s{i}": case["set"] for i, case in enumerate(cases)})
    with daemon.client() as client:
        for i, case in enumerate(cases):
            request, expected = {"set": f"s{i}", **case.get("request", {})}, case.get("matches", case.get("text_out"))
            given = {key: case[key] for key in ("text", "base64") if key in case}
            data = case["text"].encode() if "text" in case else base64.b64decode(case["base64"])
            assert joined([client.ask(**request, **given)]) == expected, case["name"]
            for chunks in [[data[:at], data[at:]] for at in range(len(data) + 1)] + [[bytes([b]) for b in data]]:
                replies = [client.ask(stream="s", base64=b64(chunk), **request) for chunk in chunks]
                assert joined(replies + [client.ask(stream="s", final=True)]) == expected, (case["name"], chunks)

            op = request.pop("op", "match")
            assert joined([daemon.http("POST", f"/v1/{op}", {**request, **given})[1]]) == expected
            query = urlencode({k: as_text(v) for k, v in request.items() if k != "set"})
            body = daemon.fetch("POST", f"/v1/sets/s{i}/{op}?{query}", iter([bytes([b]) for b in data]))[1]
            assert (body.decode() if op == "replace" else spans(json.loads(body))) == expected


def test_count(start):
    patterns = ["a" * n for n in range(1, 501)] + [{"pattern": "b", "label": "bee"}]
    with start(sets={"s": {"patterns": patterns}}).client() as client:
        reply = client.ask(op="count", text="a" * 1_000_000 + "b")
        assert [c["count"] for c in reply["counts"]] == [1_000_000 - n for n in range(500)] + [1]
        assert reply["count"] == 499_875_251
        assert reply["counts"][-1] == {"pattern": "b", "index": 500, "label": "bee", "count": 1}
        assert client.ask(op="count", text="a" * 1_000_000, mode="longest")["counts"][0]["count"] == 2000
        assert [client.ask(op="count", stream="c", text="aa")["count"], client.ask(stream="c", text="a")["count"]] == [
            3,
            3,
        ]
        assert [r["count"] for r in client.ask(op="count", texts=["aab", "b"], labels=["bee"])["results"]] == [1, 1]
        assert 'did you mean "bee"' in error(client.ask(text="", labels=["be"]))[1]


def test_an_upload_is_counted_as_one_text(start):
    daemon = start(sets={"s": {"patterns": ["she", "he", "x"]}})
    for query, counts in (("", [300_000, 300_000]), ("mode=longest", [300_000]), ("limit=5", [3, 2])):
        reply = json.loads(daemon.fetch("POST", f"/v1/sets/s/count?{query}", iter([b"she " * 1000] * 300))[1])
        assert [c["count"] for c in reply["counts"]] == counts and reply["count"] == sum(counts)


def test_a_token_stream_releases_all_but_possible_secrets(start):
    with start(sets={"s": {"patterns": ["sk-12345"]}}).client() as client:
        tokens = ["The key", " is s", "k-12", "345", " or sk", "y."]
        replies = [client.ask(op="replace", stream="r", text=token, **{"with": "[key]"}) for token in tokens]
        assert [r["text"] for r in replies] == ["The key", " is ", "", "[key]", " or ", "sky."]
        assert [r["settled"] for r in replies] == [7, 11, 11, 19, 23, 27]
        assert client.ask(op="replace", stream="w", words=True, text="a task-1 sk-1")["text"] == "a task-1 "
        assert client.ask(op="replace", stream="x", words=True, text="a task-1")["text"] == "a task-1"
        assert error(client.ask(stream="r", text="", mask="*"))[0] == "bad_request"
        assert error(client.ask(stream="r", text="", **{"with": "x"}))[0] == "bad_request"


def test_replaced_text_is_base64_whenever_it_might_not_be_utf8(start):
    with start(sets={"text": {"patterns": ["é"]}, "bytes": {"patterns": [{"base64": "qQ=="}]}}).client() as client:
        assert client.ask(op="replace", set="bytes", text="é", **{"with": ""})["base64"] == b64(b"\xc3")
        assert client.ask(op="replace", set="text", stream="a", base64=b64(b"x\xc3"))["base64"] == b64(b"x")
        assert client.ask(stream="a", text="y")["base64"] == b64(b"\xc3y")
        assert client.ask(stream="a", text='é"\0', final=True)["text"] == '*"\0'
        data = bytes(range(256)) * 1000 + "é".encode()
        assert base64.b64decode(client.ask(op="replace", set="text", base64=b64(data), mask="█")["base64"]) == (
            data[:-2] + "█".encode()
        )
        assert client.ask(op="replace", set="text", texts=["aé", ""])["results"] == [
            {"text": "a*", "count": 1},
            {"text": "", "count": 0},
        ]
