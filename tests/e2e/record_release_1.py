"""Makes tests/data/release-1 from a build of release 1. The README there has the commands."""
import base64
import itertools
import json
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from harness import BUILD, DEMO, run
from release_1 import DATA, Player, library_names, to_text

COMMIT = "d384455"
MODES = ("all", "longest", "first", "earliest")
UNITS = ("bytes", "chars", "utf16")
OPS = ("match", "count", "replace")
PLACES = "🚀 ZÜRICH, new york city; Yorkshire 東京都 the Danube ΟΔΟΣ"
SUNDAYS = "sundays, Sun sunday_ sun"


def b64(data):
    return base64.b64encode(data).decode()


def item(pattern, label=None, replacement=None):
    keys = {"base64": b64(pattern)} if isinstance(pattern, bytes) else {"pattern": pattern}
    return {**keys, **({"label": label} if label else {}), **({"replacement": replacement} if replacement else {})}


SETS = {
    "demo": DEMO,
    "sun": {"patterns": ["sun", "sunday", "nda", "days"], "case": "ascii"},
    "places": {
        "patterns": [
            item("Zürich", "city", "[city]"),
            item("York", "city"),
            item("New York", "city", "[NY]"),
            item("New York", "us state"),
            item("東京", "city"),
            item("Danube", "river", "~"),
            "οδος",
        ],
        "case": "unicode",
        "words": True,
        "mode": "longest",
    },
    "filter": {"patterns": ["darn", "ass"], "case": "ascii", "allow": ["darn a sock", "class"]},
    "bytes": {"patterns": [item(b"\xff\xfe", "mark"), item(b"\0\1"), 'a"\\\n', "MZ"]},
    "empty": {"patterns": []},
}


def line(on="tcp", **request):
    return {"line": request, "on": on}


def admin(**request):
    return line("unix", **request)


def web(request, body=None, **options):
    return {"http": request, **({} if body is None else {"body": body}), **options}


def write(name, data):
    return {"write": name, "data": to_text(data) if isinstance(data, bytes) else data}


def command(words, view=None, **options):
    view = view or ("json" if "--json" in words else "text")
    return {"run": shlex.split(words), "view": view, **options}


def ctl(words, view=None, **options):
    return command(f"matchctl {words}", view, **options)


def config(**keys):
    return write("matchd.json", {"listen": ["127.0.0.1:0", "unix:matchd.sock"], "workers": 2, "sets": SETS, **keys})


def start(**keys):
    return [config(**keys), {"start": ["-c", "matchd.json"], "listeners": len(keys.get("listen", "ab"))}]


def scans():
    yield from start(default_set="demo")
    yield line(text="ahishers")
    for op, mode, words in itertools.product(OPS, MODES, (False, True)):
        yield line(op=op, set="sun", text=SUNDAYS, mode=mode, words=words)
        yield line(op=op, set="places", text=PLACES, mode=mode, words=words)
    for op in OPS:
        for units in UNITS:
            yield line(op=op, set="places", text=PLACES, units=units)
            yield line(op=op, base64=b64(b"\x80\xf0he\xc3 \xf0\x9f\x9a\x80his"), units=units)
        for labels in ([], ["river"], ["us state", "river", "river"], ["lake"]):
            yield line(op=op, set="places", text=PLACES, labels=labels)
        yield line(op=op, set="filter", text="Darn! I darn a sock in CLASS, ass.")
        yield line(op=op, set="bytes", base64=b64(b'MZ\0\1\xff\xfea"\\\n'))
        yield line(op=op, set="bytes", text='MZ\0\1a"\\\n')
        yield line(op=op, set="empty", text="he")
        yield line(op=op, text="")
        yield line(op=op, texts=["his", "", "none", "ushers"])
        yield line(op=op, texts=[])
        for limit in (1, 4, 5):
            yield line(op=op, text="ahishers", limit=limit)
        yield line(op=op, texts=["ushers", "he"], limit=2)
    for form in ("full", "compact"):
        yield line(set="places", text=PLACES, format=form)
        yield line(texts=["his", "ushers"], format=form)
    for option in ({"with": "<é>"}, {"with": ""}, {"mask": "█"}, {"mask": "ab"}, {"mask": "#", "with": "x"}):
        yield line(op="replace", set="places", text=PLACES, **option)
        yield line(op="replace", text="hishe hehe", **option)
    for encoded in ("aGU/Pz4+aGlz", "aGU_Pz4-aGlz", "aGU=", "aGU", "a", "a!bc"):
        yield line(base64=encoded)
    for identifier in (0, -7, 2**63 - 1, "", 'é"\n', 1.5, [1]):
        yield line(id=identifier, text="he")
    yield {**line(text="ushers " * 400, format="compact"), "view": "long_json"}
    yield from (line(op="ping"), line(op="sets"), line(op="patterns"))
    yield from (line(op="patterns", set=name) for name in SETS)
    for page in ({"limit": 2}, {"from": 2, "limit": 2}, {"from": 6}, {"from": 99}, {"limit": 0}, {"from": -1}):
        yield line(op="patterns", set="places", **page)

    wrong = [{"mode": "best"}, {"units": "lines"}, {"format": "lines"}, {"limit": 0}, {"limit": "1"}, {"words": "yes"}]
    wrong += [{"labels": "city"}, {"txet": "a"}, {"base64": "aGU="}, {"texts": ["a"]}, {"with": "x"}, {"final": True}]
    wrong += [{"at": 0}, {"set": "nothing"}, {"set": 1}, {"op": "nothing"}, {"op": "ping"}, {"token": "t"}]
    yield from (line(id=1, text="he", **fields) for fields in wrong)
    yield from (line(op="match"), line(text=1), line(texts=[1]), line(op="count", text="he", format="compact"))
    for text in ("{", "[1]", "nothing", '{"text":"he"} x', '{"text":"he","text":"he"}', '{"text":"\\ud800"}'):
        yield {"line": text}
    yield {"line": '{"text":"\udcff"}'}
    yield {"line": ' { "text" : "\\u0068e\\ud83d\\ude80\\/\\this" , "units" : "utf16" } '}
    yield {"line": ['{"labels":', ["[", 40], ["]", 40], "}"]}
    yield {"lines": '\ufeff{"id":1,"text":"he"}\r\n\n  \n{bad\n{"id":2,"op":"ping"}\n{"id":3,"text":"his"}'}


