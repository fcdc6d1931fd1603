#!/usr/bin/env python3
"""client.py SET TEXT: print each match. MATCHD_SERVER is HOST:PORT or unix:PATH; MATCHD_TOKEN is any token."""
import json
import os
import socket
import sys
from typing import Any


class Matchd:
    """One JSON-lines connection."""

    def __init__(self) -> None:
        host, _, rest = os.environ.get("MATCHD_SERVER", "127.0.0.1:7411").rpartition(":")
        if host == "unix":
            connection = socket.socket(socket.AF_UNIX)
            connection.connect(rest)
        else:
            connection = socket.create_connection((host.strip("[]"), int(rest)))
        self.lines = connection.makefile("rwb")
        if token := os.environ.get("MATCHD_TOKEN"):
            self.ask(op="auth", token=token)

    def ask(self, **request: Any) -> Any:
        self.lines.write(json.dumps(request).encode() + b"\n")
        self.lines.flush()
        if not (line := self.lines.readline()):
            raise RuntimeError("the daemon closed the connection")
        reply = json.loads(line)
        if not reply["ok"]:
            raise RuntimeError(reply["error"]["message"])
        return reply


if __name__ == "__main__":
    name, text = sys.argv[1:]
    # Python indexes strings by code point.
    for match in Matchd().ask(set=name, text=text, units="chars")["matches"]:
        print(match["start"], match["end"], text[match["start"] : match["end"]], match.get("label", "-"))
