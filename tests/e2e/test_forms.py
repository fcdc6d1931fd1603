"""Encoded forms, against the programs that write them; and the wrapper that redacts a command's output."""
import base64
import html
import json
import random
import shlex
import string
import subprocess
import sys
from urllib.parse import quote, quote_plus, urlencode
from xml.sax.saxutils import escape

import pytest

from harness import ROOT, environment, error, run

NODE = """
const secrets = JSON.parse(require("fs").readFileSync(0));
console.log(JSON.stringify(secrets.map(s => [
  encodeURIComponent(s), encodeURI(s), new URLSearchParams({s}).toString().slice(2), require("querystring").escape(s),
  JSON.stringify(s), Buffer.from(s).toString("hex")])));
"""
BASH = r"""
for s; do
    printf '%q\0' "$s"
    { set -x; : "$s"; } 2>&1; { set +x; } 2>/dev/null; printf '\0'
done
"""


def random_secrets(count):
    rng = random.Random(14)
    alphabet = string.ascii_letters + string.digits + string.punctuation * 2 + "    éß密я🔑🚀"
    alphabets = [alphabet, alphabet[:-10], alphabet + "\t\n"]
    return ["".join(rng.choices(alphabets[i % 3], k=rng.randint(10, 30))) for i in range(count)]


def redact(client, secret, data):
    request = {"op": "replace", "patterns": [secret], "forms": True, "with": "\1"}
    return base64.b64decode(client.ask(**request, base64=base64.b64encode(data).decode())["base64"])


def in_python(secret):
    return [
        quote(secret),
        quote(secret, safe=""),
        quote_plus(secret),
        urlencode({"": secret})[1:],
        json.dumps(secret),
        json.dumps(secret, ensure_ascii=False),
        html.escape(secret),
        html.escape(secret, quote=False),
        escape(secret),
        shlex.quote(secret),
        secret.encode().hex(),
    ]


def test_no_escaped_secret_is_left(client):
    secrets = random_secrets(150)
    node = json.loads(run("node", "-e", NODE, input=json.dumps(secrets)).stdout)
    locales = ("C", "C.UTF-8")
    shells = [run("bash", "-c", BASH, "-", *secrets, env={"LC_ALL": name}).stdout.split("\0") for name in locales]
    for i, secret in enumerate(secrets):
        printed = [line for shell in shells for line in (shell[2 * i], shell[2 * i + 1].removeprefix("+ : ")[:-1])]
        for encoded in in_python(secret) + node[i] + printed:
            left = redact(client, secret, encoded.encode())
            assert left in (b"\1", b'"\1"', b"'\1'", b"$'\1'"), (secret, encoded)
        assert redact(client, secret, f"a{secret}b".encode("utf-16-le")) == b"a\0\1\0b\0"


def test_no_secret_in_base64_or_hex_is_left(client):
    """At most one digit at each end holds bits of the secret, and is left."""
    for i, secret in enumerate(random_secrets(24)):
        before, after = b"user:"[: i % 4], b"xyz"[: i // 8]
        data = before + secret.encode() + after
        tools = (["base64", "-w0"], ["basenc", "--base64url", "-w0"])
        written = [run(*tool, input=data, text=False).stdout for tool in tools]
        for encoded in written + [base64.b64encode(data), base64.urlsafe_b64encode(data)]:
            head, tail = redact(client, secret, encoded).rstrip(b"=").split(b"\1")
            assert 6 * len(head) < 8 * len(before) + 6 and 6 * len(tail) < 8 * len(after) + 12, (secret, encoded)
        upper = run("basenc", "--base16", "-w0", input=secret.encode(), text=False).stdout
        assert redact(client, secret, upper) == b"\1"


def test_a_match_names_its_form(start):
    daemon = start(sets={"s": {"patterns": [{"pattern": "a b c", "label": "x"}], "forms": True}})
    text = "a b c a+b+c 6120622063"
    lines = daemon.fetch("POST", "/v1/sets/s/match?format=lines", text)[1].splitlines()[:-1]
    matches = daemon.ask(text=text)["matches"]
    assert [m.get("form") for m in matches] == [None, "url", "hex"] and list(map(json.loads, lines)) == matches
    assert list(matches[1]) == ["pattern", "index", "start", "end", "label", "form"]


def test_replaced_utf16_is_text_unless_it_is_not_utf8(client):
    def replace(pattern, **request):
        return client.ask(op="replace", patterns=[pattern], forms=["utf16"], **request)

    wide, blocks = "k\0e\0y\0", "███".encode("utf-16-le")
    assert replace("key", text="é key", mask="█")["text"] == "é ███"
    assert replace("clé", text="é clé" * 30000)["text"] == "é ***" * 30000
    reply = replace("key", text=f"é{wide}" * 30000, mask="█")
    assert base64.b64decode(reply["base64"]) == ("é".encode() + blocks) * 30000
    assert replace("key", texts=[wide, "", "key"], mask="█")["results"] == [
        {"base64": base64.b64encode(blocks).decode(), "count": 1},
        {"text": "", "count": 0},
        {"text": "███", "count": 1},
    ]
    # In UTF-16 this pattern starts with the last byte of "é" in UTF-8.
    assert base64.b64decode(replace("©a", text="é\0a\0")["base64"]) == b"\xc3*\0*\0"
    replies = [replace("©a", stream="s", text="é"), client.ask(stream="s", text="x", final=True)]
    pieces = [base64.b64decode(r["base64"]) if "base64" in r else r["text"].encode() for r in replies]
    assert b"".join(pieces) == "éx".encode()


def test_forms_count_towards_max_set_bytes(start):
    limits = {"max_set_bytes": 100}
    daemon = start(state_dir="state", limits=limits)
    # Ten bytes, and twenty in hex.
    assert daemon.ask(op="put", set="s", patterns=[c * 10 for c in "abc"], forms=["hex"])["ok"]
    daemon.stop()
    daemon = start(state_dir="state", limits=limits)
    assert "their forms exceed max_set_bytes" in error(daemon.ask(op="add", set="s", patterns=["d" * 10]))[1]
    assert daemon.ask(op="remove", set="s", patterns=["a" * 10])["ok"]
    assert daemon.ask(op="add", set="s", patterns=["d" * 10])["ok"]


@pytest.fixture
def wrapper(daemon):
    def start_wrapper(script, *names):
        command = [sys.executable, "-B", ROOT / "examples/redact_env.py", *names, "--", "bash", "-c", script]
        env = environment(MATCHD_SERVER=daemon.addresses[0], KEY="p@ss w0rd!", EMPTY="")
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(command, env=env, text=True, **pipes)

    return start_wrapper


def test_the_wrapper_redacts_as_output_comes(wrapper):
    script = 'echo "a $KEY"; printf p@ss; read; printf " w0rd! p@"; printf %q "$KEY" >&2; exit 3'
    with wrapper(script, "KEY", "EMPTY") as job:
        assert job.stdout.readline() == "a [KEY]\n"
        warning = "redact_env.py: warning: EMPTY is empty\n"
        assert job.communicate("\n") == ("[KEY] p@", warning + "[KEY]") and job.returncode == 3


def test_the_wrapper_prints_nothing_that_it_cannot_redact(wrapper, daemon):
    with wrapper("echo ran", "KEYY") as job:
        assert job.communicate() == ("", "redact_env.py: not set: KEYY\n") and job.returncode == 125
    with wrapper('echo ready; read; echo "$KEY"', "KEY") as job:
        assert job.stdout.readline() == "ready\n"
        daemon.stop()
        output, errors = job.communicate("\n")
        assert output == "" and "w0rd" not in errors and job.returncode == 125
