"""A pattern's data, add with update, and min_patterns."""
import json

import pytest

from harness import BUILD, error, run

VALUES = [None, False, 0, "", 0.1, 1.0, -1e300, 2**63 - 1, -(2**63) - 1, 10**400, [], '<b>"\\\0\x1b[2J\x9b\né']
VALUES += [{"z": [1, 2**64, "3", 4.5], "data": {"\n": -(2**80)}}]
PATTERNS = [{"pattern": f"<{index}>", "data": value} for index, value in enumerate(VALUES)]
TEXT = "".join(item["pattern"] for item in PATTERNS)


@pytest.fixture
def daemon(start):
    return start(state_dir="state")


def matchctl(daemon, *words, **options):
    return run(BUILD / "matchctl", "-s", daemon.addresses[1], *words, **options)


def same_data(items):
    """Compared as JSON, since to Python 1.0 is 1 and False is 0."""
    return json.dumps([item["data"] for item in items], sort_keys=True) == json.dumps(VALUES, sort_keys=True)


def listed(daemon):
    return daemon.ask(op="patterns", set="s")["patterns"]


def test_every_value_comes_back_by_every_way(start):
    daemon = start(state_dir="state", sets={"config": {"patterns": PATTERNS}})
    version = daemon.ask(op="put", set="s", patterns=["first", *PATTERNS[:-1]])["version"]
    assert daemon.ask(op="add", set="s", patterns=PATTERNS[-1:])["version"] != version
    version = daemon.ask(op="remove", set="s", patterns=["first"])["version"]
    assert daemon.ask(set="config", text="")["version"] == version
    for source in ({"set": "s"}, {"set": "config"}, {"patterns": PATTERNS}):
        matches, counts = daemon.ask(text=TEXT, **source)["matches"], daemon.ask(op="count", text=TEXT, **source)
        assert same_data(matches) and list(matches[0]) == ["pattern", "index", "start", "end", "data"]
        assert same_data(counts["counts"]) and list(counts["counts"][0]) == ["pattern", "index", "data", "count"]
    daemon.stop()
    assert same_data(listed(start(state_dir="state")))


def test_the_terminal_gets_text_and_json_reads_back(daemon):
    version = daemon.ask(op="put", set="s", patterns=PATTERNS)["version"]
    lines = matchctl(daemon, "patterns", "s").stdout.splitlines()
    assert len(lines) == len(VALUES) and all(line.replace("\t", "").isprintable() for line in lines)
    assert lines[4] == "<4>\t\t\t\t\t0.1"
    dump = matchctl(daemon, "patterns", "s", "--json").stdout
    assert version in matchctl(daemon, "put", "copy", "--format", "jsonl", input=dump).stdout


def test_only_data_takes_a_big_number_and_only_a_well_formed_one(daemon):
    with daemon.admin() as client:
        for item in ('"data":1e999,"label":1e999', '"data":[1e999,0' + "9" * 30 + "]", '"data":[1e999,1e999e]'):
            line = '{"op":"put","set":"s","patterns":[{"pattern":"a",' + item + "}]}\n"
            assert error(client.ask_raw(line.encode()))[0] == "bad_json"


def test_limits(start):
    daemon = start(state_dir="state", limits={"max_set_bytes": 150_000})
    largest = {"pattern": "a" * 65535 + "b", "data": "x" * 65534}
    assert daemon.ask(op="put", set="s", patterns=[largest])["ok"]
    matches = daemon.ask(set="s", text=largest["pattern"] * 3)["matches"]
    assert [match["data"] for match in matches] == [largest["data"]] * 3
    assert "64 KiB" in error(daemon.ask(op="add", set="s", patterns=[{"pattern": "b", "data": "x" * 65535}]))[1]
    assert "max_set_bytes" in error(daemon.ask(op="add", set="s", patterns=[{"pattern": "b", "data": "x" * 30000}]))[1]


