"""The daemon with one worker on loopback, beside redis-server and nginx. Server and load each get a CPU."""
import base64
import contextlib
import http.client
import json
import os
import random
import re
import socket
import statistics
import string
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import quote_plus

from common import BUILD, at_least, at_most, files, race, race_on, table

CPUS = sorted(os.sched_getaffinity(0))
ON_SERVER, ON_CLIENT = (["taskset", "-c", str(cpu)] for cpu in (CPUS[0], CPUS[-1]))
SECONDS, ROUNDS = 0.25, 8


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(address, family, process):
    while True:
        with socket.socket(family) as probe:
            if probe.connect_ex(address) == 0:
                return
        if process.poll() is not None:
            sys.exit(f"{process.args} did not start")
        time.sleep(0.005)


@contextlib.contextmanager
def serving(port, *command):
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(("127.0.0.1", port), socket.AF_INET, process)
        yield process
    finally:
        process.terminate()
        process.wait()


def matchd(port, *arguments, pin=ON_SERVER):
    return serving(port, *pin, BUILD / "matchd", "--workers", 1, "--listen", f"127.0.0.1:{port}", *arguments)


class Load:
    def __init__(self, directory, port, requests, connections, depth):
        self.size = statistics.mean(map(len, requests))
        with tempfile.NamedTemporaryFile(dir=directory, delete=False) as file:
            file.writelines(struct.pack("<I", len(request)) + request for request in requests)
        self.command = [
            *ON_CLIENT,
            BUILD / "tests/bench_wire",
            f"127.0.0.1:{port}",
            file.name,
            str(connections),
            str(depth),
        ]

    def start(self, seconds, *prefix):
        return subprocess.Popen([*prefix, *self.command, str(seconds)], stdout=subprocess.PIPE)

    def __call__(self, seconds=SECONDS):
        result = json.loads(self.start(seconds).communicate()[0])
        assert result["replies"] and not result["failures"], result
        return {**result, "speed": result["replies"] / result["seconds"]}


def best_of(**measures):
    """Take turns, so that all meet the same noise, and keep the fastest run of each."""
    print(", ".join(measures) + "...", file=sys.stderr)
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(ROUNDS)]
    return {name: max((r[name] for r in rounds), key=lambda result: result["speed"]) for name in measures}


