"""The command-line client."""
import json
import os
import pty
import random
import subprocess

import pytest

from harness import BUILD, DEMO, ROOT, TIMEOUT, environment, make_certificate, naive, run
from ports import free_port

MATCHCTL = BUILD / "matchctl"


@pytest.fixture
def daemon(start):
    return start(state_dir="state", sets={"demo": DEMO})


@pytest.fixture
def ctl(daemon, home):
    def call(*arguments, status=0, **options):
        result = run(
            MATCHCTL, *arguments, check=False, cwd=home, env={"MATCHD_SERVER": f"unix:{home}/matchd.sock"}, **options
        )
        assert result.returncode == status, result.stderr
        return result.stderr if status == 2 else result.stdout

    return call


def test_match_is_like_grep(ctl, home):
    (home / "a").write_text("none\né🚀 she\r\nhis")
    (home / "empty").write_text("")
    assert ctl("match", "demo", "a", "-", input="he") == "a:2:4: she\na:2:5: he\na:3:1: his\n(standard input):1:1: he\n"
    assert ctl("match", "demo", "a", "-m1", "--mode", "longest") == "a:2:4: she\n"
    assert ctl("match", "demo", "-w", input="shed", status=1) == ctl("match", "demo", "empty", status=1) == ""
    assert ctl("match", "-q", "demo", "absent", "a") == ""
    assert "absent: No such file" in ctl("match", "demo", "absent", "a", status=2)
    assert "Is a directory" in ctl("match", "demo", ".", "a", status=2)
    assert json.loads(ctl("match", "demo", "a", "--json").splitlines()[2]) == {
        "file": "a",
        "line": 3,
        "column": 1,
        "pattern": "his",
        "index": 3,
        "start": 17,
        "end": 20,
    }


def test_lines_and_columns_across_chunks(ctl, daemon):
    rng = random.Random(1)
    patterns = ["é\na", "a\n\né", "ééaé", "aéaéaéa"]
    text = "".join(rng.choices("aé\n", k=400_000))
    daemon.ask(op="put", set="s", patterns=patterns)
    places, line, column = [], 1, 1
    for character in text:
        places.append((line, column))
        line, column = (line + 1, 1) if character == "\n" else (line, column + 1)
    found = [json.loads(line) for line in ctl("match", "s", "--json", input=text).splitlines()]
    assert [(m["index"], m["line"], m["column"]) for m in found] == [
        (i, *places[start]) for i, start, _ in naive(patterns, text)
    ]


def test_a_pipe_is_answered_as_it_goes(daemon):
    for command, first in (("match", b"(standard input):1:3: his\n"), ("replace", b"a ***.\n")):
        with subprocess.Popen(
            [MATCHCTL, "-s", daemon.addresses[0], command, "demo"],
            env=environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
        ) as process:
            process.stdin.write(b"a his.\n")
            assert process.stdout.readline() == first
        assert process.returncode == 0


def test_a_slow_reader_and_a_quiet_writer_lose_nothing(start):
    daemon = start(limits={"stall_seconds": 1.5, "idle_seconds": 3})
    command = f"(yes the | head -40000; sleep 8; echo he) | {MATCHCTL} -s {daemon.addresses[0]} match demo"
    assert run("bash", "-c", f"{command} | (sleep 4; wc -l)").stdout == "40001\n"


def test_count_and_replace(ctl, home):
    (home / "a").write_text("she he " * 100_000)
    assert ctl("count", "demo", "a", "a") == " COUNT  PATTERN  LABEL\n400000  he       -\n200000  she      -\n"
    assert ctl("count", "demo", input="x", status=1) == ""
    assert json.loads(ctl("count", "demo", "--json", input="his")) == {"pattern": "his", "index": 3, "count": 1}
    assert ctl("replace", "demo", "--with", "é", input=b"\xff\0ahishers\r\nsh", text=False) == b"\xff\0a\xc3\xa9\r\nsh"


