#!/usr/bin/env python3
"""client.py SET TEXT: print each match. MATCHD_SERVER is HOST:PORT, and MATCHD_TOKEN a token if one is needed."""
import json
import os
import socket
import sys
from typing import Any


class Matchd:
    """One JSON-lines connection."""

    def __init__(self) -> None:
        host, port = os.environ.get("MATCHD_SERVER", "127.0.0.1:7411").rsplit(":", 1)
        self.lines = socket.create_connection((host.strip("[]"), int(port))).makefile("rwb")
        if token := os.environ.get("MATCHD_TOKEN"):
            self.ask(op="auth", token=token)

    def ask(self, **request: Any) -> Any:
        self.lines.write(json.dumps(request).encode() + b"\n")
        self.lines.flush()
        reply = json.loads(self.lines.readline())
        if not reply["ok"]:
            raise RuntimeError(reply["error"]["message"])
        return reply


if __name__ == "__main__":
    name, text = sys.argv[1:]
    # Python indexes strings by code point.
    for match in Matchd().ask(set=name, text=text, units="chars")["matches"]:
        print(match["start"], match["end"], text[match["start"] : match["end"]], match.get("label", "-"))
