"""embed.py VERSION PLAYGROUND OUTPUT: write the C definitions that assets.h declares."""
import base64
import hashlib
import json
import re
import sys
from pathlib import Path

import openapi


def definition(name: str, data: bytes) -> str:
    numbers = ",".join(map(str, data))
    return (
        f"static const unsigned char {name}[] = {{{numbers}}};\n"
        f"const struct slice asset_{name} = {{(const char *){name}, sizeof {name}}};\n"
    )


def inline_source(page: bytes, tag: bytes) -> str:
    """The Content-Security-Policy source that allows the page's one element of this kind and no other."""
    (text,) = re.findall(b"<%s>(.*?)</%s>" % (tag, tag), page, re.DOTALL)
    return f"'sha256-{base64.b64encode(hashlib.sha256(text).digest()).decode()}'"


def main() -> None:
    playground, output = map(Path, sys.argv[2:])
    description = json.dumps(openapi.describe(sys.argv[1]), separators=(",", ":")).encode() + b"\n"
    page = playground.read_bytes()
    headers = (
        f"Content-Security-Policy: default-src 'none'; script-src {inline_source(page, b'script')}; "
        f"style-src {inline_source(page, b'style')}; connect-src 'self'; img-src data:; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'\r\n"
        "Referrer-Policy: no-referrer\r\n"
    )
    output.write_text(
        '#include "daemon/api/assets.h"\n'
        + definition("openapi", description)
        + definition("playground", page)
        + f"const char asset_playground_headers[] = {json.dumps(headers)};\n"
    )


if __name__ == "__main__":
    main()