def streams():
    yield from start(default_set="demo")
    for op, mode in itertools.product(OPS, MODES):
        yield line(stream="s", op=op, set="sun", mode=mode, text="a su")
        yield from (line(stream="s", text=text) for text in ("n", "days s", ""))
        yield line(stream="s", text="un", final=True)
    for op, units in itertools.product(OPS, UNITS):
        data = "🚀 ZÜRICH, new york, Yorkshire".encode()
        yield line(stream="s", op=op, set="places", units=units, base64=b64(data[:2]))
        yield from (line(stream="s", base64=b64(data[a:b])) for a, b in ((2, 7), (7, 12), (12, 22), (22, 28), (28, 99)))
        yield line(stream="s", final=True)
    for op in OPS:
        yield line(stream="s", op=op, set="filter", text="I darn")
        yield from (line(stream="s", text=text) for text in (" a so", "ck; darn a s", "hirt"))
        yield line(stream="s", final=True)
    yield from (line(stream="a", text="us", format="compact", limit=2), line(stream="b", op="count", text="h"))
    yield line("tcp2", stream="a", text="hers", final=True)
    yield from (line(stream="a", text="hers", at=1), line(stream="a", text="x", mode="first"))
    yield from (line(stream="a", text="x", set="sun"), line(stream="a", op="count", text="x"))
    yield from (line(stream="a", texts=["x"]), line(stream="a", text="hers", at=2, format="compact", id="again"))
    yield from (line(stream="a", text="he"), line(stream="a", final=True), line(stream="b", text="e", final=True))
    yield from (line(stream="new", text="he", at=3), line(stream="new", final=True), line(stream="n" * 1025, text=""))
    yield line(stream="m", op="replace", set="places", labels=["river"], mask="#", text="York Dan")
    yield line(stream="m", text="ube.", final=True)
    yield line(stream="w", op="replace", text="ush", **{"with": "[x]"})
    yield line(stream="w", text="ers", final=True)


