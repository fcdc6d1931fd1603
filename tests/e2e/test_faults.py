"""A daemon in which one allocation, or one call to the disk, fails at a time. Leaks show when it exits."""
import contextlib
import http.client
import itertools
import json
import mmap

import pytest

from harness import AHISHERS, BUILD, DEMO, spans

ALLOCATIONS, DISK_CALLS = 0, 1


@pytest.fixture
def daemon(start, home):
    (home / "faults").write_bytes(bytes(16))
    (home / "w.csv").write_text("pattern,label\nold,x\n")
    (home / "t").write_text("token")
    sets = {"demo": DEMO, "w": {"files": ["w.csv"], "case": "unicode", "allow": ["bold"]}}
    daemon = start(
        program=BUILD / "tests/matchd_faulty",
        env={"MATCHD_FAULTS": home / "faults"},
        workers=1,
        sets=sets,
        state_dir="state",
        tokens=[{"file": "t", "role": "admin", "sets": ["s"]}],
        allow_anonymous=True,
    )
    with open(home / "faults", "r+b") as file:
        daemon.countdowns = memoryview(mmap.mmap(file.fileno(), 16)).cast("q")
    return daemon


def with_each_fault(daemon, kind, act):
    """Yield what `act` returns with the first call failing, then the second, until it needs no more calls."""
    for nth in itertools.count(1):
        with daemon.admin() as client:
            client.ask(op="ping")
            daemon.countdowns[kind] = nth
            try:
                result = act(client)
            except (OSError, json.JSONDecodeError, http.client.HTTPException):
                result = {"ok": False, "error": {"code": "closed"}}
            left, daemon.countdowns[kind] = daemon.countdowns[kind], 0
        assert result["ok"] or (not left and result["error"]["code"] in ("internal", "closed")), (nth, result)
        yield result
        if left:
            return


def codes(results):
    return [result["error"]["code"] for result in results if not result["ok"]]


@pytest.mark.parametrize(
    "request_",
    [
        {"set": "w", "text": "OLD é bold", "labels": ["x"], "mode": "longest", "units": "chars"},
        {"set": "demo", "op": "count", "texts": ["ahishers", "he"]},
        {"set": "w", "op": "replace", "text": "ÉOLD", "with": "x"},
        {"set": "w", "stream": "s", "text": "an old", "words": True},
        {"op": "patterns", "set": "w"},
        {"patterns": ["a b c", {"pattern": "e\u0301", "label": "x"}], "allow": ["b"], "forms": True, "text": "a+b+c"},
        {"patterns": ["clé"], "op": "replace", "forms": ["utf16"], "map": {"@": "c"}, "stream": "s", "text": "@lé "},
        {"patterns": ["a" * 3000, "b"], "op": "count", "texts": ["b"]},
        {"patterns": [{"pattern": "a", "data": {"n": [2**70, 0.1], "m": None}}, "a"], "text": "a"},
    ],
)
def test_a_request_gets_an_error_or_the_right_reply(daemon, request_):
    results = list(with_each_fault(daemon, ALLOCATIONS, lambda client: client.ask(**request_)))
    assert all(result == daemon.ask(**request_) for result in results if result["ok"])
    assert "closed" not in codes(results) and (codes(results) or request_.get("op") == "patterns")


def test_http_from_the_accept_on(daemon):
    for path, body in (
        ("/v1/sets/demo/match", "ahishers" * 3000),
        ("/v1/match", json.dumps({"set": "demo", "text": "he"})),
    ):
        expected = daemon.http("POST", path, body)[1]
        results = list(
            with_each_fault(daemon, ALLOCATIONS, lambda _: daemon.http("POST", path, iter([body.encode()]))[1])
        )
        assert "internal" in codes(results) and all(result == expected for result in results if result["ok"])