def test_a_csv_column_headed_data_is_ignored(daemon):
    version = daemon.ask(op="put", set="s", patterns=["a"])["version"]
    assert version in matchctl(daemon, "put", "t", "--format", "csv", input="pattern,data\na,1\n").stdout


def test_add_changes_keys_only_with_update(daemon):
    old = [{"pattern": "a", "replacement": "r"}, {"pattern": "a", "label": "x"}, "b"]
    new = ["b", {"pattern": "a", "data": 1}, "c"]
    version = daemon.ask(op="put", set="s", patterns=old, allow=["ab"])["version"]
    assert "warnings" not in daemon.ask(op="add", set="s", patterns=[*old, {"pattern": "b", "exact": False}])
    reply = daemon.ask(op="add", set="s", patterns=new[:2])
    assert reply["version"] == version and "index 0" in reply["warnings"][0] and '"update"' in reply["warnings"][0]
    reply = daemon.ask(op="add", set="s", patterns=new, update=True)
    assert (reply["added"], reply["updated"], reply.get("warnings")) == (1, 1, None)
    assert reply["version"] == daemon.ask(op="put", set="t", patterns=[new[1], *old[1:], "c"], allow=["ab"])["version"]
    assert "0 added, 1 updated, now 4" in matchctl(daemon, "add", "s", "b", "--update", "--data", '{\n"n": 2}').stdout
    assert listed(daemon)[2] == {"pattern": "b", "index": 2, "data": {"n": 2}}
    assert "--data takes JSON" in matchctl(daemon, "add", "s", "b", "--data", "word", check=False).stderr


def test_a_dropped_repeat_with_other_keys_gets_a_warning(start):
    patterns = ["US", {"pattern": "US", "exact": True}]
    daemon = start(state_dir="state", sets={"config": {"patterns": patterns}})
    for request in ({"op": "reload"}, {"op": "put", "set": "s", "patterns": patterns}):
        assert '"US" is there already with other keys' in daemon.ask(**request)["warnings"][0]


def test_the_advice_for_a_shrunk_pattern_works_after_add(daemon):
    daemon.ask(op="put", set="s", patterns=[], normalize=["separators"])
    assert '"exact": true and "update": true' in daemon.ask(op="add", set="s", patterns=["c++"])["warnings"][0]
    assert "warnings" not in daemon.ask(op="add", set="s", patterns=[{"pattern": "c++", "exact": True}], update=True)
    assert daemon.ask(set="s", text="c c++")["count"] == 1


def test_min_patterns_guards_edits(daemon):
    version = daemon.ask(op="put", set="s", patterns=["a", "b"], min_patterns=2)["version"]
    for request in ({"op": "remove"}, {"op": "put"}, {"op": "put", "min_patterns": 2}):
        code, message = error(daemon.ask(set="s", patterns=["a", "a"], **request))
        assert code == "invalid_set" and "min_patterns" in message
    assert daemon.ask(set="s", text="")["version"] == version
    assert "min_patterns" in error(daemon.ask(patterns=["a"], min_patterns=2, text=""))[1]
    assert "warnings" not in daemon.ask(op="put", set="s", patterns=["a"], min_patterns=1)
    assert "now has none" in daemon.ask(op="put", set="s", patterns=["b"])["warnings"][0]
    assert daemon.ask(op="put", set="s", patterns=["a"], min_patterns=1)["ok"]
    assert daemon.ask(op="delete", set="s")["ok"]


def test_min_patterns_guards_a_reload_and_a_start(start, home):
    (home / "words").write_text("a\n")
    daemon = start(sets={"s": {"files": ["words"], "min_patterns": 1}})
    (home / "words").write_text("")
    assert "min_patterns" in error(daemon.ask(op="reload"))[1] and daemon.ask(text="a")["count"] == 1
    daemon.stop()
    result = run(BUILD / "matchd", "-c", home / "matchd.json", check=False)
    assert result.returncode == 1 and "min_patterns (1)" in result.stderr
