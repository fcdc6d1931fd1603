"""Lists as their authors publish them: the readers, the warnings without the right options, and the example feed."""
import bz2
import gzip
import http.server
import json
import os
import re
import threading
from pathlib import Path
from urllib.parse import urlencode

import pytest

from harness import BUILD, ROOT, run
from table import as_text

HASH = "0cc175b9c0f1b6a831c399e269772661"
WIDE = "# about this table\n" * 50 + "".join(
    "\t".join([str(n), '"Big" one', '"open', "", name, *"x" * 14]) + "\n" for n, name in enumerate(["Zürich", "北京"])
)
# For each: the file's extension and text, its options, the patterns, and the advice that it gets without the options.
LISTS = {
    "hosts": (
        "hosts",
        "# title\n127.0.0.1 localhost\n::1\tip6-localhost ip6-loopback\nfe80::1%lo0 LocalHost\n0.0.0.0 0.0.0.0\n"
        "0.0.0.0 ads.example # why\n 127.0.0.1\ta.example  b.example#c\n",
        {"format": "hosts"},
        ["ads.example", "a.example", "b.example"],
        '"format": "hosts"',
    ),
    "adblock": (
        "txt",
        "[Adblock Plus 2.0]\n! Title: a\n||ads.example^$third-party\n||b.example^\n",
        {"format": "adblock"},
        ["ads.example", "b.example"],
        '"format": "adblock"',
    ),
    "described": (
        "txt",
        f'{HASH};Some "dropper"; stage 2\n',
        {"separator": ";"},
        [{"pattern": HASH, "data": 'Some "dropper"; stage 2'}],
        '"separator": ";"',
    ),
    "remarks": (
        "txt",
        "# title\n192.0.2.7 # scanner\n192.0.2.8\n",
        {"separator": "#", "rest": "none"},
        ["192.0.2.7", "192.0.2.8"],
        '"separator": "#"',
    ),
    "defanged": (
        "txt",
        "hxxps://bad[.]example/a[.]txt\nhXXp[:]//a(.)b[DOT]c\nme[@]a [.] example\nshxxp [x]\n",
        {"refang": True},
        ["https://bad.example/a.txt", "http://a.b.c", "me@a.example", "shxxp [x]"],
        '"refang": true',
    ),
    "labels": (
        "txt",
        "big apple=>New York\n",
        {"separator": "=>", "rest": "label"},
        [{"pattern": "big apple", "label": "New York"}],
        '"separator": "=>" and "rest": "label"',
    ),
    "hash-header": (
        "csv",
        "#domain,#severity\nbad.example,suspend\n",
        {"columns": {"pattern": "#domain", "label": "severity"}},
        [{"pattern": "bad.example", "label": "suspend"}],
        '"columns": {"pattern": "#domain"}',
    ),
    "header": (
        "csv",
        'text,category,rating\n"a ""b"", c",mild,1\n',
        {"columns": {"pattern": "text", "label": "category", "data": ["rating", "text"]}},
        [{"pattern": 'a "b", c', "label": "mild", "data": {"rating": "1", "text": 'a "b", c'}}],
        '"columns": {"pattern": "text"}',
    ),
    "header-in-comments": (
        "csv",
        '# it\'s "new, a, b, c, d\n# url\n# id,url,x,y\n"1","a.example","b","c"\n# end\n',
        {"comment": "#", "columns": {"pattern": "url", "data": "id"}},
        [{"pattern": "a.example", "data": "1"}],
        '"columns"',
    ),
    "numbered": (
        "csv",
        "id|x|y\n1|a,b|c\n",
        {"separator": "|", "header": True, "columns": {"pattern": 2, "replacement": 3}},
        [{"pattern": "a,b", "replacement": "c"}],
        "",
    ),
    "wide": ("txt", WIDE, {"format": "tsv", "comment": "#", "columns": {"pattern": 5}}, ["Zürich", "北京"], '"columns"'),
    "wrapped": (
        "json",
        '{"updated": "]\\"", "n": -1.5e3,\n"a/b": {"words": ["x", "\\u00e9"]}}',
        {"pointer": "/a~1b/words"},
        ["x", "é"],
        '"pointer": "/a~1b/words"',
    ),
    "records": (
        "json",
        '[{"id": 1, "match": "a[.]b", "tags": []},\n{"id": 2, "match": ["c", "d"], "tags": null}]',
        {"refang": True, "columns": {"pattern": "match", "label": "id", "data": "tags"}},
        [{"pattern": "a.b", "label": "1", "data": []}, {"pattern": "c", "label": "2"}, {"pattern": "d", "label": "2"}],
        '"columns": {"pattern": KEY}, with one of "id", "match", "tags"',
    ),
}
SAVED = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


