"""A glob finds every file or fails; it never passes over a folder that is closed to the daemon."""
import json

import pytest

from unprivileged import run_unprivileged


@pytest.fixture
def check(home):
    """Runs --check on a set of this glob, with one folder's mode changed for the time."""
    for number, folder in enumerate(("lists/a", "lists/b", "lists/a/sub", "lists/b/sub", "outside/c")):
        (home / folder).mkdir(parents=True)
        (home / folder / "words.txt").write_text(f"word{number}")
    (home / "lists/link").symlink_to("../outside/c")
    (home / "lists/dangling").symlink_to("nowhere")
    (home / "lists/circle").symlink_to("circle")
    (home / "lists/README").write_text("not a folder")

    def check_one(pattern, folder, mode):
        (home / "c.json").write_text(json.dumps({"sets": {"s": {"files": [pattern]}}}))
        (home / folder).chmod(mode)
        try:
            return run_unprivileged(home, "matchd", "--check", "-c", "c.json")
        finally:
            (home / folder).chmod(0o755)

    return check_one


@pytest.mark.parametrize(
    "pattern, folder, mode, named",
    [
        ("lists/*/words.txt", "lists/b", 0o000, "lists/b"),
        ("lists/*/words.txt", "lists/b", 0o444, "lists/b"),
        ("lists/*/words.txt", "lists", 0o111, "lists"),
        ("lists/*/words.txt", "lists", 0o444, "lists"),
        ("lists/*/words.txt", "outside/c", 0o000, "lists/link"),
        ("lists/*/words.txt", "outside", 0o000, "lists/link"),
        ("lists/*/*.txt", "outside", 0o000, "lists/link"),
        ("lists/*/*.txt", "lists/b", 0o111, "lists/b"),
        ("lists/*/*.txt", "lists/b", 0o444, "lists/b"),
        ("lists/*/sub/words.txt", "lists/b", 0o000, "lists/b"),
        ("lists/*/sub/words.txt", "lists/b/sub", 0o000, "lists/b/sub"),
        ("lists/*/sub/*.txt", "lists/b", 0o000, "lists/b"),
        ("*/*/*/words.txt", "lists/b", 0o444, "lists/b"),
        ("lists/b/*.txt", "lists", 0o000, "lists"),
    ],
)
def test_a_closed_folder_fails_and_is_named(check, pattern, folder, mode, named):
    result = check(pattern, folder, mode)
    assert result.returncode == 1 and f" {named}: cannot " in result.stderr and "Permission denied" in result.stderr


@pytest.mark.parametrize(
    "pattern, folder, mode, count",
    [
        ("lists/*/words.txt", "lists/b", 0o755, 3),
        ("lists/*/words.txt", "lists/b", 0o111, 3),
        ("lists/*/words.txt", "lists/b/sub", 0o000, 3),
        ("lists/*/*.txt", "lists/b", 0o755, 3),
        ("lists/[al]*/*.txt", "lists/b", 0o000, 2),
        ("lists/b/*", "lists/b/sub", 0o000, 1),
    ],
)
def test_a_folder_that_hides_no_match_does_no_harm(check, pattern, folder, mode, count):
    result = check(pattern, folder, mode)
    assert f"set s: {count} patterns" in result.stdout, result.stderr
