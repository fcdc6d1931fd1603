"""What matchctl advises when it could not use the admin socket.

Its default addresses are fixed, so each daemon here has a loopback and a /run of its own.
"""
import json
import os
import shutil

import pytest

from harness import BUILD, run
from unprivileged import USER

PRIVATE = ["unshare", "--net", "--mount"]
SET_UP = 'ip link set lo up && mount -t tmpfs -o mode=755 none /run && mkdir -m 750 /run/matchd && exec "$@"'


@pytest.fixture
def refusal(launch, home):
    """Starts a daemon, and returns what `matchctl reload` says beside it."""
    if os.geteuid() != 0 or not shutil.which("ip") or run(*PRIVATE, "true", check=False).returncode != 0:
        pytest.skip("needs ip(8), and root's right to make namespaces")
    home.chmod(0o755)
    matchctl = shutil.copy(BUILD / "matchctl", home)

    def refusal_of(*arguments, uid=0, **config):
        (home / "c.json").write_text(json.dumps({"workers": 1, **config}))
        daemon = launch(*PRIVATE, "sh", "-c", SET_UP, "sh", BUILD / "matchd", "-c", "c.json")
        enter = ["nsenter", "--target", daemon.process.pid, "--net", "--mount", "--setuid", uid, "--setgid", uid]
        result = run(*enter, matchctl, *arguments, "reload", env={"XDG_RUNTIME_DIR": home}, check=False)
        assert result.returncode == 2
        return result.stderr

    return refusal_of


@pytest.mark.parametrize("tokens", [[], [{"file": "t"}]])
def test_root_is_told_that_the_socket_is_absent(refusal, home, tokens):
    (home / "t").write_text("secret")
    said = refusal(tokens=tokens)
    assert "admin socket /run/matchd/matchd.sock: No such file" in said and "sudo" not in said


def test_sudo_is_advised_to_a_user_who_is_kept_out(refusal):
    assert "sudo" in refusal(uid=USER.pw_uid)
    assert "use sudo" in refusal("-s", "unix:/run/matchd/matchd.sock", uid=USER.pw_uid)


def test_sudo_is_not_advised_for_a_named_port(refusal):
    said = refusal("-s", "127.0.0.1:7411", uid=USER.pw_uid)
    assert "--server unix:PATH" in said and "sudo" not in said