def test_managing_sets(ctl, home):
    (home / "b.CSV").write_text("Word;Label\nAcme;firm\n")
    assert ctl("put", "b", "b.CSV", "--column", "Word", "--case", "unicode", "-w").startswith("b: 1 patterns, version ")
    assert ctl("add", "b", "--label", "x", "--", "-v", "\x1b[2J").startswith("b: 2 added, now 3 patterns")
    assert ctl("add", "b", input="\ufeffone\r\n\r\n two \r").startswith("b: 2 added")
    assert ctl("remove", "b", "one").startswith("b: 1 removed")
    assert ctl("patterns", "b") == "Acme\tfirm\n-v\tx\n\\x1B[2J\tx\ntwo\n"
    assert ctl("match", "b", "--labels", "x", input="ACME \x1b[2j") == "(standard input):1:6: \\x1B[2J\n"
    listed = ctl("patterns", "b", "--json")
    assert ctl("put", "b", "--format", "jsonl", "--case", "unicode", "-w", input=listed).startswith("b: 4 patterns")
    assert ctl("sets").splitlines()[1].split()[:6] == ["b", "4", "unicode", "yes", "all", "api"]
    assert [s["name"] for s in json.loads(ctl("sets", "--json"))["sets"]] == ["b", "demo"]
    assert "is at version" in ctl("delete", "b", "--if-version", "0", status=2)
    assert (
        ctl("delete", "b") == "b: deleted\n"
        and ctl("reload").split()[-1] == "no"
        and ctl("ping").startswith("matchd 1.")
    )
    assert ["delete", "conflict", "1"] in [line.split() for line in ctl("stats").splitlines()]
    (home / "old.txt").write_bytes(b"a\ncaf\xe9")
    assert "old.txt:2: byte 0xE9" in ctl("put", "b", "old.txt", status=2)
    assert ctl("put", "b", "old.txt", "--encoding", "latin1") and ctl("patterns", "b") == "a\ncafé\n"
    assert (
        ctl("put", "many", input="\n".join(map(str, range(25_000)))) and len(ctl("patterns", "many").split()) == 25_000
    )


def test_errors_say_what_to_do(ctl, daemon):
    for arguments, words in [
        ([], "Examples"),
        (["macth"], 'did you mean "match"'),
        (["match"], "matchctl sets"),
        (["sets", "x"], '"x"'),
        (["match", "dmeo"], 'did you mean "demo"'),
        (["match", "demo", "--wrods"], "--words"),
        (["sets", "-w"], "--words"),
        (["match", "demo", "--limit", "x"], "--limit"),
        (["match", "demo", "--mode"], "needs a value"),
        (["-s", f"127.0.0.1:{free_port()}", "sets"], "start matchd"),
        (["-s", "7411", "sets"], "not an address"),
        (["-s", daemon.addresses[0], "reload"], "--server unix:PATH"),
        (["-s", f"tls:{daemon.addresses[0]}", "sets"], "leave tls: out"),
    ]:
        assert words in ctl(*arguments, status=2, input="")


def test_tokens_and_tls(start, home):
    make_certificate(home, "server")
    make_certificate(home, "client")
    (home / "t").write_text("secret\n")
    tls = {"certificate": "server.pem", "key": "server.key", "client_ca": "client.pem"}
    daemon = start(
        listen=[{"address": "127.0.0.1:0", "tls": tls}], tokens=[{"file": "t", "role": "admin"}], state_dir="state"
    )
    server, trust, identity = (
        ["-s", f"tls:127.0.0.1:{daemon.port}"],
        ["--ca", "server.pem"],
        ["--cert", "client.pem", "--key", "client.key"],
    )
    for arguments, words in [
        (server, "--ca"),
        (server + trust, "--cert"),
        (server + trust + identity, "MATCHD_TOKEN"),
        (["-s", f"tls:localhost:{daemon.port}"] + trust + identity, "mismatch"),
        (["-s", daemon.addresses[0]], "tls:"),
    ]:
        assert words in run(MATCHCTL, *arguments, "sets", cwd=home, check=False).stderr
    command = [MATCHCTL, *server, *trust, *identity]
    assert run(*command, "--token-file", "t", "put", "s", input="x", cwd=home).stdout.startswith("s: 1 patterns")
    assert run(*command, "replace", "s", input="axb", cwd=home, env={"MATCHD_TOKEN": "secret"}).stdout == "a*b"


