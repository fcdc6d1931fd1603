"""Every build gives what release 1 gave, or the same with keys added. See tests/data/release-1/README.md."""
import json
import re

import pytest

from harness import BUILD, ROOT, run
from release_1 import DATA, Player, differences, library_names, read_steps

RECORDINGS = sorted(path.stem for path in DATA.glob("*.jsonl"))
LIBRARY = json.loads((DATA / "library.json").read_text())


def replay(home, steps):
    found = []
    with Player(home) as player:
        for number, step in enumerate(steps, 1):
            where = f"line {number}, {json.dumps(step['do'])[:300]}"
            try:
                found += [f"{where}\n    {d[:600]}" for d in differences(step.get("got"), player.play(step["do"]))]
            except Exception as failure:
                raise AssertionError("\n".join([*found, f"{where}\n    could not be played"])) from failure
    return found


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_recording_holds(home, name):
    found = replay(home, read_steps(name))
    assert not found, f"{name}.jsonl:\n" + "\n".join(found[:20])


def test_the_recordings_have_every_operation_and_error():
    text = "".join((DATA / f"{name}.jsonl").read_text() for name in RECORDINGS)
    operations = "match count replace ping auth sets patterns stats reload put add remove delete"
    codes = "bad_json bad_request unauthorized forbidden unknown_op unknown_set offset_mismatch read_only conflict"
    codes += " too_large invalid_set invalid_config overloaded internal"
    assert set(re.findall(r'"op": "(\w+)"', text)) >= set(operations.split())
    assert set(re.findall(r'"code": "(\w+)"', text)) == set(codes.split())


def test_a_changed_reply_is_noticed(home):
    steps = read_steps("scans")[:12]
    (reply,) = next(step["got"] for step in steps if "got" in step and step["got"][0].get("matches"))
    reply["matches"][0]["end"] += 1
    (found,) = replay(home, steps)
    assert "matches[0].end: was" in found


@pytest.mark.parametrize(
    "old, new, holds",
    [
        ({"a": [{"b": 1}]}, {"a": [{"b": 1, "c": 2}], "d": 3}, True),
        ({"a": 1}, {}, False),
        ({"a": 1}, {"a": True}, False),
        ({"a": 1}, {"a": 1, "truncated": True}, False),
        ([1, 2], [2, 1], False),
        ([[0, 1, 2]], [[0, 1, 2, 3]], False),
        ({"warnings": []}, {"warnings": ["new"]}, True),
        ({"warnings": ["old"]}, {"warnings": []}, False),
        ({"among": ["a", "c"]}, {"among": ["a", "b", "c"]}, True),
        ({"among": ["a", "c"]}, {"among": ["c", "a"]}, False),
    ],
)
def test_only_additions_are_allowed(old, new, holds):
    assert (not list(differences(old, new))) == holds


def test_the_library_keeps_its_name_and_symbols():
    assert not list(differences(LIBRARY["names"], library_names()))


def test_the_header_keeps_its_values_layouts_and_prototypes():
    """C refuses a second declaration of a function with another type."""
    source = ['#include "lib/acmatch.h"', *re.findall(r"^ACM_API [^;]*;", (DATA / "acmatch.h").read_text(), re.M)]
    source += [f'_Static_assert({name} == {value}, "{name}");' for name, value in LIBRARY["constants"].items()]
    run("cc", "-std=c11", "-fsyntax-only", "-I", ROOT, "-x", "c", "-", input="\n".join(source))


def test_a_program_built_with_the_old_header_runs():
    player = Player(BUILD)
    for step in LIBRARY["embed"]:
        command = [str(BUILD / "tests/release_1_embed"), *step["patterns"]]
        assert player.do_run(command, step["input"]) == step["got"]
