"""The manual's examples and the programs in examples/, run against the daemon."""
import json
import re
import sys

import pytest

from harness import BUILD, ROOT, run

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
    steps = [
        step for block in blocks(page, "console") for step in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    ]
    assert steps
    for command, output in steps:
        result = run(
            "bash",
            "-c",
            command.replace("7411", str(example.port)),
            cwd=home,
            env={"MATCHD_SERVER": example.addresses[1]},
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


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                assert anchor in [
                    h.lower().replace(" ", "-") for h in re.findall("^#+ (.*)", path.read_text(), re.M)
                ], anchor


def test_the_man_pages_have_every_option_and_key():
    for program, page in (("matchd", "matchd.8"), ("matchctl", "matchctl.1")):
        text = (ROOT / "docs/man" / page).read_text().replace("Fl -", "--")
        assert not [o for o in re.findall("--[a-z-]+", run(BUILD / program, "--help").stdout) if o not in text]
    schema = json.loads((ROOT / "config/matchd.schema.json").read_text())
    keys = {key for part in [schema, *schema["$defs"].values()] for key in part.get("properties", ())} - {"$schema"}
    for page in ("docs/man/matchd.json.5", "docs/configuration.md"):
        assert not [key for key in keys if key not in (ROOT / page).read_text()]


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