def test_a_conditional_put_with_a_list(daemon):
    def act(_):
        headers = {"Authorization": "Bearer token", "If-None-Match": '"x"'}
        with contextlib.closing(daemon.connection()) as connection:
            connection.request("PUT", "/v1/sets/s?allow[]=a,b&words&allow[]=c", "a", headers)
            return json.load(connection.getresponse())

    expected = daemon.ask(op="put", set="s", patterns=["a"], allow=["a,b", "c"], words=True)["version"]
    results = list(with_each_fault(daemon, ALLOCATIONS, act))
    assert "internal" in codes(results) and {result["version"] for result in results if result["ok"]} == {expected}


def test_an_update(daemon):
    def act(client):
        reply = client.ask(op="put", set="s", patterns=[{"pattern": "a", "data": 1}, "b"])
        new = [{"pattern": "a", "data": [2**70]}, "c"]
        return client.ask(op="add", set="s", patterns=new, update=True) if reply["ok"] else reply

    results = list(with_each_fault(daemon, ALLOCATIONS, act))
    assert results[-1]["updated"] == 1 and "internal" in codes(results)
    assert all(result == results[-1] for result in results if result["ok"])


def test_a_spooled_reply_survives_a_failed_write(daemon):
    def act(_):
        return daemon.http("POST", "/v1/sets/demo/match", "his".ljust(200) * 9000)[1]

    results = list(with_each_fault(daemon, DISK_CALLS, act))
    assert len(results) > 3 and all(result == results[-1] and len(result["matches"]) == 9000 for result in results)


def test_a_stream_never_goes_on_after_losing_a_chunk(daemon):
    def act(client):
        replies = [
            client.ask(stream="s", set="demo", units="chars", mode="longest", at=at, text=text, final=at == 6)
            for at, text in ((0, "sh"), (2, "e hi"), (6, "s"))
        ]
        assert replies[2]["ok"] == all(reply["ok"] for reply in replies)
        return next(
            (r for r in replies if not r["ok"]),
            {"ok": True, "matches": sum(map(spans, filter(lambda r: r["ok"], replies)), [])},
        )

    results = list(with_each_fault(daemon, ALLOCATIONS, act))
    assert len(codes(results)) > 5 and all(r["matches"] == [[1, 0, 3], [3, 4, 7]] for r in results if r["ok"])


def test_a_failed_reload_leaves_the_old_set_serving(daemon, home):
    serving, numbers = "old", itertools.count()

    def act(client):
        (home / "w.csv").write_text(f"pattern,label\nnew{next(numbers)},x\n")
        return client.ask(op="reload")

    results = []
    for result in with_each_fault(daemon, ALLOCATIONS, act):
        serving = f"new{len(results)}" if result["ok"] else serving
        results.append(result)
        assert [p["pattern"] for p in daemon.ask(op="patterns", set="w")["patterns"]] == [serving], result
    assert codes(results).count("internal") > 100 and "closed" not in codes(results)


@pytest.mark.parametrize("kind", [ALLOCATIONS, DISK_CALLS])
@pytest.mark.parametrize(
    "edit",
    [
        {"op": "put", "patterns": ["b"], "allow": ["c"]},
        {"op": "add", "patterns": ["b"]},
        {"op": "remove", "patterns": ["a"]},
        {"op": "delete"},
        {"op": "put", "set": "new", "patterns": ["b"]},
    ],
)
def test_a_failed_edit_changes_neither_the_disk_nor_the_service(daemon, home, kind, edit):
    def state():
        return [s["version"] for s in daemon.ask(op="sets")["sets"]], {
            file.name: file.read_bytes() for file in (home / "state").iterdir()
        }

    def reset():
        daemon.ask(op="delete", set="new")
        assert daemon.ask(op="put", set="s", patterns=["a"])["ok"]
        return state()

    before, failures = reset(), 0
    assert daemon.ask(**{"set": "s", **edit})["ok"]
    after = state()
    reset()
    for result in with_each_fault(daemon, kind, lambda client: client.ask(**{"set": "s", **edit})):
        assert state() == (after if result["ok"] else before)
        failures += not result["ok"]
        reset()
    assert (
        failures >= (1 if edit["op"] == "delete" else 6) and spans(daemon.ask(set="demo", text="ahishers")) == AHISHERS
    )