def routes():
    yield from start(default_set="demo")
    for op in OPS:
        yield web(f"POST /v1/{op}", {"set": "places", "text": PLACES, "units": "chars", "id": 4})
        yield web(f"POST /v1/{op}?set=sun&mode=first", {"op": op, "texts": [SUNDAYS, ""]})
        yield web(f"GET /v1/{op}?text=ahishers")
        yield web(f"HEAD /v1/{op}?text=ahishers")
        for query in ("", "mode=all&words=false", "units=utf16&labels=city,river", "limit=1", "id=a", "text=he"):
            yield web(f"POST /v1/sets/places/{op}?{query}", PLACES)
        yield web(f"PUT /v1/sets/bytes/{op}", "MZ\udcff\udcfe\0\1\udc80")
        yield from (web(f"POST /v1/sets/demo/{op}", ""), web(f"POST /v1/sets/nothing/{op}", "he"))
    for query in ("format=lines", "format=lines&limit=1", "format=compact", "format=full", "format=csv"):
        yield web(f"PUT /v1/sets/demo/match?{query}", "ahishers")
    for query in ("with=%5Bx%5D+", "with=", "mask=%E2%96%88"):
        yield from (web(f"PUT /v1/sets/demo/replace?{query}", "a his"), web(f"GET /v1/replace?text=a+his&{query}"))
    yield web("PUT /v1/sets/demo/replace", [["ushers and others\n", 4000]])
    yield web("PUT /v1/sets/demo/count", [["ushers and others\n", 4000]])
    yield web("PUT /v1/sets/demo/match?format=compact", [["ushers ", 4000]], view="long_json")
    lists = ["river", "city,river", "city%2Criver", "city%2criver", "city,+river", "%20city%20,%20river%20", ""]
    lists += ["city%2C%20river", "us+state,river", "us%20state", "river,river", "lake", "city,lake"]
    for labels in lists:
        yield web(f"GET /v1/match?set=places&format=compact&text=New+York+Danube&labels={labels}")
        yield web(f"POST /v1/sets/places/count?labels={labels}", "New York Danube")
    queries = ["words", "words=true", "words=1", "words=false", "words=0", "words=maybe", "id=7", "limit=1", "limit=x"]
    queries += [f"mode={mode}" for mode in MODES] + [f"units={units}" for units in UNITS]
    queries += ["&&format=compact&", "%6Dode=first", "nothing=1", "mode=all&mode=all", "stream=s", "op=count"]
    yield from (web(f"GET /v1/match?text=%F0%9F%9A%80+she+ushers&{query}") for query in queries)
    for query in ("base64=aGU/Pz4+aGlz", "base64=aGU%3D", "text=100%", "text=%FF", "text", ""):
        yield web(f"GET /v1/match?{query}")
    for op in ("ping", "sets", "patterns"):
        yield from (web(f"GET /v1/{op}"), web(f"POST /v1/{op}", ""), web(f"POST /v1/{op}", {"id": 1}))
    yield web("GET /v1/patterns?set=places&from=1&limit=2")
    yield from (web(f"GET /v1/sets/{name}") for name in (*SETS, "d%65mo", "nothing", "demo/nothing", "%zz"))
    yield from (web("GET /healthz"), web("GET /", view="page"), web("GET /openapi.json", view="openapi"))
    yield from (web(f"HEAD {path}") for path in ("/", "/healthz", "/metrics", "/openapi.json", "/v1/sets/demo"))
    yield from (web(f"GET {path}") for path in ("/nothing", "/v1/nothing", "/v2/match", "/v1/auth"))
    yield from (web(f"GET /v1/{op}") for op in ("reload", "put", "add", "remove", "delete", "sets/demo/match"))
    for request in ("PUT /v1/match", "DELETE /v1/sets", "POST /v1/sets/demo", "POST /healthz", "OPTIONS /v1/match"):
        yield web(request, "")
    for body in ("{", "[]", {"text": "he", "stream": "s"}, {"op": "count", "text": "he"}, {"id": 2, "text": 1}):
        yield web("POST /v1/match", body)
    yield web("POST /v1/match", {"text": "he"}, headers=["Content-Type: application/x-www-form-urlencoded"])
    yield web("POST /v1/match", {"text": "he"}, headers=["Content-Encoding: identity", "Connection: close"])
    yield web("POST /v1/match", {"text": "he"}, headers=["Expect: 100-continue"])
    yield web("GET /v1/match?text=he", on="unix")
    yield from (web(f"POST /v1/{op}", {"set": "s"}) for op in ("reload", "put", "add", "remove", "delete"))
    yield from (web("PUT /v1/sets/s", "a"), web("DELETE /v1/sets/s"))
    yield from (web("PUT /v1/sets/s", "a", on="unix"), admin(op="put", set="s", patterns=["a"]))

    chunked = "HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n"
    for data in (
        "GET /v1/match?text=he HTTP/1.1\r\n\r\nGET /healthz HTTP/1.1\r\nhost: localhost:7411\r\n\r\n",
        "GET /healthz HTTP/1.1\r\nHost: [::1]:7411\r\n\r\nGET /healthz HTTP/1.1\r\nHost: matchd\r\n\r\n",
        "GET http://127.0.0.1/v1/match?text=he HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n",
        "GET /v1/match?text=he HTTP/1.0\r\n\r\n",
        "GET /healthz HTTP/1.0\r\nConnection: keep-alive\r\n\r\nGET /healthz HTTP/1.0\r\n\r\n",
        "POST /v1/sets/demo/replace HTTP/1.0\r\nContent-Length: 6\r\n\r\nushers",
        f'POST /v1/match {chunked}\r\n5\r\n{{"tex\r\n8;a=b\r\nt":"he"}}\r\n0\r\n\r\n',
        f"PUT /v1/sets/demo/match?format=lines {chunked}\r\n3\r\nush\r\n3\r\ners\r\n0\r\nTrailer: x\r\n\r\n",
        f"PUT /v1/sets/demo/replace {chunked}\r\n3\r\nush\r\n3\r\ners\r\n0\r\n\r\n",
        f"POST /v1/match {chunked}\r\nzz\r\n",
        f"POST /v1/match {chunked}Content-Length: 5\r\n\r\n0\r\n\r\n",
        "POST /v1/match HTTP/1.1\r\nContent-Length: -1\r\n\r\n",
        "POST /v1/match HTTP/1.1\r\nContent-Length: 20\r\n\r\n{",
        "GET /healthz HTTP/1.1\r\nNo colon\r\n\r\n",
        "GET\r\n\r\n",
        ["GET /healthz HTTP/1.1\r\nX: ", ["x", 66000], "\r\n\r\n"],
    ):
        yield {"raw_http": data}