def matchctl(daemon, *arguments, **options):
    return run(BUILD / "matchctl", *arguments, env={"MATCHD_SERVER": daemon.addresses[1]}, **options)


def flags(options):
    return [f"--{key}" if value is True else f"--{key}={as_text(value)}" for key, value in options.items()]


def listed(daemon, name):
    items = [{k: v for k, v in p.items() if k != "index"} for p in daemon.ask(op="patterns", set=name)["patterns"]]
    return [item if len(item) > 1 else item["pattern"] for item in items]


def check(home, name, contents, **options):
    (home / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    (home / "c.json").write_text(json.dumps({"sets": {"s": {"files": [{"path": name, **options}]}}}))
    return check_config(home)


def check_config(home):
    """The first patterns move to `preview`, which leaves warnings and errors in `stderr`."""
    result = run(BUILD / "matchd", "--check", "-c", home / "c.json", check=False)
    result.preview = re.findall(r"^  first: (.*)", result.stderr, re.M)
    result.stderr = re.sub(r"^  first: .*\n", "", result.stderr, flags=re.M)
    return result


@pytest.mark.parametrize("kind", LISTS)
def test_a_list_gives_the_same_however_it_is_saved_and_loaded(start, home, kind):
    extension, text, options, patterns, _ = LISTS[kind]
    for how, save in SAVED.items():
        (home / f"{how}.{extension}").write_bytes(save(text))
    (home / "t").write_text("admin-token")
    sets = {how: {"files": [{"path": f"{how}.{extension}", **options}]} for how in SAVED}
    daemon = start(sets=sets, state_dir="state", tokens=[{"file": "t", "role": "admin"}])
    assert [listed(daemon, how) for how in SAVED] == [patterns] * len(SAVED)

    query = {"format": extension if extension in ("csv", "json") else "lines", **options}
    query = urlencode({key: as_text(value) for key, value in query.items()})
    reply = daemon.http("PUT", f"/v1/sets/http?{query}", SAVED["utf16"](text), "admin-token")[1]
    assert reply["warnings"] == [] and listed(daemon, "http") == patterns

    path = home / f"crlf.{extension}"
    assert f"  first: {reply['preview']}\n" in matchctl(daemon, "put", "put", path, *flags(options)).stderr
    assert listed(daemon, "put") == patterns
    (home / "text").write_text("\n".join(p if isinstance(p, str) else p["pattern"] for p in patterns))
    own = matchctl(daemon, "match", "-f", path, *flags(options), home / "text")
    assert own.stdout == matchctl(daemon, "match", "put", home / "text").stdout and not own.stderr


@pytest.mark.parametrize("kind", [kind for kind in LISTS if LISTS[kind][4]])
def test_without_its_options_a_list_gets_advice(home, kind):
    extension, text, options, _, advice = LISTS[kind]
    given = {"comment": "#"} if "comment" in options else {}
    assert advice in check(home, f"f.{extension}", text, **given).stderr


@pytest.mark.parametrize(
    "line, advice",
    [
        ("0.0.0.0\tads.example", '"format": "hosts"'),
        ("||ads.example^", '"format": "adblock"'),
        (f"{HASH};x", '"separator": ";"'),
        (f"{HASH}  a.exe", '"separator": " "'),
        ("bad.example|x", '"separator": "|"'),
        ("192.0.2.7,80", '"format": "csv"'),
        ("darn # mild", '"separator": "#"'),
        ("a=>b", '"separator": "=>"'),
        ("a\tb", '"format": "tsv"'),
        ("bad[.]example", '"refang": true'),
        ("hxxp://bad.example", '"refang": true'),
        ("192.0.2.0/24", "CIDR"),
        ("2001:db8::/32", "CIDR"),
        ("*.bad.example", "wildcard"),
        ("darn*", "wildcard"),
        (r"^ads?\.", "regular expression"),
        ("gr(a|e)y", "regular expression"),
    ],
)
def test_a_handful_among_thousands(home, line, advice):
    words = "".join(f"word{n}\n" for n in range(2000))
    result = check(home, "f.txt", f"{words}{line}\n{line}\n")
    (warning,) = result.stderr.splitlines()
    assert "f.txt:2001: " in warning and advice in warning and "(2 such in all)" in warning
    assert "set s: 2001 patterns" in result.stdout


@pytest.mark.parametrize(
    "name, text, options, advice",
    [
        ("f", "0.0.0.0 a.example # why\n0.0.0.0 b.example\n", {"separator": "#"}, '"format": "hosts"'),
        ("f", "big apple=>x\nbig pear=>y\n", {"separator": "->"}, "does not have the separator"),
        ("f", "192.0.2.1 # a;b\n", {"separator": ";"}, "more after its address"),
        ("f.csv", "0.0.0.0 a.example\n", {}, '"format": "hosts"'),
        ("f.csv", "seen,ip\n2020-01-01,192.0.2.1\n2020-01-02,192.0.2.2\n", {}, '{"pattern": 2}'),
        ("f.csv", "id,name\n1,a.example\n2,b.example\n", {}, '{"pattern": 2}'),
        ("f", "address=/a.example/#\n", {"separator": "#"}, "dnsmasq"),
        ("f", "0 a.example\n", {}, '"format": "hosts"'),
        ("f", "::1 ip6-localhost\n0.0.0.0 a.example\n0.0.0.0 b.example\n", {}, '"format": "hosts"'),
        ("f", "a\nb\nc\n0.0.0.0 a.example\n", {}, "a file of their own"),
        ("f", "http://a.example/x phish\nhttp://b.example/ spam\n", {}, '"separator": " "'),
        ("f", "darn #mild\nheck #mild\n", {}, '"separator": "#"'),
        ("f", "<html>\n<p>\n", {}, "a web page"),
    ],
)
def test_wrong_options_and_other_shapes_get_one_warning(home, name, text, options, advice):
    (warning,) = check(home, name, text, **options).stderr.splitlines()
    assert advice in warning


def test_the_advice_for_dnsmasq_works(home):
    text = "address=/a.example/0.0.0.0\nserver=/b.example/\nlocal=/c.example/\n"
    (warning,) = check(home, "f", text).stderr.splitlines()
    assert "dnsmasq" in warning and "(3 such in all)" in warning
    options = json.loads("{" + warning.split(", set ")[1].replace(" and ", ", ") + "}")
    result = check(home, "f", text, **options)
    assert (result.preview, result.stderr) == (['"a.example", "b.example", "c.example"'], "")


@pytest.mark.parametrize(
    "text, shape, patterns",
    [
        (
            'server:\n\tlocal-zone: "a.example." always_nxdomain\nlocal-data: "b.example A 0.0.0.0"\n',
            "Unbound",
            ["a.example", "b.example"],
        ),
        ('"darn",\r\n\t\'a, b\',\n  "it\'s"\n', "quoted list", ["darn", "a, b", "it's"]),
        ('"darn"\n"heck"\n', "quoted list", ["darn", "heck"]),
    ],
)
def test_the_advised_command_gives_the_patterns(home, text, shape, patterns):
    (warning,) = check(home, "f", text).stderr.splitlines()
    assert shape in warning and f"({len(patterns)} such in all)" in warning
    command = re.search("pass the file through ([^']*'[^']*')", warning)[1]
    assert run("sh", "-c", f"{command} f", cwd=home).stdout.splitlines() == patterns


def test_an_optional_s_is_refanged(home):
    assert check(home, "f", "hxxp[s]://a[.]example\n", refang=True).preview == ['"https://a.example"']


def test_a_weak_sign_needs_most_lines(home):
    assert '"separator": ";"' in check(home, "f", "apple;fruit\nleek;vegetable\nsalt\n").stderr
    assert check(home, "f", "a;b\nc;d\nd*rn\nd***\nc++\nAcme, Inc.\n..\\..\\x\nC#\n24/7\n(at) home\n").stderr == ""
    assert check(home, "f", 'a\nb\nserver=x\n"so-called"\n",\n').stderr == ""
    assert check(home, "f", "*.example\n", exact=True).stderr == ""


def test_ordinary_lists_get_no_advice(home):
    files = [Path("/usr/share/dict/words"), *Path("/usr/share/modsecurity-crs/rules").glob("*.data")]
    if not files[0].exists() or len(files) == 1:
        pytest.skip("needs wamerican and modsecurity-crs")
    items = [{"path": str(path), "comment": "#"} for path in files]
    (home / "c.json").write_text(json.dumps({"sets": {"s": {"files": items}}}))
    result = check_config(home)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize(
    "name, text, options, words",
    [
        ("f", "||a.example^\n@@||b.example^\n||c.example/x^\n##.ad\n", {"format": "adblock"}, r"f:2: .*\(3 such in"),
        ("f", "0.0.0.0 a.example\nb.example\n", {"format": "hosts"}, 'f:2: "b.example" is not an address'),
        ("f.csv", "a,b\n1,\n2,x\n", {"columns": {"pattern": "b"}}, "f.csv:2: .* skipped"),
        ("f.csv", "id,url\n1,x\n", {"columns": {"pattern": 2}}, '"header": true'),
        ("f.json", '{"a": [{"x": "1"},\n{}]}', {"pointer": "/a", "columns": {"pattern": "x"}}, "f.json:2: .* skipped"),
        ("f.csv", "Title,\nurl,id\nx,1\n", {"header": True, "columns": {"pattern": 1}}, "f.csv:2: .* a header"),
        ("f.json", '["a",\n"192.0.2.0/24"]', {}, "f.json:2: .*CIDR"),
        ("f", "192.0.2.0/24 ; x\n", {"separator": ";"}, "CIDR"),
        ("f", "<!DOCTYPE html>\n<p>Not found\n", {}, "web page"),
    ],
)
def test_what_is_skipped_or_literal_gets_a_warning(home, name, text, options, words):
    result = check(home, name, text, **options)
    assert result.returncode == 0 and re.search(words, result.stderr), result.stderr


@pytest.mark.parametrize(
    "name, text, options, words",
    [
        ("f.csv", "# a\ntext,kind\nx,y\n", {"columns": {"pattern": "word"}}, 'are "text", "kind"'),
        ("f.csv", "text;kind\nx;y\n", {"column": "word"}, 'are "text", "kind"'),
        ("f.csv", "text,kind\nx,y\n", {"columns": {"pattern": "text", "data": ["no"]}}, 'the column "no"'),
        ("f.csv", "x,y\n", {"columns": {"pattern": 3}}, "no column 3"),
        ("f.csv", "x,y\n", {"columns": {"pattern": 0}}, "number from 1"),
        ("f.csv", "x,y\n", {"columns": {"patern": 1}}, 'did you mean "pattern"'),
        ("f.csv", "x,y\n", {"separator": "=>"}, "one ASCII character"),
        ("f.json", '[{"id": 1, "match": "a"}]', {"columns": {"pattern": "word"}}, 'keys are "id", "match"'),
        ("f.json", '{"a": [], "b": {"c": []}}', {"pointer": "b"}, '"pointer" can be "/a", "/b/c"'),
        ("f.json", '{"a": ["x"], "b": "cut', {"pointer": "/a"}, "invalid JSON"),
        ("f.txt", "[]", {"pointer": "/a"}, "only for the format json"),
        ("f.txt", "a", {"rest": "label"}, 'set "separator" too'),
        pytest.param("f.gz", gzip.compress(b"word\n", mtime=0), {}, "is gzipped; unpack it first, with zcat", id="gz"),
        pytest.param("f.bz2", bz2.compress(b"word\n", 1), {}, "with bzcat", id="bz2-small-blocks"),
        pytest.param("f.7z", b"7z\xbc\xaf\x27\x1c", {}, "is a 7-Zip archive", id="7z"),
    ],
)
def test_a_refusal_names_the_way_out(home, name, text, options, words):
    result = check(home, name, text, **options)
    assert result.returncode == 1 and words in result.stderr, result.stderr


def test_check_shows_the_first_patterns_as_text(home):
    result = check(home, "f", "a\x1b[0m;<b>\x07\nb\nc\nd\n", separator=";")
    assert result.preview == ['"a\\x1B[0m" (data "<b>\\u0007"), "b", "c", ...']
    assert result.stdout.splitlines()[1:] == ["ok"]


def test_patterns_derives_a_name(home):
    names = ["bad words.txt", "wörter.txt", "词库.txt", "名单.txt", ".hidden", "x" * 70]
    for name in names:
        (home / name).write_text("a\n")
    result = run(BUILD / "matchd", "--check", *(f"--patterns={home / name}" for name in names))
    said = re.findall(r'is called "(\S+)"', result.stderr)
    assert re.fullmatch(r"bad-words worter set-\w{8} set-\w{8} hidden x{55}-\w{8}", " ".join(said))
    assert sorted(said) == re.findall(r"^set (\S+):", result.stdout, re.M)


class Feed(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        count = 2 if self.path == "/short" else 5
        body = "".join(f"0.0.0.0 {self.path[1:]}{n}.example\n" for n in range(count)).encode()
        body = b"<html>\n" + body if self.path == "/page" else body
        body = gzip.compress(body) if self.path.startswith("/gz") else body
        body = body[:-4] if self.path == "/gz-cut" else body
        self.send_response(503 if self.path == "/down" else 200)
        self.send_header("Content-Length", str(len(body) + (self.path == "/cut")))
        self.end_headers()
        self.wfile.write(body)


def test_a_bad_download_changes_nothing(start):
    daemon = start(state_dir="state")
    env = {"MATCHD_SERVER": daemon.addresses[1], "PATH": f"{BUILD.resolve()}:{os.environ['PATH']}"}
    with http.server.HTTPServer(("127.0.0.1", 0), Feed) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

        def fetch(path):
            url = f"http://127.0.0.1:{server.server_port}/{path}"
            result = run(ROOT / "examples/matchd-feed", url, "s", 3, "--format", "hosts", env=env, check=False)
            return result.returncode == 0, listed(daemon, "s")[0]

        try:
            assert fetch("good") == (True, "good0.example")
            for path in ("down", "cut", "short", "gz-cut", "page"):
                assert fetch(path) == (False, "good0.example"), path
            assert fetch("gz") == (True, "gz0.example")
        finally:
            server.shutdown()


@pytest.mark.plain_build
def test_the_feed_units_are_valid(home):
    units = [home / f"matchd-feed.{kind}" for kind in ("service", "timer")]
    for unit in units:
        unit.write_text((ROOT / "examples" / unit.name).read_text().replace("/usr/local/bin", str(ROOT / "examples")))
    assert "matchd-feed" not in run("systemd-analyze", "verify", "--man=no", *units).stderr
