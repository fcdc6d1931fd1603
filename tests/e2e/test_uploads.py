"""Large raw uploads from clients and proxies that do not read while they send, and the spool that serves them."""
import contextlib
import http.client
import json
import os
import resource
import shutil
import socket
import ssl
import subprocess
import threading
import time
import urllib.request

import pytest

from harness import MIB, SANITIZED, TIMEOUT, make_certificate, read_to_end, run, wait_for
from ports import free_port

LINE, REPLACED = b"his".ljust(50, b"."), b"***".ljust(50, b".")
REPLACE = "/v1/sets/demo/replace"
NGINX = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off; client_max_body_size 0;
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
    server {
        listen 127.0.0.1:%(port)d;
        location /plain/ { proxy_pass %(url)s/; }
        location /1.1/ { proxy_pass %(url)s/; proxy_http_version 1.1; }
        location /unix/ { proxy_pass http://unix:%(home)s/matchd.sock:/; }
    }
}
"""


def lines(megabytes):
    return megabytes * 20_000


def spooled(daemon):
    return daemon.ask(op="stats")["spooled_bytes"]


@contextlib.contextmanager
def in_flat_memory(daemon):
    before = daemon.memory()
    yield
    assert SANITIZED or daemon.memory("VmHWM") - before < 8 * MIB
    wait_for(lambda: spooled(daemon) == 0)


def post(url, body):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, body, TIMEOUT) as response:
        return response.read()


def head(length, *headers, version="1.1"):
    return "\r\n".join([f"POST {REPLACE} HTTP/{version}", f"Content-Length: {length}", *headers, "", ""]).encode()


def response_on(sock):
    response = http.client.HTTPResponse(sock)
    response.begin()
    return response


@pytest.fixture
def behind_nginx(home):
    """Starts nginx in front of a daemon, and returns its URL."""
    program, started = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin"), []
    if not program:
        pytest.skip("needs nginx")

    def is_listening(port):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    def start_nginx(daemon):
        port = free_port()
        (home / "nginx.conf").write_text(NGINX % {"port": port, "url": daemon.url, "home": home})
        started.append(subprocess.Popen([program, "-p", home, "-c", "nginx.conf", "-e", "stderr"]))
        wait_for(lambda: is_listening(port), 10)
        return f"http://127.0.0.1:{port}"

    yield start_nginx
    for process in started:
        process.kill()
        process.wait()


@pytest.mark.parametrize("way", ["plain", "1.1", "unix"])
@pytest.mark.bulk
def test_behind_nginx(start, behind_nginx, way):
    daemon = start(limits={"stall_seconds": 5, "max_request_bytes": MIB})
    url, count = f"{behind_nginx(daemon)}/{way}", lines(30)
    with in_flat_memory(daemon):
        assert post(url + REPLACE, LINE * count) == REPLACED * count
        reply = post(f"{url}/v1/sets/demo/match", LINE * count)
        assert reply.count(b'"his"') == count and reply.endswith(b'"count":%d}\n' % count)


@pytest.mark.parametrize("way", ["plain", "unix"])
def test_behind_nginx_the_limit_is_named(start, behind_nginx, way):
    daemon = start(limits={"max_spool_bytes": MIB, "max_request_bytes": MIB})
    url = f"{behind_nginx(daemon)}/{way}{REPLACE}"
    reply = json.loads(run("curl", "-sS", "--data-binary", "@-", url, input=LINE * lines(20), text=False).stdout)
    assert reply["error"]["code"] == "too_large" and "max_spool_bytes" in reply["error"]["message"]
    assert wait_for(lambda: daemon.logged("max_spool_bytes is reached")) and spooled(daemon) == 0


@pytest.mark.parametrize("client", ["urllib", "urllib in chunks", "wget", "curl"])
@pytest.mark.bulk
def test_a_hundred_megabytes(start, home, client):
    daemon = start(limits={"stall_seconds": 5})
    url, text = daemon.url + REPLACE, LINE * lines(100)
    commands = {
        "wget": ["wget", "-q", "-t1", "-O-", "--post-file", home / "text", url],
        "curl": ["curl", "-sS", "-T", home / "text", url],
    }
    with in_flat_memory(daemon):
        if client in commands:
            (home / "text").write_bytes(text)
            reply = run(*commands[client], text=False).stdout
        else:
            reply = post(url, text if client == "urllib" else iter([text]))
        assert reply == REPLACED * lines(100)


def test_a_blocked_reply_over_tls(start, home):
    make_certificate(home, "server")
    tls = {"certificate": "server.pem", "key": "server.key"}
    listen = [{"address": "127.0.0.1:0", "tls": tls}, "unix:matchd.sock"]
    daemon = start(listen=listen, limits={"max_request_bytes": 99})
    context = ssl.create_default_context(cafile=home / "server.pem")
    with context.wrap_socket(daemon.socket(), server_hostname="127.0.0.1") as sock:
        for _ in range(2):
            sock.sendall(head(20_000_000, "Expect: 100-continue") + LINE * lines(20))
            assert response_on(sock).read() == REPLACED * lines(20)


@pytest.mark.parametrize("version", ["1.1", "1.0"])
def test_a_client_that_pauses_gets_what_was_held(daemon, version):
    with daemon.socket() as sock:
        sock.sendall(head(20_000_003, version=version) + LINE * lines(20))
        response = response_on(sock)
        assert response.read(20_000_000) == REPLACED * lines(20)
        sock.sendall(b"his")
        assert response.read() == b"***"


def test_a_client_that_trickles_gets_results_as_they_come(daemon):
    with daemon.socket() as sock:
        sock.sendall(head(MIB))
        sock.settimeout(0.05)
        for _ in range(100):
            sock.sendall(LINE)
            with contextlib.suppress(TimeoutError):
                assert REPLACED in sock.recv(9999)
                return
        pytest.fail("no results came")


def test_spooled_results_come_without_more_input(daemon):
    with daemon.socket() as sock:
        sock.sendall(f"POST {REPLACE} HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n{30_000_000:x}\r\n".encode())
        sock.sendall(LINE * lines(30) + b"\r\n")
        wait_for(lambda: spooled(daemon))
        assert response_on(sock).read(30_000_000) == REPLACED * lines(30)


def test_a_failure_while_the_reply_is_held_is_an_error(daemon):
    reply = daemon.exchange(head(9 * MIB, "Connection: close", version="1.0") + LINE * lines(1))
    assert reply.startswith(b"HTTP/1.1 400") and spooled(daemon) == 0


@pytest.mark.parametrize("trouble", ["limit", "none allowed", "no directory", "disk full"])
def test_without_room_in_the_spool_the_reply_goes_at_the_clients_pace(start, home, trouble):
    limits = {"max_spool_bytes": {"limit": MIB, "none allowed": 0}.get(trouble, 1 << 30)}
    daemon = start(limits=limits, env={"TMPDIR": home / "absent" if trouble == "no directory" else home})
    if trouble == "disk full":
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
    assert post(daemon.url + REPLACE, LINE * lines(20)) == REPLACED * lines(20)
    daemon.configure(limits={**limits, "max_request_bytes": MIB})
    assert daemon.ask(op="reload")["ok"]
    with daemon.socket() as sock:
        sender = threading.Thread(target=sock.sendall, args=(head(30_000_000) + LINE * lines(30),))
        sender.start()
        time.sleep(0.3)
        assert response_on(sock).read() == REPLACED * lines(30)
        sender.join()
    assert bool(daemon.logged("cannot spool")) == (trouble != "none allowed") and spooled(daemon) == 0


def test_the_limit_is_shared_and_the_files_have_no_names(start, home):
    (home / "spool").mkdir()
    daemon = start(limits={"max_spool_bytes": 3 * MIB}, env={"TMPDIR": home / "spool"})
    before = daemon.descriptors()
    with daemon.socket() as first, daemon.socket() as second:
        first.sendall(head(50 * MIB, "Connection: close", version="1.0") + LINE * lines(2))
        wait_for(lambda: spooled(daemon) > 1_900_000)
        assert not os.listdir(home / "spool")
        second.sendall(head(50 * MIB, "Connection: close", version="1.0") + LINE * lines(2))
        assert read_to_end(second).startswith(b"HTTP/1.1 413")
    wait_for(lambda: spooled(daemon) == 0 and daemon.descriptors() <= before)


@pytest.mark.parametrize("version", ["1.1", "1.0"])
def test_a_client_that_never_reads_is_cut(start, version):
    daemon = start(limits={"max_spool_bytes": 20 * MIB, "max_request_bytes": MIB, "stall_seconds": 0.5})
    with in_flat_memory(daemon), daemon.socket() as sock:
        sock.sendall(head(10**9, version=version))
        with pytest.raises(ConnectionError):
            for _ in range(1000):
                sock.sendall(LINE * lines(1))