def edits():
    yield from start(state_dir="state", sets={"demo": DEMO})
    yield line(text="he")
    yield from (admin(op="put", set=f"copy-of.{name}_1", **keys) for name, keys in SETS.items())
    for case, mode in zip(("sensitive", "ascii", "unicode", "ascii"), MODES):
        yield admin(op="put", set=mode, patterns=["Straße", "K", "K"], case=case, mode=mode, words=mode == "first")
        yield line(set=mode, text="STRAßE strasse k \u212a Kk")
    yield line(text="he")
    yield admin(op="put", set="pets", patterns=["cat", item("dog", "barks"), item("dog", "pet", "[dog]")], words=True)
    yield line(stream="old", set="pets", text="cat e")
    yield admin(op="add", set="pets", patterns=["eel", "cat", {"pattern": "gnu", "replacement": ""}], id=9)
    yield from (line(stream="old", text="el cat", final=True), line(op="replace", set="pets", text="gnu eel dog"))
    yield from (admin(op="add", set="pets", patterns=["cat"]), admin(op="add", set="pets", patterns=[]))
    yield from (admin(op="remove", set="pets", patterns=[item("dog", "barks"), "yak"]), {"stored": "state"})
    yield from (admin(op="remove", set="pets", patterns=["cat", "dog"]), line(op="patterns", set="pets"))
    for op in ("put", "add", "remove", "delete"):
        fields = {} if op == "delete" else {"patterns": ["eel"]}
        yield admin(op="put", set="demo2", **DEMO)
        for version in ("0" * 16, "b2aeab4b7eb606ec"):
            yield admin(op=op, set="demo2", if_version=version, **fields)
        for name in ("demo", "new", ".hidden", "a/b", "", "n" * 65):
            yield admin(op=op, set=name, **fields)
        yield from (admin(op=op, **fields), line(op=op, set="pets", **fields))
        yield web(f"POST /v1/{op}", {"set": "web", **fields}, on="unix")
        yield web(f"POST /v1/{op}", {"set": "pets", "if_version": "0" * 16, **fields}, on="unix")
    wrong = [[""], [1], [{}], [{"pattern": "a", "base64": "YQ=="}], [{"pattern": "a", "lable": "x"}], "a"]
    wrong += [[{"base64": "!"}], [item("a", "l" * 256)]]
    yield from (admin(op="put", set="bad", patterns=patterns) for patterns in wrong)
    yield admin(op="put", set="bad", patterns=[item(b"\xff")], case="unicode")
    yield from (admin(op="put", set="bad", patterns=["a"], **{key: "x"}) for key in ("case", "mode", "words", "allow"))
    yield from (admin(op="put", set="bad"), admin(op="put", set="bad", patterns=["a"], allow=[""]))
    for request in ("PUT /v1/sets/web?if_version=0", "DELETE /v1/sets/web?if_version=0", "DELETE /v1/sets/demo"):
        yield web("PUT /v1/sets/web", "he\nshe\nhers\nhis\n", on="unix")
        yield web(request, "a" if request.startswith("PUT") else None, on="unix")
    yield web("PUT /v1/sets/web?if_version=b2aeab4b7eb606ec", "he\nshe\nhers\nhis\n", on="unix")
    yield web("DELETE /v1/sets/web?if_version=b2aeab4b7eb606ec", on="unix")
    yield from (web("DELETE /v1/sets/web", on="unix"), web("PUT /v1/sets/demo", "a", on="unix"))
    yield web("POST /v1/put", {"set": "bad", "patterns": [""]}, on="unix")
    yield from (line(op="sets"), {"stored": "state"}, {"stop": "SIGTERM"})
    yield from (command("matchd --check -c matchd.json", "lines"), {"start": ["--config", "matchd.json"]})
    yield from (line(op="sets"), line(set="copy-of.places_1", text=PLACES), line(op="patterns", set="copy-of.bytes_1"))
    yield from (admin(op="reload"), config(state_dir="state", sets={"demo": {"patterns": ["x"]}, "sun": SETS["sun"]}))
    yield from (web("POST /v1/reload", "", on="unix"), line(set="demo", text="hex"), line(op="reload"))
    yield from (config(state_dir="state"), {"sighup": 3}, line(set="filter", text="darn"))
    yield from (config(state_dir="state", workers=1), admin(op="reload"))
    yield from (write("matchd.json", "{"), web("POST /v1/reload", "", on="unix"), line(set="demo", text="he"))
    yield from ({"limit_files": 64}, admin(op="add", set="pets", patterns=["x" * 100]))
    yield from (web("PUT /v1/sets/pets", "x" * 100, on="unix"), {"limit_files": None})
    yield from ({"stored": "state"}, {"stop": "SIGINT"})


