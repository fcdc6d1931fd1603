"""Plays the steps in tests/data/release-1 against a build, and compares what it gives with what release 1 gave.

Bytes are written as strings, with U+DC80 to U+DCFF for those that are not UTF-8. A long input is a list of parts, each
a string or [string, times].
"""
import hashlib
import http.client
import io
import json
import re
import resource
import signal
import socket

from harness import BUILD, ROOT, TIMEOUT, Daemon, make_certificate, read_to_end, run, wait_for

DATA = ROOT / "tests/data/release-1"
# Only the type of these is held.
VARYING = {"message", "server", "engine", "memory_bytes", "uptime_seconds", "connections", "buffered_bytes"}
VARYING_METRICS = re.compile(r"matchd_(uptime_seconds|connections|buffered_bytes|set_memory_bytes.*|.*_sum|.*le=.\d.*)")
# Release 1 says something by leaving these out, so they are not among the keys that may be added.
TELLING = set("error id stream truncated next label replacement text base64 pattern pattern_base64 default_set".split())
HEADERS = ("Content-Type", "Allow", "Cache-Control", "X-Content-Type-Options", "Connection")


def to_text(data):
    return data.decode(errors="surrogateescape")


def to_bytes(value):
    if isinstance(value, dict):
        value = json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        value = "".join(part if isinstance(part, str) else part[0] * part[1] for part in value)
    return value.encode(errors="surrogateescape")


def read_steps(name):
    return [json.loads(line) for line in (DATA / f"{name}.jsonl").read_bytes().splitlines()]


# ---- Comparing ----


def differences(old, new, path="", key=None):
    """Yields each place where `new` is not `old`, or `old` with keys added."""
    if type(old) is not type(new):
        yield f"{path}: was {old!r}, is {new!r}"
    elif isinstance(old, dict):
        yield from (f"{path}.{name}: is gone" for name in old if name not in new)
        yield from (f"{path}.{name}: was absent, is {new[name]!r}" for name in new if name in TELLING - old.keys())
        for name in old:
            if name in new:
                yield from differences(old[name], new[name], f"{path}.{name}", name)
    elif key == "warnings" and isinstance(old, list):
        if old and not new:
            yield f"{path}: are gone"
    elif key == "among":  # in this order, with any others between
        rest = iter(new)
        yield from (f"{path}: {item!r} is not in its place in {new!r}" for item in old if item not in rest)
    elif isinstance(old, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new)):
            yield from differences(*pair, f"{path}[{index}]")
    elif old != new:
        yield f"{path}: was {old!r}, is {new!r}"


# ---- Views: what is held of each kind of output ----


def masked(value, key=None):
    if isinstance(value, dict):
        return {name: masked(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [masked(item, key) for item in value]
    return f"<{type(value).__name__}>" if key in VARYING or key == "warnings" else value


def digest(text):
    return f"{len(to_bytes(text))} bytes, SHA-256 {hashlib.sha256(to_bytes(text)).hexdigest()}"


def view_text(text):
    return text if len(text) < 4000 else digest(text)


def view_json(text):
    assert text.endswith("\n") or not text, text
    return [masked(json.loads(line)) for line in text.split("\n")[:-1]]


def view_long_json(text):
    (reply,) = view_json(text)
    return {**reply, "matches": digest(json.dumps(reply["matches"]))}


def view_lines(text):
    """For reports that may gain lines."""
    text = re.sub(r"memory [\d.]+ [KM]iB, engine [^,]+", "memory <size>, engine <name>", text)
    return {"among": text.splitlines()}


def view_table(text):
    headings, *rows = [re.split(" {2,}", line.strip()) for line in text.splitlines()]
    cells = [dict(zip(headings, row)) for row in rows]
    return [{name: "<varies>" if name in ("MEMORY", "ENGINE") else row[name] for name in row} for row in cells]


def view_stats(text):
    counters, requests, sets = (view_table(table) for table in text.split("\n\n")[:3])
    return [masked({row["COUNTER"]: int(row["VALUE"]) for row in counters}), requests, sets]


def view_version(text):
    return re.sub(r" \d+\.\d+\.\d+\S*", " <version>", text)


def view_bench(text):
    return re.sub(r"[\d.]+(?= requests| s,| MB| matches| us)", "<number>", text)


def view_bench_json(text):
    return {name: value if name == "failures" else "<number>" for name, value in json.loads(text).items()}


def view_help(text):
    return {"among": sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text)))}


