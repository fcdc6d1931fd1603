"""The manual's examples and the programs in examples/, run against the daemon."""
import json
import re
import shlex
import sys

import pytest

from harness import BUILD, ROOT, run
from table import FIELDS, fields_with

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.fixture
def example(launch, home):
    return launch(
        BUILD / "matchd",
        "-c",
        ROOT / "config/example/matchd.json",
        "--listen",
        "127.0.0.1:0",
        "--listen",
        f"unix:{home}/matchd.sock",
        env={"STATE_DIRECTORY": home / "state"},
        listeners=2,
    )


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_shell_examples(example, home, page):
    (home / "build").symlink_to(BUILD)
    (home / "examples").symlink_to(ROOT / "examples")
    steps = [
        step for block in blocks(page, "console") for step in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    ]
    assert steps
    for command, output in steps:
        tcp, unix = example.addresses
        result = run(
            "bash",
            "-c",
            command.replace("7411", str(example.port)),
            cwd=home,
            env={"MATCHD_SERVER": tcp if "examples/" in command else unix, "PYTHONDONTWRITEBYTECODE": 1},
        )
        assert result.stdout.strip() == output.strip(), command


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "session")], ids=lambda page: page.name)
def test_protocol_examples(example, page):
    for block in blocks(page, "session"):
        steps = re.findall(r"^> (.*)\n< (.*(?:\n  .*)*)", block, re.M)
        assert len(steps) == block.count("\n< ") > 0
        with example.admin() as client:
            for request, reply in steps:
                assert client.ask_raw(request.encode()) == json.loads(reply), request


def test_the_recipes_are_the_sets_of_the_example_config():
    config = json.loads(re.sub(r"(?m)^ *//.*", "", (ROOT / "config/example/matchd.json").read_text()))
    recipes = [json.loads(f"{{{block}}}")["sets"] for block in blocks(ROOT / "docs/recipes.md", "jsonc")]
    assert recipes == [{name: config["sets"][name]} for name in ("filter", "entities", "indicators", "secrets")]


def test_each_step_is_the_cause_of_its_false_match(example):
    page = (ROOT / "docs/recipes.md").read_text()
    trials = [shlex.split(line) for line in re.findall(r"^\$ bash try (.*)", page, re.M)]
    assert [value for *_, flag, value in trials if flag == "--normalize"] == FIELDS["NORMALIZE"].members["choices"]
    for pattern, text, *_ in trials:
        example.ask(op="put", set="try", patterns=[pattern], words=True)
        assert example.ask(set="try", text=run("printf", text).stdout)["count"] == 0, pattern


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                assert anchor in [
                    h.lower().replace(" ", "-") for h in re.findall("^#+ (.*)", path.read_text(), re.M)
                ], anchor


def section(page, heading):
    """Of a Markdown or a man page, up to the next heading of any level."""
    start = r"^(?:#+|\.S[hs]) "
    (text,) = re.findall(rf"{start}{heading}\n(.*?)(?={start}|\Z)", (ROOT / page).read_text(), re.S | re.M)
    return text


def in_tables(text):
    """The words that are set as code in the rows of tables."""
    return set(re.findall(r"`([^`]+)`", "\n".join(re.findall(r"^\|.*", text, re.M))))


def as_keywords(text):
    """The words that a man page sets as keywords."""
    return {word for line in re.findall(r"^\.(?:It )?Cm (.*)", text, re.M) for word in line.split()}


def test_the_man_pages_have_every_flag():
    for program, page in (("matchd", "matchd.8"), ("matchctl", "matchctl.1")):
        documented = set(re.findall(r"\bFl -([a-z-]+)", (ROOT / "docs/man" / page).read_text()))
        assert set(re.findall("--([a-z-]+)", run(BUILD / program, "--help").stdout)) <= documented


def keys_of(schema):
    """With those of the objects that are described inside it."""
    return {key for name, part in schema.get("properties", {}).items() for key in (name, *keys_of(part))} - {"$schema"}


@pytest.mark.parametrize(
    "parts, in_manual, in_man_page",
    [
        ("top listener token", "Configuration", "DESCRIPTION"),
        ("limits", "Limits", "DESCRIPTION"),
        ("set pattern", "Sets", "A set"),
        ("file", "Pattern files", "A pattern file"),
    ],
)
def test_every_config_key_is_documented_in_its_section(parts, in_manual, in_man_page):
    schema = json.loads((ROOT / "config/matchd.schema.json").read_text())
    objects = {"top": schema, **{name: part for name, part in schema["$defs"].items() if "properties" in part}}
    assert set(objects) == {"top", "listener", "token", "limits", "set", "pattern", "file"}
    keys = {key for part in parts.split() for key in keys_of(objects[part])}
    assert keys - in_tables(section("docs/configuration.md", in_manual)) == set()
    assert keys - as_keywords(section("docs/man/matchd.json.5", in_man_page)) == set()


def test_every_request_field_is_documented():
    documented = in_tables(section("docs/protocol.md", "Requests"))
    assert {field.name for field in fields_with("FOR_EVERY_OP", "FOR_MATCH", "FOR_COUNT", "FOR_REPLACE")} <= documented
    operations = section("docs/protocol.md", "Other operations")
    for op in ("auth", "patterns", "put", "add", "remove", "delete"):
        (row,) = re.findall(rf"^\| [^|]*`{op}`[^|]*(\|[^|]*)", operations, re.M)
        fields = fields_with(f"FOR_{op.upper()}", *(["SET_OPTION"] if op == "put" else []))
        assert {field.name for field in fields} - in_tables(row) <= {"if_version"}, op
    assert "`if_version`" in operations


def test_every_tag_of_the_store_is_documented():
    rows = re.findall(r"^\| (\d+) \| `(\w+)` \|", section("docs/operations.md", "File formats"), re.M)
    assert set(rows) == {(str(f.members["tag"]), f.name) for f in FIELDS.values() if "tag" in f.members}


def test_clients_slice_their_own_strings(example):
    env, text = {"MATCHD_SERVER": example.addresses[0]}, "🚀 ZÜRICH and 北京"
    python = run(sys.executable, "-B", ROOT / "examples/client.py", "entities", text, env=env)
    node = run("node", ROOT / "examples/client.mjs", "entities", text, env=env)
    assert (python.stdout, node.stdout) == ("2 8 ZÜRICH city\n13 15 北京 city\n", "3 9 ZÜRICH city\n14 16 北京 city\n")


def test_redacting_a_token_stream(example):
    # The last letter of the password could begin the other secret, so it waits for one more token.
    tokens = ["Use ", "correct horse", " battery", " staple", " now, c"]
    result = run(
        sys.executable,
        "-B",
        ROOT / "examples/redact_stream.py",
        "secrets",
        *tokens,
        env={"MATCHD_SERVER": example.addresses[0]},
    )
    assert result.stdout.splitlines() == ["'Use '", "''", "''", "''", "'[password] now, '", "'c'"]


def test_embedding_the_library():
    assert (
        run(BUILD / "tests/example_embed", "he", "SHE", input="." * 65535 + "she").stdout
        == "1 65535 65538\n0 65536 65538\n"
    )