SHEET = 'pattern,label,replacement\ncafé,drink,[d]\n"a, ""b""",,\ntea,drink,\n'
WORDS = "café\n  tea\t\n\n#tag\n\u00a0two words\u3000\ntea\n"
FILES = [
    ({}, WORDS),
    ({}, ""),
    ({"format": "lines"}, WORDS.replace("\n", "\r\n")),
    ({}, WORDS.replace("\n", "\r")),
    ({}, WORDS.encode("utf-8-sig")),
    ({}, ("\ufeff" + WORDS).encode("utf-16-le")),
    ({}, ("\ufeff" + WORDS).encode("utf-16-be")),
    ({"comment": "#", "label": "mine"}, WORDS),
    ({"trim": False}, WORDS),
    ({"encoding": "windows-1252"}, b"caf\xe9\n\x80\n"),
    ({"encoding": "windows-1252"}, WORDS.encode("utf-8-sig")),
    ({"encoding": "binary"}, b"caf\xe9\n\xff\n"),
    ({}, "0.0.0.0 ads.example # why\n||ads.example^\nhxxp://bad[.]example\na=>b\nc;d\n192.0.2.0/24\n*.example\n"),
    ({}, "cafe\u0301\n"),
    ({"format": "csv"}, SHEET),
    ({"format": "csv"}, ("\ufeff" + SHEET.replace("\n", "\r\n")).encode("utf-16-le")),
    ({"format": "csv", "label": "other"}, "My list\n\nNotes;LABEL;Pattern\nx;drink;tea\ny;;a,b\n"),
    ({"format": "csv"}, "sep=;\npattern;label\na,b;c\n"),
    ({"format": "csv"}, 'tea,drink,[d]\n"two\nlines",text,\n'),
    ({"format": "csv"}, "tea;drink\nbun;food\n"),
    ({"format": "csv"}, "tea\nbun, iced\njam\n"),
    ({"format": "csv", "column": "word"}, "id,word,label\n1,tea,drink\n"),
    ({"format": "csv", "header": False}, "pattern,label\ntea,drink\n"),
    ({"format": "csv", "comment": "#", "trim": False}, "# note\npattern,label\n tea ,drink\n"),
    ({"format": "tsv"}, "label\tpattern\ndrink\ttea, iced\n"),
    ({"format": "tsv"}, "tea, iced\tdrink\t[d]\n"),
    ({"format": "json", "label": "other"}, json.dumps([" tea ", item("bun", "food", "[f]"), item(b"\xff")])),
    ({"format": "jsonl"}, '"tea"\n\n{"pattern":"bun","label":"food"}\n{"base64":"/w=="}\n'),
    ({"format": "hex", "comment": "#"}, "4d5a90\n4D 5A 91\n# note\n4d:5a:92\n0x4d5a93\n\\x4d\\x5a\\x94\n"),
]
BAD_FILES = [
    ({}, b"caf\xe9\n"),
    ({"encoding": "no-such-encoding"}, "a\n"),
    ({"format": "xlsx"}, "a\n"),
    ({"format": "csv"}, "pattern,label\na,b,c\n"),
    ({"format": "csv"}, "pattern,label\n,b\n"),
    ({"format": "csv"}, 'pattern\n"open\n'),
    ({"format": "csv"}, "a,b;c\nd,e;f\n"),
    ({"format": "csv", "column": "word"}, "pattern,label\na,b\n"),
    ({"format": "json"}, '["a",'),
    ({"format": "jsonl"}, '"a"\n1\n'),
    ({"format": "hex"}, "4d5\n"),
]


def files():
    sets = {}
    for number, (options, data) in enumerate(FILES):
        yield write(f"lists/{number}", data)
        sets[f"file{number:02}"] = {"files": [{"path": f"lists/{number}", **options}]}
    named = {"b.txt": "b\n", "B.CSV": SHEET, "c.tsv": "c\tl\n", "d.json": '["d"]', "e.jsonl": '"e"\n', "f.hex": "66\n"}
    yield from (write(f"glob/{name}", data) for name, data in {**named, "g.ndjson": '"g"\n', "in/h": "h\n"}.items())
    yield from start(state_dir="state", sets={**sets, "glob": {"patterns": ["inline"], "files": ["glob/*", "*/in/h"]}})
    yield from (line(op="sets"), line(op="patterns", set="glob"))
    for options, data in FILES + BAD_FILES:
        query = "&".join(f"{key}={json.dumps(value)}" for key, value in options.items())
        data = to_text(data) if isinstance(data, bytes) else data
        yield web("PUT /v1/sets/up?" + query.replace('"', "").replace("#", "%23"), data, on="unix")
        yield line(op="patterns", set="up")
    queries = ["allow=a+cat,cats", "allow=a%20cat%2Ccats", "allow=+a+cat+,%20cats", "allow=a+cat%2C%20cats", "allow="]
    queries += ["allow=C:%5Ccat,%22cat%22", "case=unicode&words&mode=earliest", "case=ascii&words=0", "nothing=1"]
    for query in queries:
        yield web(f"PUT /v1/sets/up?{query}", "cat\n", on="unix")
        yield from (web("GET /v1/sets/up"), line(set="up", text='a cat, cats, CAT, C:\\cat "cat"', format="compact"))
    yield {"stored": "state"}


