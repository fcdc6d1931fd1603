#!/usr/bin/env python3
"""redact_stream.py SET TOKEN...: redact text that arrives in pieces, as from a language model, and print what may be
forwarded after each. A secret that is split across pieces is never let through, and other text is not kept waiting."""
import sys
from collections.abc import Iterable, Iterator

from client import Matchd


def redact(matchd: Matchd, name: str, tokens: Iterable[str]) -> Iterator[str]:
    for token in tokens:
        yield matchd.ask(op="replace", set=name, stream="reply", text=token)["text"]
    yield matchd.ask(op="replace", set=name, stream="reply", final=True)["text"]


if __name__ == "__main__":
    for piece in redact(Matchd(), sys.argv[1], sys.argv[2:]):
        print(repr(piece))
