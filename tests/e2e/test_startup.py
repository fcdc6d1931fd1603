"""Flags, --check, and what a bad config says."""
import glob
import json

import pytest

from harness import AHISHERS, BUILD, run, spans

MATCHD = BUILD / "matchd"


def test_the_demo_set_needs_no_config(launch):
    with launch(MATCHD, "--listen", "127.0.0.1:0").client() as client:
        assert spans(client.ask(text="ahishers")) == AHISHERS


def test_flags_override_the_config(launch, home):
    (home / "c.json").write_text('{"listen":["unix:unused"],"workers":7,"sets":{"my.words":{"patterns":["x"]}}}')
    (home / "my.words.txt").write_text("their\nthere\nanswer\nany\nbye\n")
    daemon = launch(MATCHD, "-c", "c.json", "--patterns", "my.words.txt", "--listen", "localhost:0", "--workers", "1")
    with daemon.client() as client:
        assert [m[1] for m in spans(client.ask(set="my.words", text="isthereanyanswerokgoodbye"))] == [2, 7, 10, 22]
        assert client.ask(op="stats")["workers"] == 1 and len(daemon.addresses) == 1


def test_check_reports_and_warns(home):
    (home / "a.txt").write_text("# animals\ncat\ncat\n#tag\n")
    (home / "c.json").write_text(
        '\ufeff{ // two sets\n "sets": {"a": {"files": ["a.txt", "no/*.txt"]}, /* */ "b": {}}}'
    )
    result = run(MATCHD, "--check", "-c", home / "c.json")
    assert "set a: 3 patterns, 1 repeats dropped, memory " in result.stdout and "engine" in result.stdout
    for warning in ('a.txt:1: "# animals" looks like a comment', 'no file matches "no/*.txt"', "set b has no patterns"):
        assert warning in result.stderr


@pytest.mark.parametrize(
    "config, words",
    [
        ('{\n"sets": {,}}', "c.json:2:"),
        ('{"default_set":"a"}', 'no set named "a"'),
        ('{"listen":["0.0.0.0:0"]}', "allow_anonymous"),
        ('{"sets":{"a":{"files":["no.txt"]}}}', "no.txt: cannot read it"),
    ],
)
def test_a_bad_config_stops_check_and_start_alike(home, config, words):
    (home / "c.json").write_text(config)
    for flags in (["--check"], []):
        result = run(MATCHD, "-c", home / "c.json", *flags, check=False)
        assert result.returncode == 1 and words in result.stderr


def test_misuse_and_help(daemon):
    assert "--patterns" in run(MATCHD, "--help").stdout and run(MATCHD, "--version").stdout.startswith("matchd 1.")
    for flags in (["--nope"], ["--workers", "0"], ["stray"]):
        assert run(MATCHD, *flags, check=False).returncode == 2
    assert "must be c, avx2" in run(MATCHD, "--check", env={"ACMATCH_CPU": "sse"}, check=False).stderr
    for address in daemon.addresses:
        assert "in use" in run(MATCHD, "--listen", address, check=False).stderr
    assert daemon.ask(op="ping")["ok"]


def test_the_modsecurity_phrase_files_load_as_they_are(start):
    files = "/usr/share/modsecurity-crs/rules/*.data"
    lines = (line.strip() for name in sorted(glob.glob(files)) for line in open(name, encoding="utf-8"))
    expected = list(dict.fromkeys(line for line in lines if line and not line.startswith("#")))
    daemon = start(sets={"waf": {"files": [{"path": files, "comment": "#"}]}})
    assert len(expected) > 3000
    assert [p["pattern"] for p in daemon.ask(op="patterns", limit=9999)["patterns"]] == expected


def test_a_list_has_one_version_however_it_was_saved(start, home):
    words = ["café", "a b", "北京"]
    saved = {
        "a.txt": "\n".join(words).encode(),
        "b.txt": "\r\n".join(words).encode("utf-16"),
        "c.csv": ("\ufeffsep=;\rList;\r;\rPattern;Label\r" + ";\r".join(words)).encode(),
        "d.json": json.dumps(words).encode(),
        "e.jsonl": "\n".join(map(json.dumps, words)).encode(),
        "f.hex": "\n".join(w.encode().hex() for w in words).encode(),
        "g.tsv": "\n".join(words).encode("utf-16-be"),
    }
    for name, data in saved.items():
        (home / name).write_bytes(data)
    daemon = start(
        sets={
            **{name: {"files": [name]} for name in saved},
            "inline": {"patterns": words},
            "other": {"patterns": words, "words": True},
        }
    )
    versions = {s["name"]: s["version"] for s in daemon.ask(op="sets")["sets"]}
    assert versions.pop("other") not in versions.values()
    assert set(versions.values()) == {"d107de7f73bd3d1d"}