def access():
    roles = {"admin": {"role": "admin"}, "match": {}, "sun": {"role": "match", "sets": ["sun"]}}
    roles["owner"] = {"role": "admin", "sets": ["mine"]}
    yield from (write(f"{name}.token", f"{name}-0123456789abcdef\n") for name in roles)
    keys = {"state_dir": "state", "tokens": [{"file": f"{name}.token", **role} for name, role in roles.items()]}
    keys["sets"] = {name: SETS[name] for name in ("demo", "sun")}
    yield from ({"certificate": name} for name in ("server", "client"))
    tls = {"certificate": "server.pem", "key": "server.key"}
    keys["listen"] = ["127.0.0.1:0", "unix:matchd.sock"]
    keys["listen"] += [{"address": "127.0.0.1:0", "tls": tls | more} for more in ({}, {"client_ca": "client.pem"})]
    yield from start(**keys)
    for name in ("none", "wrong", *roles):
        on, token = f"tcp-{name}", f"{name}-0123456789abcdef"
        headers = [] if name == "none" else [f"Authorization: Bearer {token}"]
        yield line(on, op="auth", **({} if name == "none" else {"token": token}))
        yield from (line(on, op=op) for op in ("ping", "sets", "reload"))
        yield from (line(on, set="demo", text="he"), line(on, text="sun"), line(on, op="patterns", set="demo"))
        yield from (line(on, op="put", set=target, patterns=["a"]) for target in ("mine", "other"))
        for request in ("GET /v1/ping", "GET /healthz", "HEAD /", "HEAD /openapi.json", "HEAD /metrics"):
            yield web(request, headers=headers)
        for request in ("GET /v1/sets/demo", "GET /v1/count?set=sun&text=sun", "DELETE /v1/sets/other"):
            yield web(request, headers=headers)
        yield web("PUT /v1/sets/demo/count", "he", headers=headers)
        yield web("PUT /v1/sets/mine", "b", headers=headers)
    yield from (line("tcp-match", op="auth", token="wrong"), line("tcp-match", set="demo", text="he"))
    yield from (admin(op="auth", token="match-0123456789abcdef"), admin(op="delete", set="mine"))
    yield web("GET /v1/sets/demo", headers=["authorization: bearer match-0123456789abcdef"])
    token = {"MATCHD_TOKEN": "match-0123456789abcdef"}
    yield from (ctl("-s {0} sets"), ctl("--server {0} --token-file match.token patterns demo"))
    yield ctl("patterns demo", env={"MATCHD_SERVER": "{0}", "MATCHD_TOKEN_FILE": "match.token"})
    yield from (ctl("-s {0} patterns demo", env=token), ctl("-s {0} reload", env=token))
    yield ctl("-s {0} --token-file admin.token put mine", "lines", input="a\n")
    yield from (ctl("-s tls:{2} --ca server.pem patterns demo", env=token), ctl("-s tls:{2} ping"))
    yield ctl("-s tls:{2} ping", "version", env={"MATCHD_CA": "server.pem"})
    yield ctl("-s tls:{3} --ca server.pem --cert client.pem --key client.key match demo", input="he", env=token)
    yield ctl("-s tls:{3} --ca server.pem ping")
    yield from (config(**keys, allow_anonymous=True), admin(op="reload"), line("tcp-none", set="demo", text="he"))
    yield from (web("GET /v1/sets/demo"), web("DELETE /v1/sets/mine"), line("tcp-none", op="reload"))


def limits():
    chosen = {"max_request_bytes": 2000, "max_set_bytes": 3000, "max_streams": 2, "max_buffered_bytes": 1 << 26}
    chosen |= {"idle_seconds": 99.5, "stall_seconds": 99, "drain_seconds": 1}
    yield from start(state_dir="state", limits=chosen)
    long = ['{"set":"demo","text":"', ["x", 2100], '"}']
    yield from ({"line": long}, line(op="ping"), web("POST /v1/match", long), web("PUT /v1/sets/demo/count", long))
    yield from (line(set="demo", stream=name, text="h") for name in "abc")
    yield web("PUT /v1/sets/s", [["x", 3100]], on="unix")
    yield from (admin(op="put", set="s", patterns=["a" * 1600]), admin(op="add", set="s", patterns=["b" * 1600]))
    yield {"stop": "SIGTERM"}
    yield from start(limits={"max_connections": 1})
    yield from (line(op="ping"), web("GET /v1/ping"), line("tcp2", op="ping"), admin(op="ping"))


