"""The units, and the daemon's side of systemd's protocols, without systemd as the init process."""
import ctypes
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from harness import AHISHERS, BUILD, ROOT, Client, environment, make_certificate, run, spans, wait_for
from ports import free_port

pytestmark = pytest.mark.plain_build
UNIT = (ROOT / "systemd/matchd.service.in").read_text().replace("@bindir@", str(BUILD)).replace("@sysconfdir@", "/etc")


@pytest.fixture
def notifications(home):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.bind(str(home / "notify"))
        sock.settimeout(30)
        yield sock


def await_message(sock, words):
    while words not in (message := sock.recv(4096).decode()):
        pass
    return message


def test_the_units_verify_and_are_well_confined(home):
    (home / "matchd.service").write_text(UNIT)
    result = run(
        "systemd-analyze",
        "verify",
        "--recursive-errors=no",
        "--man=no",
        home / "matchd.service",
        ROOT / "systemd/matchd.socket",
    )
    assert "matchd" not in result.stderr
    report = run("systemd-analyze", "security", "--offline=true", home / "matchd.service").stdout
    assert float(re.search(r"exposure level for matchd.service: ([\d.]+)", report)[1]) <= 1.5


def settings(section):
    return dict(re.findall(r"^(\w+)=(.*)", UNIT.split(f"[{section}]\n")[1].split("\n[")[0], re.M))


def test_failed_starts_are_retried_slowly_and_without_limit():
    assert settings("Unit")["StartLimitIntervalSec"] == "0"
    assert settings("Service")["Restart"] == "on-failure" and int(settings("Service")["RestartSec"]) >= 2


def test_the_sandbox_has_a_writable_var_tmp():
    assert settings("Service")["PrivateTmp"] == "yes"


def test_notifications_and_the_units_reload_command(start, home, notifications):
    (home / "matchd").mkdir()
    daemon = start(env={"NOTIFY_SOCKET": home / "notify", "RUNTIME_DIRECTORY": home / "matchd"})
    reload = re.search("^ExecReload=(.*)", UNIT, re.M)[1].replace("%t", str(home)).split()
    assert notifications.recv(4096) == b"READY=1\nSTATUS=Serving 4 patterns in 1 set"
    for workers, status in ((3, 0), (0, 2)):
        daemon.configure(workers=workers)
        assert run(*reload, check=False).returncode == status
        assert re.match(rb"RELOADING=1\nMONOTONIC_USEC=\d+\n", notifications.recv(4096))
        ready = notifications.recv(4096)
        assert ready.startswith(b"READY=1\n") and (b"workers: expected" in ready) == bool(status)
    daemon.stop()
    assert notifications.recv(4096).startswith(b"STOPPING=1")


def test_the_watchdog_is_fed_only_while_every_worker_runs(start, home, notifications):
    daemon = start(env={"NOTIFY_SOCKET": home / "notify", "WATCHDOG_USEC": 200_000})
    await_message(notifications, "WATCHDOG=1")
    worker = next(
        int(t.name)
        for t in Path(f"/proc/{daemon.process.pid}/task").iterdir()
        if (t / "comm").read_text() == "matchd-worker\n"
    )
    ptrace, seize, interrupt, detach, all_children = ctypes.CDLL(None).ptrace, 0x4206, 0x4207, 17, 0x40000000
    assert ptrace(seize, worker, 0, 0) == 0 and ptrace(interrupt, worker, 0, 0) == 0
    os.waitpid(worker, all_children)
    try:
        notifications.settimeout(0.6)
        with pytest.raises(TimeoutError):
            for _ in range(20):
                notifications.recv(4096)
    finally:
        ptrace(detach, worker, 0, 0)
    notifications.settimeout(30)
    await_message(notifications, "WATCHDOG=1")


