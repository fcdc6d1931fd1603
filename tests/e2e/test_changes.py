"""The log says what each reload changed."""
import hashlib
import re

from harness import DEMO, make_certificate, wait_for

NOTHING = ["the reload changed nothing"]
LIMITS = (
    "max_request_bytes max_set_bytes max_connections max_streams max_buffered_bytes max_spool_bytes "
    "max_request_pattern_bytes idle_seconds stall_seconds drain_seconds"
).split()


def reload(daemon, **keys):
    """The lines that a reload with these keys logs, less the dates in them."""
    done, start = daemon.logged("reloaded"), len(daemon.log)
    daemon.configure(**keys)
    assert daemon.ask(op="reload")["ok"]
    wait_for(lambda: daemon.logged("reloaded") > done)
    return [re.sub(r", valid until [-\d]+ [:\d]+ UTC$", "", line.strip()) for line in daemon.log[start:-1]]


def test_sets(daemon):
    assert reload(daemon) == NOTHING
    (added,) = reload(daemon, sets={"demo": DEMO, "new": DEMO})
    changed, removed = reload(daemon, sets={"demo": {**DEMO, "words": True}})
    assert added.startswith("set new: 4 patterns") and changed.startswith("set demo: 4 patterns")
    assert removed == "set new: removed"


def test_every_limit(daemon):
    limits = {}
    for name in LIMITS:
        limits[name] = 12.5 if name.endswith("_seconds") else 123456789
        (line,) = reload(daemon, limits=limits)
        assert re.fullmatch(rf"limits\.{name}: {limits[name]}, was \d+", line)


def test_plain_keys(daemon):
    assert reload(daemon, default_set="demo", allow_anonymous=True, allowed_hosts=["a.example", "b.example"]) == [
        "default_set: demo, was not set",
        "allow_anonymous: true, was false",
        "allowed_hosts: added a.example",
        "allowed_hosts: added b.example",
    ]
    assert reload(daemon, allowed_hosts=["b.example", "a.example"]) == NOTHING
    assert reload(daemon, allowed_hosts=["b.example"]) == ["allowed_hosts: removed a.example"]


def test_tokens_without_their_secrets(daemon, home):
    for name in "ab":
        (home / name).write_text(f"secret-{name}")
        (home / name).chmod(0o600)
    a, b = {"file": "a", "role": "admin"}, {"file": "b", "sets": ["demo"]}
    assert reload(daemon, tokens=[a, b]) == [
        "tokens[0]: added, role admin, for every set",
        "tokens[1]: added, role match, for listed sets",
        "tokens[1].sets: added demo",
    ]
    assert reload(daemon, tokens=[b, a]) == NOTHING
    (home / "a").write_text("secret-c")
    assert reload(daemon) == ["former tokens[1]: removed, role admin", "tokens[1]: added, role admin, for every set"]
    assert reload(daemon, tokens=[{"file": "b", "role": "admin"}, a]) == [
        "tokens[0].role: admin, was match",
        "tokens[0].sets: every set, was listed sets",
    ]
    assert not daemon.logged("secret-") and not daemon.logged(hashlib.sha256(b"secret-a").hexdigest()[:8])


def test_certificates(start, home):
    def listen(**more):
        tls = {"certificate": "server.pem", "key": "server.key", **more}
        return [{"address": "127.0.0.1:0", "tls": tls}, "unix:matchd.sock"]

    make_certificate(home, "server")
    make_certificate(home, "ca")
    daemon = start(listen=listen())
    assert reload(daemon) == NOTHING
    make_certificate(home, "server")
    assert reload(daemon) == ["listen[0].tls.certificate: now /CN=server"]
    (home / "server.pem").write_text((home / "server.pem").read_text() + (home / "ca.pem").read_text())
    assert reload(daemon) == ["listen[0].tls.certificate: added the issuer /CN=ca"]
    assert reload(daemon, listen=listen(client_ca="ca.pem")) == ["listen[0].tls.client_ca: added /CN=ca"]
    assert reload(daemon) == NOTHING
    make_certificate(home, "ca")
    assert reload(daemon) == ["listen[0].tls.client_ca: added /CN=ca", "listen[0].tls.client_ca: removed /CN=ca"]
    assert reload(daemon, listen=listen()) == ["listen[0].tls.client_ca: removed /CN=ca"]