def counters():
    yield from start(state_dir="state", sets={name: SETS[name] for name in ("demo", "sun")})
    yield from (line(op=op, set="demo", text="ahishers") for op in OPS)
    yield from (line(set="sun", stream="open", text="sunday"), line(set="nothing", text=""), {"line": "{"})
    yield from (admin(op="put", set="s", patterns=["a"]), admin(op="reload"), write("matchd.json", "{"))
    yield from (admin(op="reload"), web("PUT /v1/sets/demo/count", "he"), line(op="stats"), web("GET /v1/stats"))
    yield from (web("POST /v1/stats", ""), web("GET /metrics", view="metrics"), ctl("stats", "stats"))
    yield ctl("stats --json")


def matchctl():
    yield from start(state_dir="state")
    yield from (write("a.txt", f"ushers\n{PLACES}\r\n{SUNDAYS}"), write("b.txt", "his York\n"), write("a.csv", SHEET))
    yield from (ctl("--help", "help"), ctl("-h", "help"), ctl("--version", "version"), ctl("ping", "version"))
    yield from (ctl("ping --json"), ctl("sets", "table"), ctl("sets --json"))
    yield from (ctl(f"patterns {name}") for name in ("places", "bytes", "places --json", "bytes --json", "empty"))
    for op in OPS:
        for words in ("places a.txt b.txt", "places --no-words --mode all --labels 'us state,river' a.txt"):
            yield ctl(f"{op} {words}")
        yield ctl(f"{op} places --json a.txt", "text" if op == "replace" else "json")
        yield from (ctl(f"{op} sun -w a.txt"), ctl(f"{op} demo", input="none"), ctl(f"{op} demo missing b.txt"))
        yield ctl(f"{op} bytes -", input="MZ\udcff\udcfe\0\1")
    yield from (ctl(f"match sun --mode={mode} a.txt") for mode in MODES[1:])
    for flags in ("-q", "-m 1", "--limit 2", "--words", "--color always", "--color never", "--color auto"):
        yield ctl(f"match demo {flags} a.txt b.txt")
    yield from (ctl("match demo --quiet", input="none"), ctl("count demo -m 2 a.txt b.txt"))
    yield from (ctl("replace places --with '<x>' a.txt"), ctl("replace places --mask █ a.txt"))
    yield ctl("match demo", input=[["." * 99 + "\n", 1966], "......ushers"])
    for words, data in (
        ("a.csv --case unicode --words --mode first --allow 'tea cup,tea pot'", ""),
        ("--allow 'tea cup, tea pot' --comment '#' --label mine --no-trim", WORDS),
        ("- --format csv --column word", "id,word\n1,tea\n"),
        ("--format csv --no-header", SHEET),
        ("--encoding windows-1252", "caf\udce9\n"),
    ):
        yield from (ctl(f"put s {words}", "lines", input=data), ctl("patterns s"))
    demo = {"input": "he\nshe\nhers\nhis\n"}
    for words in ("put s", "add s x", "remove s he", "delete s"):
        yield from (ctl("put s --json", **demo), ctl(f"{words} --if-version 0", **demo))
        yield ctl(f"{words} --if-version b2aeab4b7eb606ec", "lines" if words == "put s" else None, **demo)
    yield from (ctl("put s", "lines"), ctl("add s a b --label l --replacement r"), ctl("add s --json -- -c a"))
    yield from (ctl("add s", input=" d \r\n\ne\n"), ctl("remove s a --label l"), ctl("remove s --json", input="d\nz\n"))
    yield from (ctl("patterns s"), {"stored": "state"}, ctl("delete s --json"), ctl("reload"), ctl("reload --json"))
    yield ctl("bench demo a.txt --connections 1 --depth 2 --size 20 --seconds 1", "bench")
    yield ctl("bench demo --connections 1 --seconds 1 --json", "bench_json")
    wrong = ["", "nothing", "match", "match nothing", "sets extra", "sets --nothing", "ping --mode all", "delete demo"]
    wrong += ["match demo --mode best", "match demo -m 0", "match demo --color red", "match demo --mode", "add s a"]
    wrong += ["replace demo --with a --mask b", "put s missing", "bench demo --seconds 0", "-s unix:missing ping"]
    yield from (ctl(words) for words in wrong)
    yield from (ctl("put s", input="\udcff"), write("matchd.json", "{"), ctl("reload"))