def test_socket_activation(home):
    port = free_port()
    process = subprocess.Popen(
        ["systemd-socket-activate", "-l", f"127.0.0.1:{port}", "-l", home / "s", BUILD / "matchd"],
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        wait_for((home / "s").exists)
        with Client(socket.create_connection(("127.0.0.1", port), 30)) as client:
            assert spans(client.ask(text="ahishers")) == AHISHERS
        assert run(BUILD / "matchctl", "-s", f"unix:{home}/s", "reload").stdout
    finally:
        process.terminate()
    assert re.findall("^listening on (.*)", process.communicate()[1], re.M) == [f"127.0.0.1:{port}", f"unix:{home}/s"]
    assert process.returncode == 0 and (home / "s").exists()


def inheriting(sock, *arguments):
    """A command that runs the daemon with this socket, as systemd passes one."""
    script = (
        "import os, sys; os.dup2(int(sys.argv[1]), 3); os.environ.update(LISTEN_FDS='1', LISTEN_PID=str(os.getpid()));"
        "os.execv(sys.argv[2], sys.argv[2:])"
    )
    return subprocess.Popen(
        [sys.executable, "-c", script, str(sock.fileno()), BUILD / "matchd", *arguments],
        pass_fds=[sock.fileno()],
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
    )


def test_inherited_sockets_get_no_more_trust(home):
    with socket.create_server(("0.0.0.0", 0)) as exposed:
        assert "is beyond loopback" in inheriting(exposed).communicate(timeout=30)[1]
    with socket.create_server(str(home / "s"), family=socket.AF_UNIX) as public:
        (home / "s").chmod(0o666)
        process = inheriting(public)
        try:
            assert (
                "needs an admin token" in run(BUILD / "matchctl", "-s", f"unix:{home}/s", "reload", check=False).stderr
            )
        finally:
            process.terminate()
            process.communicate()


def test_the_journal_gets_priorities(home):
    (home / "c.json").write_text('{"sets":{"empty":{}},"default_set":"nope"}')
    with open(home / "log", "w") as log:
        status = os.fstat(log.fileno())
        subprocess.run(
            [BUILD / "matchd", "--check", "-c", home / "c.json"],
            stderr=log,
            env=environment(JOURNAL_STREAM=f"{status.st_dev}:{status.st_ino}"),
        )
    assert [line[:3] for line in (home / "log").read_text().splitlines()] == ["<4>", "<3>"]


def calls_in(name):
    if not name.startswith("@"):
        return {name}
    lines = run("systemd-analyze", "syscall-filter", name).stdout.splitlines()[1:]
    return {call for line in lines if line.strip() and "#" not in line for call in calls_in(line.strip())}


def test_real_system_calls_fit_the_filter(home, notifications):
    allowed = set()
    for line in re.findall("^SystemCallFilter=(.*)", UNIT, re.M):
        calls = {call for name in line.lstrip("~").split() for call in calls_in(name)}
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    make_certificate(home, "server")
    (home / "w.txt").write_bytes("\n".join(map(str, range(100_000))).encode("utf-16"))
    address = f"127.0.0.1:{free_port()}"
    (home / "c.json").write_text(
        json.dumps(
            {
                "sets": {"w": {"files": ["w.*"], "case": "unicode"}},
                "listen": [{"address": address, "tls": {"certificate": "server.pem", "key": "server.key"}}],
            }
        )
    )
    strace = ["strace", "-f", "-qq", "-A", "-o", home / "calls"]
    tracer = subprocess.Popen(
        [*strace, BUILD / "matchd", "-c", home / "c.json"],
        stderr=subprocess.DEVNULL,
        env=environment(
            NOTIFY_SOCKET=home / "notify",
            WATCHDOG_USEC=10_000_000,
            RUNTIME_DIRECTORY=home,
            STATE_DIRECTORY=home / "state",
        ),
    )
    try:
        await_message(notifications, "READY=1")
        local = [BUILD / "matchctl", "-s", f"unix:{home}/matchd.sock"]
        run(*strace, *local, "reload")
        for command in (["put", "s", home / "w.txt"], ["add", "s", "x"], ["delete", "s"], ["stats"]):
            run(*local, *command)
        run(BUILD / "matchctl", "-s", f"tls:{address}", "--ca", home / "server.pem", "count", "w", input="12345")
    finally:
        os.kill(int((home / "calls").read_text().split()[0]), signal.SIGTERM)
        assert tracer.wait(30) == 0
    used = set(re.findall(r"^\d+ +(\w+)\(", (home / "calls").read_text(), re.M))
    assert {"accept4", "fsync", "setpriority", "madvise"} <= used and not used - allowed
