import json
import shutil
import tempfile
from pathlib import Path

import pytest

from fleet import Fleet
from harness import BUILD, DEMO, SANITIZED, Daemon
from postgres import Postgres


def pytest_configure(config):
    config.addinivalue_line("markers", "plain_build: measures memory or uses other tools, so not under a sanitizer")
    config.addinivalue_line("markers", "bulk: is about sizes, not threads, so scripts/test spares it ThreadSanitizer")


def pytest_runtest_setup(item):
    if SANITIZED and item.get_closest_marker("plain_build"):
        pytest.skip("runs on the build without sanitizers")


@pytest.fixture
def home():
    """A directory with a short path, since a Unix socket's is limited."""
    directory = Path(tempfile.mkdtemp(prefix="matchd-"))
    yield directory
    shutil.rmtree(directory)


@pytest.fixture
def launch(home):
    """Start any command line that runs a daemon."""
    daemons = []

    def launch_one(*command, directory=home, **options):
        daemons.append(Daemon(directory, command, **options))
        return daemons[-1]

    yield launch_one
    try:
        for daemon in daemons:
            daemon.stop()
    finally:
        for daemon in daemons:
            daemon.kill()


@pytest.fixture
def start(home, launch):
    """Start a daemon with these config keys, on a free port and on matchd.sock."""

    def start_one(program=BUILD / "matchd", env=None, directory=home, **keys):
        config = {"listen": ["127.0.0.1:0", "unix:matchd.sock"], "workers": 3, "sets": {"demo": DEMO}, **keys}
        directory.mkdir(exist_ok=True)
        (directory / "matchd.json").write_text(json.dumps(config))
        return launch(
            program, "-c", directory / "matchd.json", directory=directory, env=env, listeners=len(config["listen"])
        )

    return start_one


@pytest.fixture
def daemon(start):
    return start()


@pytest.fixture
def client(daemon):
    with daemon.client() as connected:
        yield connected


@pytest.fixture(scope="session")
def server():
    """PostgreSQL. A test may stop it, but must start it again."""
    with Postgres() as postgres:
        yield postgres


@pytest.fixture
def fleet(server, start, home):
    return Fleet(server, start, home)
