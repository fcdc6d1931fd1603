"""normalize, map, word_chars, edges and exact: their values, precedence and warnings on each way in."""
import json
from urllib.parse import urlencode

import pytest

from harness import BUILD, error, run, spans

FIRST_FIVE = ["canonical", "compatibility", "invisible", "typography", "spaces"]
NFD = "cafe\u0301"


@pytest.fixture
def daemon(start, home):
    (home / "t").write_text("secret")
    return start(state_dir="state", tokens=[{"file": "t", "role": "admin"}], allow_anonymous=True)


def put(daemon, patterns=("a",), **options):
    return daemon.ask(op="put", set="s", patterns=patterns, **options)


def upload(daemon, body, **query):
    return daemon.http("PUT", f"/v1/sets/s?{urlencode(query)}", body.encode(), "secret")[1]


def listed(daemon):
    return [{k: v for k, v in p.items() if k != "index"} for p in daemon.ask(op="patterns", set="s")["patterns"]]


def matchctl(daemon, *words, input=""):
    return run(BUILD / "matchctl", "-s", daemon.addresses[1], *words, input=input)


def test_equal_values_give_equal_versions(daemon):
    groups = [
        [{}, {"normalize": False}, {"normalize": []}, {"map": {}}, {"word_chars": "_"}, {"edges": ["any", "any"]}],
        [{"normalize": True}, {"normalize": FIRST_FIVE[::-1] * 2}],
        [{"map": {"a": "b", "é": ""}}, {"map": {"é": "", "a": "b"}}],
        [{"edges": "line"}, {"edges": ["line", "line"]}],
        [{"edges": ["line", "any"]}],
        [{"edges": ["any", "line"]}],
        [{"word_chars": ""}],
        [{"patterns": [{"pattern": "a", "edges": "any"}]}],
    ]
    groups[0].append({"patterns": [{"pattern": "a", "exact": False}]})
    versions = [{put(daemon, **options)["version"] for options in group} for group in groups]
    assert [len(group) for group in versions] == [1] * len(groups) and len(set.union(*versions)) == len(groups)
    assert {upload(daemon, "a", normalize="true")["version"]} == versions[1]
    assert {upload(daemon, "a", map='{ "\\u00e9": "",\n"a": "b" }')["version"]} == versions[2]
    assert daemon.http("GET", "/v1/sets/s")[1]["map"] == {"a": "b", "é": ""}


@pytest.mark.parametrize(
    "options, says",
    [
        ({"normalize": ["space"]}, '"spaces", "accents"'),
        ({"normalize": "spaces"}, "in a list, or true or false, not a string"),
        ({"normalize": [1]}, "a list with other values"),
        ({"edges": "words"}, 'not "words"'),
        ({"edges": ["word"]}, "a list of another length"),
        ({"edges": True}, "a list of two of them, not true"),
        ({"edges": "any", "words": False}, "not both"),
        ({"map": []}, "an object, not a list"),
        ({"map": {"ab": "c"}}, 'key "ab": a key must be exactly one character'),
        ({"map": {"": "c"}}, 'key "": a key must be exactly one character'),
        ({"map": {"\u0958": "q"}}, "this character is several in Unicode's composed form"),
        ({"map": {"a": 1}}, 'key "a": expected a string, not an integer'),
        ({"map": {"a": "b" * 65}}, 'key "a": its string has 65 bytes'),
        ({"map": {"e\u0301": "a", "é": "b"}}, 'key "é": another key is the same character'),
        ({"patterns": [{"pattern": "a", "edges": ["word", "x"]}]}, 'not "x"'),
        ({"patterns": [{"base64": "/w=="}], "normalize": True}, "only UTF-8"),
    ],
)
def test_a_bad_value_is_explained(daemon, home, options, says):
    assert says in error(put(daemon, **options))[1]
    (home / "c.json").write_text(json.dumps({"sets": {"s": options}}))
    result = run(BUILD / "matchd", "--check", "-c", home / "c.json", check=False)
    assert result.returncode == 1 and says in result.stderr


def test_a_character_that_nfc_splits_is_mapped_by_its_parts(daemon):
    assert daemon.ask(patterns=["\u0915"], map={"\u093c": ""}, text="\u0958 \u0915\u093c")["count"] == 2


def test_a_bad_query_is_explained(daemon):
    for name, value in (("map", "{"), ("map", "1"), ("edges", "word,"), ("edges", "any,any,any"), ("normalize", "x")):
        code, message = error(upload(daemon, "a", **{name: value}))
        assert code == "bad_request" and f'"{name}" must be' in message


def test_a_pattern_beats_the_request_which_beats_the_set(daemon):
    def found(**request):
        return [start for _, start, _ in spans(daemon.ask(set="s", text="a ab ba xfreex", **request))]

    patterns = ["a", {"pattern": "free", "edges": "any"}]
    for options in ({"words": True}, {"edges": "word"}):
        put(daemon, patterns, **options)
        assert found() == [0, 9] and found(edges=["word", "any"]) == [0, 2, 9] and found(edges="text") == [9]
        assert found(words=False) == found(edges="any") == [0, 2, 6, 9]
        assert daemon.http("GET", "/v1/sets/s")[1]["words"] is True
    assert error(daemon.ask(set="s", text="", words=True, edges="word"))[0] == "bad_request"
    upload(daemon, "a", edges="word")
    assert found() == [0] and found(words=False) == [0, 2, 6]


def test_a_stream_knows_words_and_edges_for_one_option(daemon):
    put(daemon, edges="line")
    with daemon.client() as client:
        assert client.ask(set="s", stream="a", text="", words=True)["ok"]
        assert client.ask(stream="a", text="", edges="word")["ok"]
        assert "cannot change" in error(client.ask(stream="a", text="", edges="line"))[1]
        assert client.ask(set="s", stream="b", text="")["ok"]
        assert "cannot change" in error(client.ask(stream="b", text="", words=False))[1]