def pieces(name, size, count):
    text = files(name)[1].read_bytes()
    return [text[at : at + size].decode(errors="ignore") for at in range(0, len(text) - size, len(text) // count)]


def lines(texts, **fields):
    return [json.dumps({"text": text, **fields}).encode() + b"\n" for text in texts]


def upload(name):
    text = files(name)[1].read_bytes()
    return [b"PUT /v1/sets/%s/match HTTP/1.1\r\nContent-Length: %d\r\n\r\n%s" % (name.encode(), len(text), text)]


def bulk(directory, port):
    texts, size = pieces("words-1k", 65536, 256), files("words-1k")[1].stat().st_size
    encoded = [b'{"base64":"%s"}\n' % base64.b64encode(text.encode()) for text in texts]

    def library_run():
        """Its mean over about as long as a load runs."""
        result = race("words-1k", "acmatch")["acmatch"]
        return {**result, "speed": result["mean"]}

    best = best_of(
        library=library_run,
        raw=Load(directory, port, upload("words-1k"), 1, 1),
        text=Load(directory, port, lines(texts), 2, 8),
        base64=Load(directory, port, encoded, 2, 8),
    )
    assert best["raw"]["matches"] == best["raw"]["replies"] * best["library"]["count"]
    library = best["library"]["speed"]
    rows = [["the library", library, 100.0]]
    for key, words, bytes_, least in (
        ("raw", "raw HTTP upload", size, 70),
        ("text", "JSON lines, 64 KiB of text", 65536, 55),
        ("base64", "JSON lines, 64 KiB of base64", 65536, 50),
    ):
        speed = best[key]["speed"] * bytes_ / 1e6
        rows.append([words, speed, 100 * speed / library])
        at_least(f"{words}, against the library", 100 * speed / library, least, "%")
    table("Large requests, words-1k", ["input", "MB/s", "% of the library"], rows)


def many_matches(directory):
    def rate(result):
        return {"speed": result["matches"] / result["seconds"]}

    port = free_port()
    load = Load(directory, port, lines(pieces("words-100k", 65536, 256), format="compact"), 2, 2)
    with matchd(port, "--patterns", files("words-100k")[0]):
        best = best_of(
            matchd=lambda: rate(load()),
            jansson=lambda: rate(json.loads(subprocess.check_output([BUILD / "tests/bench_wire"]))),
        )
    table(
        "Compact matches, words-100k",
        ["writer", "million matches/s"],
        [[name, r["speed"] / 1e6] for name, r in best.items()],
    )
    at_least("compact matches a second, against jansson", best["matchd"]["speed"] / best["jansson"]["speed"], 20)


def small_requests(directory, port):
    redis_port = free_port()
    requests = lines(pieces("words-1k", 200, 4096))
    echo = [b"*2\r\n$4\r\nECHO\r\n$200\r\n" + b"0}\n".rjust(200, b"x") + b"\r\n"]
    rows = []
    with serving(
        redis_port,
        *ON_SERVER,
        "redis-server",
        "--bind",
        "127.0.0.1",
        "--port",
        redis_port,
        "--save",
        "",
        "--dir",
        directory,
    ):
        for depth, least in ((1, 0.9), (32, 0.75)):
            best = best_of(
                matchd=Load(directory, port, requests, 50, depth), redis=Load(directory, redis_port, echo, 50, depth)
            )
            rows += [[name, depth, r["speed"], r["p50"] * 1e6, r["p99"] * 1e6] for name, r in best.items()]
            at_least(
                f"200-byte requests {depth} deep, against redis-server",
                best["matchd"]["speed"] / best["redis"]["speed"],
                least,
            )
    table("200-byte requests, 50 connections", ["server", "depth", "requests/s", "p50 µs", "p99 µs"], rows)


def own_patterns(directory, port):
    words = files("words-1k")[0].read_text().split()[::100]
    (directory / "ten.txt").write_text("\n".join(words))
    texts, rows = pieces("words-1k", 200, 4096), []
    with matchd(port, "--patterns", directory / "ten.txt"):
        for depth in (1, 32):
            best = best_of(
                stored=Load(directory, port, lines(texts), 50, depth),
                own=Load(directory, port, lines(texts, patterns=words), 50, depth),
                forms=Load(directory, port, lines(texts, patterns=words, forms=True), 50, depth),
            )
            rows.append([depth, *(result["speed"] for result in best.values())])
    table(
        "200-byte requests against ten patterns, requests/s",
        ["depth", "a stored set", "in the request", "in the request, with all forms"],
        rows,
    )
    at_least("a request that brings ten patterns, against a stored set", rows[0][2] / rows[0][1], 0.25)


def small_gets(directory, port):
    def wrk(to):
        url = f"http://127.0.0.1:{to}/v1/match?text={quote_plus('The quick brown fox jumps over the lazy dog')}"
        output = subprocess.check_output([*ON_CLIENT, "wrk", "-t1", "-c50", "-d1s", url], text=True)
        assert "Non-2xx" not in output, output
        return {"speed": float(re.search(r"Requests/sec:\s*(\S+)", output)[1])}

    nginx_port = free_port()
    paths = "".join(f"{kind}_temp_path {directory};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (directory / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {directory}/pid; events {{}} http {{ {paths} access_log off; "
        f"keepalive_requests 10000000; server {{ listen 127.0.0.1:{nginx_port}; return 200 'a fixed string'; }} }}"
    )
    with serving(nginx_port, *ON_SERVER, "/usr/sbin/nginx", "-e", "stderr", "-c", directory / "nginx.conf"):
        best = best_of(matchd=lambda: wrk(port), nginx=lambda: wrk(nginx_port))
    table(
        "A small GET under wrk, 50 connections",
        ["server", "requests/s"],
        [[name, r["speed"]] for name, r in best.items()],
    )
    at_least("a small GET, against nginx", best["matchd"]["speed"] / best["nginx"]["speed"], 0.9)


def wire():
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        with matchd(port, "--patterns", files("words-1k")[0]):
            for measure in (bulk, small_requests, small_gets):
                measure(Path(name), port)
        many_matches(Path(name))
        own_patterns(Path(name), free_port())


def megabytes(process, field):
    return int(re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024 / 1e6


def startup():
    patterns, sorts, starts = files("ioc-1m")[0], [], []
    for _ in range(3):
        began = time.monotonic()
        subprocess.run(
            ["sort", "--parallel=1", patterns], env={**os.environ, "LC_ALL": "C"}, stdout=subprocess.DEVNULL, check=True
        )
        sorts.append(time.monotonic() - began)
        began = time.monotonic()
        with matchd(free_port(), "--patterns", patterns) as process:
            starts.append(time.monotonic() - began)
            resident, peak = megabytes(process, "VmRSS"), megabytes(process, "VmHWM")
    table(
        "Starting with ioc-1m",
        ["seconds to ready", "sort", "resident MB", "peak MB"],
        [[min(starts), min(sorts), resident, peak]],
    )
    at_most("ioc-1m: time to ready, against sort", min(starts) / min(sorts), 2.5)
    at_most("ioc-1m: resident memory", resident, 160, " MB")


def published_lists():
    """Loading a million host names, bare and as a hosts file."""
    choose = random.Random(1)
    names = ["".join(choose.choices(string.ascii_lowercase, k=choose.randint(6, 20))) for _ in range(10**6)]
    seconds = {"lines": [], "hosts": []}
    with tempfile.TemporaryDirectory() as directory:
        for format_, prefix in (("lines", ""), ("hosts", "0.0.0.0 ")):
            Path(directory, format_).write_text("".join(f"{prefix}{name}.example\n" for name in names))
            config = {"sets": {"s": {"files": [{"path": format_, "format": format_}]}}}
            Path(directory, f"{format_}.json").write_text(json.dumps(config))
        versions = set()
        for format_ in [*seconds] * 3:
            config, began = Path(directory, f"{format_}.json"), time.monotonic()
            report = subprocess.check_output([BUILD / "matchd", "--check", "-c", config], text=True)
            seconds[format_].append(time.monotonic() - began)
            versions.update(re.findall(r"version (\w+)", report))
    assert len(versions) == 1, "the two files gave different sets"
    bare, hosts = min(seconds["lines"]), min(seconds["hosts"])
    table("Loading a million host names", ["seconds, bare", "as a hosts file", "ratio"], [[bare, hosts, hosts / bare]])
    at_most("a hosts file's load, against the bare names", hosts / bare, 1.3)


def ask(path, method, route, body):
    """One HTTP request over the Unix socket, which gives admin rights."""
    with contextlib.closing(http.client.HTTPConnection("localhost")) as connection:
        connection.sock = socket.socket(socket.AF_UNIX)
        connection.sock.connect(path)
        connection.request(method, route, body)
        reply = json.load(connection.getresponse())
    assert reply["ok"], reply
    return reply


def time_adds(name):
    """The best of a few adds and of as many builds by the library, and the daemon's peak memory during the adds."""
    contents, adds, builds = files(name)[0].read_bytes(), [], []
    # The store must be on a disk, which the usual temporary directory may not be.
    with tempfile.TemporaryDirectory() as directory, tempfile.TemporaryDirectory(dir=BUILD) as state:
        config, admin = Path(directory, "matchd.json"), f"{directory}/s"
        config.write_text(json.dumps({"state_dir": state}))
        with matchd(free_port(), "--config", config, "--listen", f"unix:{admin}", pin=[]) as process:
            wait_for(admin, socket.AF_UNIX, process)
            ask(admin, "PUT", "/v1/sets/big", contents)
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # forgets the peak so far
            for number in range(4):
                builds.append(race_on(name, [contents.rstrip(b"\n")], [b"x" * 4096], "acmatch")[0]["acmatch"]["build"])
                request = json.dumps({"set": "big", "patterns": [f"one more, {number}"]})
                began = time.monotonic()
                assert ask(admin, "POST", "/v1/add", request)["added"] == 1
                adds.append(time.monotonic() - began)
            return min(adds), min(builds), megabytes(process, "VmHWM")


def edits():
    runs = {name: time_adds(name) for name in ("ioc-1m", "words-650k")}
    table(
        "Adding one pattern",
        ["set", "seconds", "the library's build", "peak MB"],
        [[name, *figures] for name, figures in runs.items()],
    )
    for name, (add, build, _) in runs.items():
        at_most(f"one add to {name}, against the library's build", add / build, 1.15)
    at_most("ioc-1m: peak memory during an add", runs["ioc-1m"][2], 330, " MB")


def largest_patterns():
    """A request with max_request_pattern_bytes of secrets, whose punctuation gives each of them many forms."""
    rng = random.Random(1)
    secrets = ["".join(rng.choices(string.ascii_letters + string.punctuation, k=32)) for _ in range(8192)]
    return lines(["a short text"], patterns=secrets, forms=True)


def fairness():
    """Small requests beside other work. Only the worker is pinned, so that a build can use either CPU."""
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        (directory / "big.txt").write_bytes(b"")
        small = Load(directory, port, lines(pieces("words-1k", 200, 4096), set="words-1k"), 10, 1)
        with matchd(
            port,
            "--patterns",
            files("words-1k")[0],
            "--patterns",
            directory / "big.txt",
            "--listen",
            f"unix:{name}/s",
            pin=[],
        ) as process:
            for thread in Path(f"/proc/{process.pid}/task").iterdir():
                if (thread / "comm").read_text() == "matchd-worker\n":
                    os.sched_setaffinity(int(thread.name), CPUS[:1])

            def median_p99():
                return statistics.median(small(0.5)["p99"] for _ in range(3)) * 1e6

            alone = median_p99()
            # The uploader shares a CPU with the client that measures, so it is made to give way to it.
            with Load(directory, port, upload("words-1k"), 1, 1).start(2.5, "chrt", "--idle", "0") as uploading:
                time.sleep(0.1)
                beside = median_p99()
                assert uploading.poll() is None
                uploaded = json.load(uploading.stdout)
            with Load(directory, port, largest_patterns(), 1, 1).start(6) as sending:
                time.sleep(0.1)
                bringing = median_p99()
                assert sending.poll() is None
                brought = json.load(sending.stdout)
                assert brought["replies"] and not brought["failures"], brought
            (directory / "big.txt").write_bytes(files("ioc-1m")[0].read_bytes())
            with socket.socket(socket.AF_UNIX) as admin:
                admin.connect(f"{name}/s")
                admin.sendall(b'{"op":"reload"}\n')
                building = median_p99()
                assert b'"rebuilt":true' in admin.recv(4096)
    table(
        "p99 of 200-byte requests on 10 connections, µs",
        ["alone", "beside an upload", "the upload's MB/s", "during a build of ioc-1m", "beside the largest patterns"],
        [[alone, beside, uploaded["replies"] * 16.78 / uploaded["seconds"], building, bringing]],
    )
    at_most("p99 beside a bulk upload", beside / alone, 5)
    at_most("p99 during a rebuild of ioc-1m", building / alone, 5)
    at_most("p99 beside requests that bring the largest patterns, with all forms", bringing / alone, 5)
