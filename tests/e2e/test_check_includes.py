"""scripts/check-includes, on small trees that each break one rule."""
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.plain_build
SCRIPT = Path(__file__).resolve().parents[2] / "scripts/check-includes"


def uses(*headers):
    return "".join(f'#include "{header}"\n' for header in headers)


def defines(name, body=""):
    return f"void {name}(void) {{\n    {body}\n}}\n"


CASES = {
    "": {"daemon/net/a.c": uses("daemon/api/b.h", "lib/acmatch.h"), "daemon/api/b.h": "", "lib/acmatch.h": ""},
    "daemon/api/ may not depend on daemon/net/": {"daemon/api/a.c": uses("daemon/net/b.h"), "daemon/net/b.h": ""},
    "base/ may not depend on proto/": {"base/a.c": uses("proto/b.h"), "proto/b.h": ""},
    "daemon/new/ is missing": {"daemon/new/a.c": ""},
    "extra/ is missing": {"extra/a.c": ""},
    "only lib/acmatch.h": {"proto/a.c": uses("lib/util/b.h"), "lib/util/b.h": ""},
    "by its path": {"base/a.c": uses("a.h"), "base/a.h": ""},
    "base/a.c includes base/b.h": {"base/a.h": "", "base/a.c": uses("base/b.h"), "base/b.h": uses("base/a.h")},
    "base/a.h declares a function of base/b.c": {
        "base/a.h": "void f(void);\n",
        "base/b.h": uses("base/a.h"),
        "base/b.c": uses("base/b.h") + defines("f"),
    },
    "base/b.c calls f in base/a.c": {
        "base/a.h": "void f(void);\nvoid g(void);\n",
        "base/a.c": uses("base/a.h") + defines("f", "g();"),
        "base/b.c": uses("base/a.h") + defines("g", "f();"),
    },
}


@pytest.mark.parametrize("complaint", CASES)
def test_each_rule(tmp_path, complaint):
    for name, text in CASES[complaint].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    result = subprocess.run([SCRIPT, tmp_path], capture_output=True, text=True)
    assert result.returncode == (1 if complaint else 0)
    assert complaint in result.stderr and len(result.stderr.splitlines()) == result.returncode
