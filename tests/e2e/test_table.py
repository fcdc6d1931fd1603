"""Every row of options/table.h, on each way in and out. A new row is tested here without a new test."""
import json
from urllib.parse import urlencode

import pytest

from harness import BUILD, ROOT, error, run
from table import as_text, fields_with, other_value, write_schema

# Store format 1 has room for these only.
FIXED = {"case", "words", "mode", "label", "replacement"}


def each(*uses):
    return pytest.mark.parametrize("field", fields_with(*uses), ids=lambda field: field.name)


def flag(field, value):
    name = field.name.replace("_", "-")
    return [f"--{name}" if value else f"--no-{name}"] if isinstance(value, bool) else [f"--{name}", as_text(value)]


def matchctl(daemon, *words, input=""):
    return run(BUILD / "matchctl", "-s", daemon.addresses[1], *words, input=input).stdout


def described(daemon, name):
    return daemon.http("GET", f"/v1/sets/{name}")[1]


def listed(daemon, name):
    return daemon.ask(op="patterns", set=name)["patterns"]


def edit_and_restart(daemon, start, home, field):
    """Checks that the set s keeps its version, and returns the new daemon."""
    version = described(daemon, "s")["version"]
    assert daemon.ask(op="add", set="s", patterns=["more"])["version"] != version
    assert daemon.ask(op="remove", set="s", patterns=["more"])["version"] == version
    stored = (home / "state/s.set").read_bytes()
    assert stored[8] == (1 if field.name in FIXED else 2) and stored[-32:].hex().startswith(version)
    daemon.stop()
    daemon = start(state_dir="state")
    assert described(daemon, "s")["version"] == version
    return daemon


@pytest.fixture
def admin(start, home):
    """Starts a daemon that takes edits over HTTP with the token "secret"."""
    (home / "t").write_text("secret")
    keys = {"state_dir": "state", "tokens": [{"file": "t", "role": "admin"}], "allow_anonymous": True}
    return lambda **more: start(**keys, **more)


def test_the_schema_is_up_to_date():
    assert (ROOT / "config/matchd.schema.json").read_text() == write_schema.render(), "run options/write_schema.py"


@each("SET_OPTION")
def test_a_set_option(admin, start, home, field):
    value = other_value(field)
    daemon = admin(sets={"plain": {"patterns": ["a"]}, "config": {"patterns": ["a"], field.name: value}})
    plain, version = described(daemon, "plain"), described(daemon, "config")["version"]
    assert plain.get(field.name) == (field.default() if field.name in FIXED else None)
    assert plain["version"] != version
    if field.default() is not None:
        default = {field.name: field.default()}
        assert daemon.ask(op="put", set="s", patterns=["a"], **default)["version"] == plain["version"]
    query = urlencode({field.name: as_text(value)})
    assert daemon.http("PUT", f"/v1/sets/query?{query}", "a", "secret")[1]["version"] == version
    assert version in matchctl(daemon, "put", "flag", *flag(field, value), input="a")
    assert daemon.ask(op="put", set="s", patterns=["a"], **{field.name: value})["version"] == version
    assert field.name.upper() in matchctl(daemon, "sets").splitlines()[0].split()
    assert described(edit_and_restart(daemon, start, home, field), "s")[field.name] == value


@each("PATTERN_KEY")
def test_a_pattern_key(admin, start, home, field):
    value = other_value(field)
    patterns = [{"pattern": "a", field.name: value}]
    daemon = admin(sets={"plain": {"patterns": ["a"]}, "config": {"patterns": patterns}})
    version = described(daemon, "config")["version"]
    assert described(daemon, "plain")["version"] != version
    files = {"format=csv": f'{field.name},pattern\n"{as_text(value)}",a', "format=json": json.dumps(patterns)}
    if field.name == "data":  # a header alone does not bring it
        del files["format=csv"]
    if "FILE_OPTION" in field.uses and "SET_OPTION" not in field.uses:
        files[urlencode({field.name: as_text(value)})] = "a"
    for query, body in files.items():
        assert daemon.http("PUT", f"/v1/sets/file?{query}", body, "secret")[1]["version"] == version, query
    daemon.ask(op="put", set="flag", patterns=[])
    assert version in matchctl(daemon, "add", "flag", "a", *flag(field, value))
    assert daemon.ask(op="put", set="s", patterns=patterns)["version"] == version
    assert listed(edit_and_restart(daemon, start, home, field), "s") == [{**patterns[0], "index": 0}]


SHEET = "# note\nword,pattern\n é ,  ß\n"


@each("FILE_OPTION")
def test_a_file_option(admin, home, field):
    """It changes what this file gives, in the same way wherever it is set. In an upload, a set option is the set's."""
    text, plain = {
        "format": (SHEET, {}),
        "separator": ("a|b\n", {}),
        "rest": ("a|b\n", {"separator": "|"}),
        "refang": ("a[.]b\n", {}),
        "pointer": ('{"a": ["x"], "b": ["y"]}', {"format": "json", "pointer": "/a"}),
    }.get(field.name, (SHEET, {"format": "csv"}))
    (home / "f").write_text(text)
    options = {**plain, field.name: other_value(field)}
    if field.name == "comment":
        plain["header"] = options["header"] = False
    daemon = admin(sets={"plain": {"files": [{"path": "f", **plain}]}, "s": {"files": [{"path": "f", **options}]}})
    version = described(daemon, "s")["version"]
    assert described(daemon, "plain")["version"] != version
    if "SET_OPTION" in field.uses:
        return
    query = urlencode({name: as_text(value) for name, value in options.items()})
    assert daemon.http("PUT", f"/v1/sets/query?{query}", text.encode(), "secret")[1]["version"] == version
    flags = [word for row in fields_with("FILE_OPTION") if row.name in options for word in flag(row, options[row.name])]
    assert version in matchctl(daemon, "put", "flag", home / "f", *flags)


@each("REQUEST_OPTION")
def test_a_request_option(start, field):
    value = other_value(field)
    op = next(op for op in ("match", "count", "replace") if f"FOR_{op.upper()}" in field.uses)
    daemon = start(sets={"s": {"patterns": ["sh", "he", {"pattern": "she", "label": "x"}]}})
    text, option = "é ushers, she", {field.name: value}
    reply = daemon.ask(op=op, text=text, **option)
    assert reply["ok"] and reply != daemon.ask(op=op, text=text), "it has no effect"
    assert daemon.http("GET", f"/v1/{op}?" + urlencode({"text": text, field.name: as_text(value)}))[1] == reply
    if "NO_FLAG" not in field.uses:
        assert matchctl(daemon, op, "s", *flag(field, value), input=text) != matchctl(daemon, op, "s", input=text)
    with daemon.client() as client:
        assert all(client.ask(op=op, stream="with", text=text, **given)["ok"] for given in (option, option, {}))
        assert client.ask(op=op, stream="without", text=text)["ok"]
        assert f'"{field.name}" cannot change' in error(client.ask(stream="without", text=text, **option))[1]
        if field.default() is not None:
            default = {field.name: field.default()}
            assert client.ask(stream="without", text=text, **default)["ok"]
            assert f'"{field.name}" cannot change' in error(client.ask(stream="with", text=text, **default))[1]
