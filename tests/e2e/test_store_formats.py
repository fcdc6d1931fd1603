"""Store format 2, written here from its description in docs/operations.md."""
import hashlib
import shutil
import struct

import pytest

from harness import BUILD, ROOT, error, run

CASE, WORDS, MODE, LABEL, REPLACEMENT = range(1, 6)
DATA = 12


def number(value):
    return struct.pack("<I", value)


def string(data):
    return number(len(data)) + data


def fields(*pairs):
    values = [(tag, value if isinstance(value, bytes) else struct.pack("<Q", value)) for tag, value in pairs]
    return b"".join(number(tag) + string(value) for tag, value in values) + number(0)


def set_file(options=(), keys=(), format=2):
    """A set with the one pattern "a"."""
    data = b"MATCHDST" + number(format) + fields(*options) + number(1) + string(b"a") + fields(*keys)
    return data + hashlib.sha256(data).digest()


def everything(daemon):
    sets = daemon.ask(op="sets")["sets"]
    return sets, [daemon.ask(op="patterns", set=about["name"]) for about in sets]


def test_the_samples_of_both_formats_are_the_same_sets(start, home):
    found, stored = [], []
    for format in "12":
        shutil.copytree(ROOT / f"tests/data/store-{format}", home / format)
        assert {path.read_bytes()[8] for path in (home / format).iterdir()} == {int(format)}
        daemon = start(state_dir=format)
        found.append(everything(daemon))
        assert daemon.ask(op="add", set="brands", patterns=["more"])["ok"]
        stored.append((home / format / "brands.set").read_bytes())
        daemon.stop()
    assert found[0] == found[1] and stored[0] == stored[1]


def test_a_default_that_is_written_out_does_not_count_in_the_version(start, home):
    (home / "state").mkdir()
    (home / "state/s.set").write_bytes(set_file([(CASE, 0), (WORDS, 1)], [(LABEL, b"x")]))
    daemon = start(state_dir="state")
    same = daemon.ask(op="put", set="t", words=True, patterns=[{"pattern": "a", "label": "x"}])
    assert daemon.ask(set="s", text="")["version"] == same["version"]


@pytest.mark.parametrize(
    "data, words",
    [
        (set_file(format=3), "needs a newer matchd: it has format 3"),
        (set_file([(WORDS, 1), (9000, b"new")]), "needs a newer matchd: it has a set option with tag 9000"),
        (set_file(keys=[(9000, 1)]), "needs a newer matchd: it has a pattern key with tag 9000"),
        (set_file([(MODE, 99)]), 'needs a newer matchd: it has a value of "mode"'),
        (set_file([(MODE, 1), (WORDS, 1)]), "is damaged: its contents"),
        (set_file(keys=[(REPLACEMENT, b"x"), (REPLACEMENT, b"x")]), "is damaged: its contents"),
        (set_file([(MODE, b"\1")]), "is damaged: its contents"),
        (set_file(keys=[(DATA, b"{")]), "is damaged: its contents"),
        (set_file(format=1), "is damaged: its checksum"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_refused_and_left(start, home, data, words):
    daemon = start(state_dir="state")
    daemon.ask(op="put", set="s", patterns=["a"])
    file = home / "state/s.set"
    file.write_bytes(data)
    for op in ({"op": "put", "patterns": ["b"]}, {"op": "delete"}):
        assert f"{file} {words}" in error(daemon.ask(set="s", **op))[1]
    daemon.stop()
    result = run(BUILD / "matchd", "-c", home / "matchd.json", check=False)
    assert result.returncode == 1 and f"{file} {words}" in result.stderr
    assert file.read_bytes() == data
