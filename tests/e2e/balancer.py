"""The real HAProxy, with the shipped config."""
import contextlib
import re
import socket
import subprocess

from harness import ROOT, wait_for
from ports import free_port


def config_for(front, ports):
    """The shipped config, with the line for its first server repeated for each port."""

    def servers(match):
        return "".join(match[1].replace("one", f"s{n}").replace(":7421", f":{port}") for n, port in enumerate(ports))

    config = (ROOT / "examples/haproxy.cfg").read_text().replace(":7411", f":{front}")
    return re.sub(r"( +server one .*\n) +server two .*\n", servers, config)


@contextlib.contextmanager
def balancer(home, ports):
    """Yields its port."""
    front = free_port()

    def listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", front)) == 0

    (home / "haproxy.cfg").write_text(config_for(front, ports))
    haproxy = subprocess.Popen(["/usr/sbin/haproxy", "-db", "-f", home / "haproxy.cfg"], stderr=subprocess.DEVNULL)
    try:
        wait_for(listening)
        yield front
    finally:
        haproxy.terminate()
        haproxy.wait()
