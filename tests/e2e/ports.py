"""Ports for servers that must be told theirs, or that stop and start again on the same one."""
import contextlib
import socket

# Below those that Linux gives out by itself, so no client or other listener gets one while its server is down.
PORTS = range(20000, 32768)
claims = []


def free_port():
    """No other call gives it while this process lasts, even in another run of the tests: a Unix socket claims it."""
    for port in PORTS:
        claim = socket.socket(socket.AF_UNIX)
        with contextlib.suppress(OSError):
            claim.bind(f"\0matchd-test-port-{port}")
            socket.create_server(("127.0.0.1", port)).close()
            claims.append(claim)
            return port
        claim.close()
    raise OSError(f"no port in {PORTS} is free")
