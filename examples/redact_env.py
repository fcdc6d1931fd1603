#!/usr/bin/env python3
"""redact_env.py NAME... -- COMMAND...: run a command, and redact the values of these environment variables from its
output and its errors as they come, in every encoded form. The values go to the daemon with the first chunk of each
stream, so they are on no command line and no disk. If the daemon fails, the command is killed and nothing more is
printed. The exit status is the command's, or 125 for a failure here."""
import base64
import os
import selectors
import signal
import subprocess
import sys
from typing import IO, Any

from client import Matchd

KEEP_ALIVE_SECONDS = 1  # the daemon closes a connection that stays idle


def read_secrets(names: list[str]) -> list[dict[str, str]]:
    """An unset variable is an error, since a misspelt name would otherwise leave a secret readable."""
    if unset := [name for name in names if name not in os.environ]:
        raise RuntimeError(f"not set: {', '.join(unset)}")
    values = {name: os.fsencode(os.environ[name]) for name in names}
    for name in (name for name, value in values.items() if not value.strip()):
        print(f"redact_env.py: warning: {name} is empty", file=sys.stderr)
    # A command often strips the line break that a secret was stored with.
    return [
        {"base64": base64.b64encode(spelling).decode(), "replacement": f"[{name}]"}
        for name, value in values.items()
        if value.strip()
        for spelling in (value, value.strip())
    ]


def forward(matchd: Matchd, stream: str, chunk: bytes, to: IO[bytes]) -> None:
    """An empty chunk ends the stream."""
    reply = matchd.ask(stream=stream, base64=base64.b64encode(chunk).decode(), final=not chunk)
    to.write(base64.b64decode(reply["base64"]))
    to.flush()


def relay(matchd: Matchd, pipes: dict[Any, tuple[str, IO[bytes]]]) -> None:
    with selectors.DefaultSelector() as selector:
        for pipe in pipes:
            selector.register(pipe, selectors.EVENT_READ)
        while selector.get_map():
            ready = selector.select(KEEP_ALIVE_SECONDS)
            if not ready:
                matchd.ask(op="ping")
            for key, _ in ready:
                stream, to = pipes[key.fileobj]
                chunk = os.read(key.fd, 1 << 16)
                forward(matchd, stream, chunk, to)
                if not chunk:
                    selector.unregister(key.fileobj)


def run(names: list[str], command: list[str]) -> int:
    patterns, matchd = read_secrets(names), Matchd()
    for stream in ("out", "err"):
        matchd.ask(op="replace", stream=stream, patterns=patterns, forms=True, base64="")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        signal.signal(signal.SIGTERM, lambda number, _: child.send_signal(number))
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it to the command too
        try:
            relay(matchd, {child.stdout: ("out", sys.stdout.buffer), child.stderr: ("err", sys.stderr.buffer)})
        except BaseException:
            child.kill()
            raise
    return child.returncode if child.returncode >= 0 else 128 - child.returncode


def main(arguments: list[str]) -> int:
    try:
        if "--" not in arguments[1:-1]:
            raise RuntimeError("usage: redact_env.py NAME... -- COMMAND...")
        dashes = arguments.index("--")
        return run(arguments[:dashes], arguments[dashes + 1 :])
    except (OSError, RuntimeError, ValueError) as problem:
        print(f"redact_env.py: {problem}", file=sys.stderr)
        return 125


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