def test_it_finds_the_daemon_by_itself(start, home):
    runtime = home / f"matchd-{os.geteuid()}"
    runtime.mkdir()
    start(env={"RUNTIME_DIRECTORY": runtime}, sets={"ours": DEMO})
    assert "ours" in run(MATCHCTL, "sets", env={"XDG_RUNTIME_DIR": home}).stdout
    assert "ours" in run(MATCHCTL, "reload", env={"XDG_RUNTIME_DIR": home}).stdout


def test_a_terminal_gets_colour_and_a_progress_bar(daemon, home):
    with open(home / "long", "wb") as file:
        file.write(b"his\n")
        file.truncate(1 << 40)
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [MATCHCTL, "-s", daemon.addresses[0], "match", "demo", "long"],
        cwd=home,
        stdout=theirs,
        stderr=theirs,
        env=environment(NO_COLOR=""),
    )
    os.close(theirs)
    try:
        shown = b""
        while b"% of 1.0 TiB" not in shown.partition(b"his")[2]:
            shown += os.read(ours, 999)
    finally:
        process.terminate()
        process.wait(TIMEOUT)
        os.close(ours)
    assert b"\x1b[35mlong\x1b[m:\x1b[32m1:1\x1b[m: \x1b[1;31mhis\x1b[m" in shown


def test_bench(ctl):
    result = json.loads(ctl("bench", "demo", "--seconds", "1", "--connections", "2", "--depth", "3", "--json"))
    assert (
        result["requests"] > 6
        and result["failures"] == 0
        and result["matches_per_second"] > result["requests_per_second"]
    )


@pytest.mark.parametrize(
    "words, expected",
    [
        ("re", "replace remove reload"),
        ("match d", "demo"),
        ("match demo --mode l", "longest"),
        ("put s --enc", "--encoding"),
        ("put s --normalize t", "typography true"),
        ("put s --normalize spaces,t", "spaces,typography"),
        ("match demo --edges word,a", "word,any"),
    ],
)
def test_bash_completion(daemon, words, expected):
    script = (
        f". {ROOT}/client/matchctl.bash; COMP_WORDS=(matchctl {words}); COMP_CWORD={len(words.split())};"
        f'_matchctl {MATCHCTL}; echo "${{COMPREPLY[*]}}"'
    )
    assert run("bash", "-c", script, env={"MATCHD_SERVER": daemon.addresses[0]}).stdout.strip() == expected


def test_list_items_with_commas(daemon, ctl):
    def version_with(*allow):
        return daemon.ask(op="put", set="t", patterns=[{"pattern": "Paris", "label": "a,b"}], allow=allow)["version"]

    put = ("put", "s", "--label", "a,b")
    assert version_with("Paris", "Texas") in ctl(*put, "--al", "Paris, Texas", input="Paris")
    mixed = ("--allow", "x, y", "--phrase", "Paris, Texas", "--phrase", " z")
    assert version_with("x", "y", "Paris, Texas", " z") in ctl(*put, *mixed, input="Paris")
    ctl("add", "s", "Rome", "--label", "c")
    ctl("add", "s", "Oslo", "--label", "d")
    text = "Paris, Texas; Paris; Rome; Oslo"
    assert ctl("replace", "s", "--only-label", "a,b", "--labels", "c", input=text) == "Paris, Texas; *****; ****; Oslo"
    assert ctl("replace", "s", "--only-label=c", "--only-label=d", input=text) == "Paris, Texas; Paris; ****; ****"
