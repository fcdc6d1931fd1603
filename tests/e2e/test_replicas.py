"""Two daemons behind the real HAProxy, with the shipped config."""
import http.client
import json
import signal
import socket
import subprocess

import pytest

from harness import AHISHERS, ROOT, Client, free_port, in_background, spans, wait_for


@pytest.mark.plain_build
def test_replicas_restart_in_turn_and_no_request_fails(start, home):
    front, *ports = (free_port() for _ in range(3))
    config = (ROOT / "examples/haproxy.cfg").read_text()
    for shipped, port in zip((7411, 7421, 7422), (front, *ports)):
        config = config.replace(f":{shipped}", f":{port}")
    (home / "haproxy.cfg").write_text(config)

    def replica(n):
        return start(directory=home / str(n), listen=[f"127.0.0.1:{ports[n]}", "unix:matchd.sock"], workers=1)

    def await_traffic(daemon):
        wait_for(lambda: daemon.ask(op="stats")["requests"]["match"]["ok"] > 100)

    def loop(method, path, body, keep_alive):
        connection = http.client.HTTPConnection("127.0.0.1", front, timeout=30)

        def ask():
            connection.request(method, path, body, {} if keep_alive else {"Connection": "close"})
            response = connection.getresponse()
            assert response.status == 200
            reply = json.load(response)
            assert spans(reply) == AHISHERS
            versions.add(reply["version"])

        return ask

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", front)) == 0

    daemons, versions = [replica(0), replica(1)], set()
    haproxy = subprocess.Popen(["/usr/sbin/haproxy", "-db", "-f", home / "haproxy.cfg"], stderr=subprocess.DEVNULL)
    try:
        wait_for(listening)
        with in_background(
            *(
                loop(*request, keep_alive)
                for keep_alive in (True, False)
                for request in (
                    ("GET", "/v1/match?text=ahishers", None),
                    ("POST", "/v1/match", '{"text":"ahishers"}'),
                    ("PUT", "/v1/sets/demo/match", "ahishers"),
                )
            )
        ):
            for n in (0, 1, 0, 1):
                await_traffic(daemons[1 - n])
                daemons[n].stop(signal.SIGTERM)
                daemons[n] = replica(n)
                await_traffic(daemons[n])
        with Client(socket.create_connection(("127.0.0.1", front), 30)) as client:
            assert spans(client.ask(stream="s", text="ahis")) + spans(client.ask(stream="s", text="hers")) == AHISHERS
    finally:
        haproxy.terminate()
        haproxy.wait()
    assert len(versions) == 1