def view_metrics(text):
    samples = dict(line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#"))
    return {
        "types": dict(re.findall(r"^# TYPE (\S+) (\S+)", text, re.M)),
        "samples": {name: "<number>" if VARYING_METRICS.fullmatch(name) else value for name, value in samples.items()},
    }


def view_openapi(text):
    """What a generated client depends on: the names of operations, parameters, media types, schemas and members."""
    document = json.loads(text)

    def resolved(part):
        if "$ref" not in part:
            return part
        kind, name = part["$ref"].split("/")[-2:]
        return document["components"][kind][name]

    operations = {
        f"{method.upper()} {path}": {
            "name": operation["operationId"],
            "public": operation.get("security") == [],
            "query": {"among": sorted(resolved(item)["name"] for item in operation.get("parameters", ()))},
            "takes": {"among": sorted(operation.get("requestBody", {}).get("content", ()))},
            "gives": {"among": sorted(resolved(operation["responses"]["200"])["content"])},
        }
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        if method != "parameters"
    }
    schemas = document["components"]["schemas"]
    return {
        "operations": operations,
        "schemas": {name: {"among": sorted(schema.get("properties", ()))} for name, schema in schemas.items()},
    }


def view_page(text):
    return text[:15].lower()


VIEWS = {name[len("view_") :]: view for name, view in list(globals().items()) if name.startswith("view_")}


# ---- Playing ----


class Received(io.BytesIO):
    """Stands in for a socket, so that http.client can read several responses from the same bytes."""

    def makefile(self, _):
        return self

    def close(self):
        pass


def read_responses(data, method=None, view=None):
    received, results = Received(data), []
    while received.tell() < len(data):
        response = http.client.HTTPResponse(received, method=method)
        response.begin()
        headers = {name: response.getheader(name) for name in HEADERS}
        if response.getheader("WWW-Authenticate"):
            headers["WWW-Authenticate"] = response.getheader("WWW-Authenticate").split()[0]
        if response.getheader("Content-Security-Policy"):
            headers["Content-Security-Policy"] = "<str>"
        usual = "json" if "json" in headers["Content-Type"] else "text"
        body = VIEWS[view or usual](to_text(response.read()))
        results.append({"status": response.status, "headers": headers, "body": body})
    return results


class Player:
    """Takes steps in a directory. A step's first key names the method, and the others are its options."""

    def __init__(self, home):
        self.home, self.daemon, self.clients = home, None, {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up()
        if self.daemon:
            try:
                self.daemon.stop()
            finally:
                self.daemon.kill()

    def play(self, step):
        (action, subject), *options = step.items()
        return getattr(self, f"do_{action}")(subject, **dict(options))

    def hang_up(self):
        while self.clients:
            self.clients.popitem()[1].close()

    def exchange(self, data, on):
        client = self.daemon.admin() if on == "unix" else self.daemon.client()
        with client:
            client.sock.sendall(data)
            client.sock.shutdown(socket.SHUT_WR)
            return read_to_end(client.sock)

    def do_write(self, name, data):
        (self.home / name).parent.mkdir(parents=True, exist_ok=True)
        (self.home / name).touch(0o600)
        (self.home / name).write_bytes(to_bytes(data))

    def do_certificate(self, name):
        make_certificate(self.home, name)

    def do_start(self, arguments, listeners=2, env=None):
        env = {name: value.replace("{home}", str(self.home)) for name, value in (env or {}).items()}
        self.daemon = Daemon(self.home, [BUILD / "matchd", *arguments], env, listeners)

    def do_stop(self, name):
        self.hang_up()
        self.daemon.process.send_signal(signal.Signals[name])
        return self.daemon.process.wait(TIMEOUT)

    def do_sighup(self, reloads):
        self.daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.daemon.ask(op="stats")["reloads"] == reloads)

    def do_limit_files(self, size):
        """None lifts the limit again."""
        usual, most = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.prlimit(self.daemon.process.pid, resource.RLIMIT_FSIZE, (size or usual, most))

    def do_stored(self, directory):
        return [[path.name, path.read_bytes().hex()] for path in sorted((self.home / directory).glob("*.set"))]

    def do_line(self, request, on="tcp", view="json"):
        """Each name in `on` is a connection that stays open. Those that start with "unix" are to the Unix socket."""
        if on not in self.clients:
            self.clients[on] = self.daemon.admin() if on.startswith("unix") else self.daemon.client()
        self.clients[on].sock.sendall(to_bytes(request) + b"\n")
        return VIEWS[view](to_text(self.clients[on].lines.readline()))

    def do_lines(self, data, on="tcp"):
        return view_json(to_text(self.exchange(to_bytes(data), on)))

    def do_http(self, request, body=None, headers=(), on="tcp", view=None):
        data = b"" if body is None else to_bytes(body)
        length = [] if body is None else [f"Content-Length: {len(data)}"]
        head = "\r\n".join([f"{request} HTTP/1.1", "Host: 127.0.0.1", *length, *headers, "", ""])
        return read_responses(self.exchange(to_bytes(head) + data, on), request.split()[0], view)

    def do_raw_http(self, data, on="tcp"):
        return read_responses(self.exchange(to_bytes(data), on))

    def do_run(self, command, input="", env=None, view="text"):
        """{0}, {1} and so on stand for the daemon's addresses. Of standard error, only that a failure has some."""

        def filled(word):
            return re.sub(r"\{(\d)\}", lambda m: self.daemon.addresses[int(m[1])].removeprefix("tls:"), word)

        env = {"MATCHD_SERVER": "unix:matchd.sock", "MATCHD_TOKEN_FILE": "", "MATCHD_CA": "", **(env or {})}
        result = run(
            BUILD / command[0],
            *map(filled, command[1:]),
            input=to_bytes(input),
            env={name: filled(value) for name, value in env.items() if value},
            cwd=self.home,
            check=False,
            text=False,
        )
        assert b"Sanitizer" not in result.stderr and b"runtime error" not in result.stderr, to_text(result.stderr)
        seen = {"exit": result.returncode, "stdout": VIEWS[view](to_text(result.stdout))}
        failed = result.returncode > (command[0] == "matchctl")
        return {**seen, "explains": bool(result.stderr)} if failed else seen


def library_names():
    library = BUILD / "lib/libacmatch.so"
    return {
        "soname": re.search(r"SONAME.*\[(.*)\]", run("readelf", "-d", library).stdout)[1],
        "symbols": {"among": sorted(run("nm", "-D", "--defined-only", "-j", library).stdout.split())},
    }
