"""Two daemons behind the real HAProxy, with the shipped config."""
import http.client
import json
import signal
import socket

import pytest

from balancer import balancer
from harness import AHISHERS, Client, in_background, spans, wait_for
from ports import free_port


@pytest.mark.plain_build
def test_replicas_restart_in_turn_and_no_request_fails(start, home):
    ports = [free_port(), free_port()]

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

    daemons, versions = [replica(0), replica(1)], set()
    with balancer(home, ports) as front:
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
    assert len(versions) == 1