def test_options_still_act_after_edits_and_a_restart(daemon, start):
    options = {"case": "unicode", "normalize": ["accents"], "map": {"@": "a"}, "word_chars": "-", "edges": "word"}
    put(daemon, ["old", {"pattern": "US", "exact": True}], **options)
    daemon.ask(op="add", set="s", patterns=["cafe", {"pattern": "pre", "edges": ["word", "any"]}])
    request = {"op": "replace", "set": "s", "text": "us US C@FÉ_ cafe-x prefix", "with": "#"}
    assert daemon.ask(**request)["text"] == "us # #_ cafe-x #fix"
    daemon.ask(op="remove", set="s", patterns=["old"])
    assert daemon.ask(**request)["text"] == "us # #_ cafe-x #fix"
    daemon.stop()
    assert start(state_dir="state").ask(**request)["text"] == "us # #_ cafe-x #fix"


def test_csv_columns(daemon):
    assert upload(daemon, 'Exact,pattern,edges\nTRUE,a,\nFALSE,b,"word,any"\n,c,any', format="csv", exact=1)["ok"]
    assert listed(daemon) == [
        {"pattern": "a", "exact": True},
        {"pattern": "b", "edges": ["word", "any"]},
        {"pattern": "c", "edges": "any", "exact": True},
    ]


@pytest.mark.parametrize(
    "body, patterns, warning",
    [
        ("pattern,edges\na,word\nb,12", ["a", "b"], 'body:3: the whole column "edges" is ignored'),
        ("pattern,exact\na,true\nb,roughly", ["a", "b"], 'body:3: the whole column "exact" is ignored'),
        ("pattern,exact,exact\na,true,true", ["a"], "the header has it twice"),
        ("edges,x\nexact,y", ["edges", "exact"], None),
        ("pattern,n\na,1\npattern,exact\nb,true", ["a", "pattern", "b"], None),
    ],
)
def test_columns_that_only_share_a_name_with_a_key_change_nothing(daemon, body, patterns, warning):
    warnings = upload(daemon, body, format="csv")["warnings"]
    assert [{k: v for k, v in p.items() if k != "label"} for p in listed(daemon)] == [{"pattern": p} for p in patterns]
    assert [warning in line for line in warnings] == ([True] if warning else [])


@pytest.mark.parametrize(
    "options, first, second, says",
    [
        ({}, NFD, "a\u0300", ("separate accent", '"normalize"')),
        ({"normalize": ["separators"]}, "...", "!", ("matches nothing", '"exact"')),
        ({"normalize": ["separators"]}, "c++", "a--", ("over half", '"exact"')),
    ],
)
def test_one_warning_on_every_way_in(daemon, home, options, first, second, says):
    def check(lines, place, count=2):
        (line,) = [line for line in lines if says[0] in line]
        assert all(part in line for part in (place, f'"{first}"', f"({count} such in all)", *says)), line

    patterns, query = ["fine", first, second], {name: ",".join(value) for name, value in options.items()}
    text = "\n".join(patterns)
    check(put(daemon, patterns, **options)["warnings"], "set s, index 1: the pattern")
    check(put(daemon, allow=[first], **options)["warnings"], "set s: the allow phrase", 1)
    check(daemon.ask(op="add", set="s", patterns=patterns)["warnings"], "set s, index 2")
    assert "warnings" not in daemon.ask(op="add", set="s", patterns=["more"])
    assert "warnings" not in daemon.ask(op="remove", set="s", patterns=[first])
    check(matchctl(daemon, "add", "s", first).stderr.splitlines(), "warning: set s", 1)
    check(upload(daemon, text, **query)["warnings"], "body:2:")
    assert upload(daemon, text, exact=1, **query)["warnings"] == []

    (home / "f").write_text(text)
    config = json.loads((home / "matchd.json").read_text())
    for contents, place in (({"patterns": patterns}, "set c, index 1"), ({"files": ["f"]}, "f:2:")):
        (home / "matchd.json").write_text(json.dumps({**config, "sets": {"c": {**options, **contents}}}))
        check(run(BUILD / "matchd", "--check", "-c", home / "matchd.json").stderr.splitlines(), place)
        check(daemon.ask(op="reload")["warnings"], place)


def test_a_separate_accent_is_no_mistake_in_a_set_that_normalises_or_in_hex(daemon):
    assert "warnings" not in put(daemon, [NFD], normalize=["canonical"])
    assert upload(daemon, NFD.encode().hex(), format="hex")["warnings"] == []


def test_matchctl_lists_and_exports(daemon):
    patterns = [{"pattern": "a", "edges": ["word", "any"]}, {"pattern": "b", "label": "x", "exact": True}]
    version = put(daemon, patterns, normalize=True, map={"\x1b": "e"}, word_chars="")["version"]
    assert matchctl(daemon, "patterns", "s").stdout == "a\t\t\tword,any\nb\tx\t\t\texact\n"
    row = matchctl(daemon, "sets").stdout.splitlines()[-1].split()
    assert row[5:8] == [",".join(FIRST_FIVE), '{"\\u001B":"e"}', '""']
    flags = ["--format", "jsonl", "--normalize", row[5], "--map", row[6], "--word-chars", ""]
    exported = matchctl(daemon, "patterns", "s", "--json").stdout
    assert version in matchctl(daemon, "put", "copy", *flags, input=exported).stdout


def test_short_forms_of_older_flags_still_work(daemon):
    matchctl(daemon, "put", "s", "--word", "--e", "latin1", input="a")
    assert matchctl(daemon, "replace", "s", "--ma", "#", "--wo", input="a ab").stdout == "# ab"