def matchd():
    yield from (write("words.txt", WORDS), write("sheet.csv", SHEET), config())
    yield from (command(f"matchd {flag}", "help") for flag in ("--help", "-h"))
    yield command("matchd --version", "version")
    for flags in ("", "-c matchd.json", "--config matchd.json --patterns words.txt --patterns sheet.csv --workers 1"):
        yield command(f"matchd --check {flags}", "lines")
    wrong = ["--nothing", "extra", "--workers 0", "--workers x", "-c", "-c missing", "--patterns missing"]
    yield from (command(f"matchd --check {flags}") for flags in [*wrong, "--listen nowhere", "--listen 0.0.0.0:0"])
    yield from (command("matchd --check", "lines", env={"ACMATCH_CPU": level}) for level in ("c", "avx2", "z80"))
    configs = ['// a\n{/* b */ "$schema": "x"}', {"listen": ["0.0.0.0:0"], "allow_anonymous": True}, "{", "[]"]
    configs += [{"nothing": 1}, {"workers": 0}, {"default_set": "nothing"}, {"limits": {"max_streams": "1"}}]
    configs += [{"sets": {"s": keys}} for keys in ({"patterns": [""]}, {"files": ["missing"]}, {"case": "x"})]
    for text in [*configs, {"sets": {"a/b": DEMO}}, {"tokens": [{"file": "missing"}]}]:
        yield from (write("other.json", text), command("matchd --check -c other.json", "lines"))
    listen = ["--listen", "127.0.0.1:0", "--workers", "1"]
    yield from ({"start": listen, "listeners": 1}, line(op="sets"), line(text="ahishers"))
    yield from (command("matchd --listen {0}"), {"stop": "SIGTERM"})
    env = {"STATE_DIRECTORY": "{home}/kept", "RUNTIME_DIRECTORY": "{home}"}
    yield {"start": [*listen, "--patterns", "words.txt", "--patterns", "sheet.csv"], "env": env}
    yield from (line(op="sets"), admin(op="put", set="s", patterns=["a"]), {"stored": "kept"}, {"stop": "SIGINT"})
    yield from (write("kept/s.set", "MATCHDST"), command("matchd --check", env={"STATE_DIRECTORY": "kept"}))


def record_library(source, home):
    for path in ("lib/acmatch.h", "examples/embed.c"):
        shutil.copy(source / path, DATA)
    header = re.sub(r"/\*.*?\*/", "", (DATA / "acmatch.h").read_text(), flags=re.S)
    names = []
    for kind, body, name in re.findall(r"typedef (enum|struct) \{(.*?)\} (\w+);", header, re.S):
        names += [f"sizeof({name})", f"_Alignof({name})", *re.findall(r"ACM_\w+", body)]
        for member in re.findall(r"(\w+)[,;]", body) if kind == "struct" else ():
            names += [f"offsetof({name}, {member})", f"sizeof((({name} *)0)->{member})"]
    prints = "".join(f'printf("%d\\n", (int){name});' for name in names)
    (home / "constants.c").write_text(f"#include <acmatch.h>\n#include <stdio.h>\nint main(void) {{{prints}}}")
    for program in (home / "constants.c", DATA / "embed.c"):
        linking = [f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lacmatch"]
        run("cc", "-I", DATA, program, "-o", home / program.stem, *linking)
    embed = [
        {"patterns": patterns, "input": text, "got": Player(home).do_run([str(home / "embed"), *patterns], text)}
        for patterns, text in (
            (DEMO["patterns"], "ahishers"),
            (["zürich", "York", "οδος", "York"], PLACES + "\udcff"),
            (["he", "SHE"], [[".", 65535], "she"]),
            ([], "he"),
            ([""], ""),
        )
    ]
    constants = dict(zip(names, map(int, run(home / "constants").stdout.split())))
    library = {"names": library_names(), "constants": constants, "embed": embed}
    (DATA / "library.json").write_text(json.dumps(library, indent=1) + "\n")


def main():
    source = Path(json.loads((BUILD / "meson-info/meson-info.json").read_text())["directories"]["source"])
    if run("git", "-C", source, "diff", "--quiet", COMMIT, check=False).returncode:
        raise SystemExit(f"MATCHD_BUILD must be a build of commit {COMMIT}, and {source} differs from it")
    for steps in (scans, streams, routes, edits, files, access, limits, counters, matchctl, matchd):
        with tempfile.TemporaryDirectory(prefix="matchd-") as home, Player(Path(home)) as player:
            played = [(step, player.play(step)) for step in steps()]
        lines = [{"do": step} if got is None else {"do": step, "got": got} for step, got in played]
        text = "".join(json.dumps(entry, ensure_ascii=False) + "\n" for entry in lines)
        (DATA / f"{steps.__name__}.jsonl").write_text(text, "utf-8", "backslashreplace")
        print(f"{steps.__name__}: {len(lines)} steps")
    with tempfile.TemporaryDirectory(prefix="matchd-") as home:
        record_library(source, Path(home))


if __name__ == "__main__":
    main()
