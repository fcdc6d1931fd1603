"""A real daemon on a private port, and clients for it."""
import contextlib
import http.client
import json
import os
import re
import select
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path

from processes import freeze

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MATCHD_BUILD", ROOT / "build")).resolve()
SANITIZED = bool(re.search(rb"__[at]san_init", (BUILD / "matchd").read_bytes()))
TIMEOUT = 60
MIB = 1 << 20
DEMO = {"patterns": ["he", "she", "hers", "his"]}
AHISHERS = [[3, 1, 4], [1, 3, 6], [0, 4, 6], [2, 4, 8]]


def environment(**extra):
    """This process's environment, less what would tie a daemon or a client to the machine's own services."""
    ours = ("STATE_DIRECTORY", "RUNTIME_DIRECTORY", "NOTIFY_SOCKET", "JOURNAL_STREAM", "MATCHD_SERVER", "MATCHD_TOKEN")
    kept = {k: v for k, v in os.environ.items() if k not in ours and not k.lower().endswith("_proxy")}
    return {**kept, "UBSAN_OPTIONS": "halt_on_error=1", **{k: str(v) for k, v in extra.items()}}


def run(*command, check=True, env=None, **options):
    result = subprocess.run(
        [str(part) for part in command],
        capture_output=True,
        env=environment(**env or {}),
        **{"text": True, "timeout": TIMEOUT, **options},
    )
    assert result.returncode == 0 or not check, f"{command} failed:\n{result.stdout}\n{result.stderr}"
    return result


def wait_for(condition, seconds=TIMEOUT):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


def make_certificate(directory, name):
    """NAME.pem, self-signed for 127.0.0.1, and NAME.key."""
    run(
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-days",
        "2",
        "-subj",
        f"/CN={name}",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-out",
        directory / f"{name}.pem",
        "-keyout",
        directory / f"{name}.key",
    )


def spans(reply):
    assert reply["ok"], reply
    return [m if isinstance(m, list) else [m["index"], m["start"], m["end"]] for m in reply["matches"]]


def error(reply):
    assert reply["ok"] is False, reply
    return reply["error"]["code"], reply["error"]["message"]


def naive(patterns, text):
    found = [
        [i, m.start(), m.start() + len(p)]
        for i, p in enumerate(patterns)
        for m in re.finditer(f"(?={re.escape(p)})", text)
    ]
    return sorted(found, key=lambda m: (m[2], m[1], m[0]))


def read_to_end(sock):
    return b"".join(iter(lambda: sock.recv(1 << 16), b""))


@contextlib.contextmanager
def in_background(*loops):
    """Call each function again and again on a thread of its own, until the block ends. Yields how often each ran."""
    stop, failures, rounds = threading.Event(), [], [0] * len(loops)

    def repeat(number):
        try:
            while not stop.is_set():
                loops[number]()
                rounds[number] += 1
        except BaseException as failure:
            failures.append(failure)

    threads = [threading.Thread(target=repeat, args=(number,)) for number in range(len(loops))]
    for thread in threads:
        thread.start()
    try:
        yield rounds
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    if failures:
        raise failures[0]


class Client:
    """Speaks JSON lines."""

    def __init__(self, sock):
        self.sock = sock
        self.lines = sock.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.lines.close()
        self.sock.close()

    def send(self, **request):
        self.sock.sendall(json.dumps(request).encode() + b"\n")

    def read(self):
        return json.loads(self.lines.readline())

    def ask(self, **request):
        self.send(**request)
        return self.read()

    def ask_raw(self, line):
        self.sock.sendall(line + b"\n")
        return self.read()


class Log:
    """The lines from a pipe. `lines` has all that was written before the call, however far the thread lags."""

    def __init__(self, pipe):
        self.pipe, self.lock, self.kept, self.partial, self.ended = pipe, threading.Lock(), [], b"", False
        os.set_blocking(pipe.fileno(), False)
        threading.Thread(target=self.keep_pipe_empty, daemon=True).start()

    def keep_pipe_empty(self):
        poller = select.poll()
        poller.register(self.pipe, select.POLLIN)
        while not self.ended:
            poller.poll()
            self.lines()

    def lines(self):
        with self.lock, contextlib.suppress(BlockingIOError):
            while data := os.read(self.pipe.fileno(), 1 << 16):
                *whole, self.partial = (self.partial + data).split(b"\n")
                self.kept += [line.decode() + "\n" for line in whole]
            self.ended = True
        return self.kept


class Daemon:
    def __init__(self, directory, command, env=None, listeners=1):
        self.directory = directory
        self.process = subprocess.Popen(
            [str(part) for part in command],
            cwd=directory,
            stderr=subprocess.PIPE,
            stdin=subprocess.DEVNULL,
            env=environment(**env or {}),
        )
        self.stderr = Log(self.process.stderr)
        wait_for(lambda: len(self.addresses) >= listeners or self.stderr.ended, 600)
        assert len(self.addresses) >= listeners, "".join(self.log)

    @property
    def log(self):
        return self.stderr.lines()

    @property
    def addresses(self):
        return [line.split()[-1] for line in self.log if line.startswith("listening on ")]

    @property
    def port(self):
        return int(self.addresses[0].rsplit(":", 1)[1])

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def logged(self, text):
        return sum(text in line for line in self.log)

    def socket(self):
        return socket.create_connection(("127.0.0.1", self.port), TIMEOUT)

    def client(self):
        return Client(self.socket())

    def admin(self):
        sock = socket.socket(socket.AF_UNIX)
        sock.settimeout(TIMEOUT)
        sock.connect(str(self.directory / "matchd.sock"))
        return Client(sock)

    def ask(self, **request):
        """One request with admin rights."""
        with self.admin() as client:
            return client.ask(**request)

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=TIMEOUT)

    def fetch(self, method, path, body=None, token=None):
        with contextlib.closing(self.connection()) as connection:
            connection.request(method, path, body, {"Authorization": f"Bearer {token}"} if token else {})
            response = connection.getresponse()
            return response, response.read()

    def http(self, method, path, body=None, token=None):
        response, data = self.fetch(method, path, json.dumps(body) if isinstance(body, dict) else body, token)
        return response.status, json.loads(data)

    def exchange(self, data):
        """Send the bytes, half-close, and return all that comes back."""
        with self.socket() as sock:
            sock.sendall(data)
            sock.shutdown(socket.SHUT_WR)
            return read_to_end(sock)

    def memory(self, field="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+)", status)[1]) * 1024

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def configure(self, **changes):
        path = self.directory / "matchd.json"
        path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))

    @contextlib.contextmanager
    def frozen(self):
        freeze(self.process.pid)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self, how=signal.SIGINT):
        """A sanitizer's finding, leaks included, makes the exit status other than 0."""
        if self.process.returncode is not None:
            return
        self.process.send_signal(signal.SIGTERM)
        if how == signal.SIGINT:
            wait_for(lambda: self.logged("draining") or self.process.poll() is not None)
            self.process.send_signal(signal.SIGINT)
        status = self.process.wait(TIMEOUT)
        assert status == 0 and not self.logged("Sanitizer"), "".join(self.log[-60:])
