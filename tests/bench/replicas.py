"""Two daemons that share their sets through a PostgreSQL of their own, all on one machine and its disk."""
import contextlib
import itertools
import json
import socket
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import BUILD, ROOT, at_most, files, race_on, table
from network import ask, free_port, matchd, wait_for

sys.path.append(str(ROOT / "tests/e2e"))
from postgres import Postgres  # noqa: E402

DISK = "/var/tmp"  # unlike the build directory, it is open to the database's user
POLL_SECONDS = 0.001
serials = itertools.count()


@contextlib.contextmanager
def replica(address):
    """Yields the path of its socket."""
    with tempfile.TemporaryDirectory() as directory, tempfile.TemporaryDirectory(dir=BUILD) as state:
        config, admin = Path(directory, "matchd.json"), f"{directory}/s"
        config.write_text(json.dumps({"state_dir": state, "store": {"postgres": address}}))
        with matchd(free_port(), "--config", config, "--listen", f"unix:{admin}", pin=[]) as process:
            wait_for(admin, socket.AF_UNIX, process)
            yield admin


def add(admin, name):
    request = json.dumps({"set": name, "patterns": [f"one more, {next(serials)}"]})
    return ask(admin, "POST", "/v1/add", request)["version"]


def await_version(admin, name, version):
    with socket.socket(socket.AF_UNIX) as sock, sock.makefile("rb") as replies:
        sock.connect(admin)
        while True:
            sock.sendall(json.dumps({"set": name, "text": "x"}).encode() + b"\n")
            if json.loads(replies.readline()).get("version") == version:
                return
            time.sleep(POLL_SECONDS)


def time_following(name, editor, follower, rounds):
    """Medians, in seconds: of an add, of the time from its reply until the follower matches with it, and of a build."""
    contents, adds, lags, builds = files(name)[0].read_bytes(), [], [], []
    await_version(follower, name, ask(editor, "PUT", f"/v1/sets/{name}", contents)["version"])
    for _ in range(rounds):
        ask(follower, "POST", "/v1/reload", "")  # waits until it has saved its copy
        builds.append(race_on(name, [contents.rstrip(b"\n")], [b"x" * 4096], "acmatch")[0]["acmatch"]["build"])
        began = time.monotonic()
        version = add(editor, name)
        acknowledged = time.monotonic()
        await_version(follower, name, version)
        adds.append(acknowledged - began)
        lags.append(time.monotonic() - acknowledged)
    return [statistics.median(times) for times in (adds, lags, builds)]


def racing_rate(name, admins, each):
    """Edits a second, with one client on each replica."""
    began = time.monotonic()
    with ThreadPoolExecutor(len(admins)) as pool:
        list(pool.map(lambda admin: [add(admin, name) for _ in range(each)], admins))
    return len(admins) * each / (time.monotonic() - began)


def replicas():
    runs = {}
    with Postgres(parent=DISK, durable=True) as server:
        with replica(server.address("postgres")) as one, replica(server.address("postgres")) as other:
            for name, rounds, races in (("words-1k", 9, 100), ("ioc-1m", 5, 3)):
                runs[name] = [*time_following(name, one, other, rounds), racing_rate(name, [one, other], races)]
    table(
        "An edit reaching another replica",
        ["set", "ms to the reply", "ms more to the other", "the library's build, ms", "racing edits/s"],
        [[name, *(seconds * 1000 for seconds in times), rate] for name, (*times, rate) in runs.items()],
    )
    at_most("words-1k: from an edit's reply to another replica", runs["words-1k"][1] * 1000, 100, " ms")
    at_most("ioc-1m: the same, against the library's build", runs["ioc-1m"][1] / runs["ioc-1m"][2], 1.5)
