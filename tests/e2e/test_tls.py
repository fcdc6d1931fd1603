"""Certificate chains, resumed sessions, the system's policy, and what a failed handshake or a bad file says."""
import json
import socket
import ssl
import time

import pytest

from harness import BUILD, Client, make_certificate, read_to_end, run, wait_for
from unprivileged import USER, run_unprivileged

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]
FILES = {"certificate": "server.pem", "key": "server.key"}
CA_CONFIG = """
[ca]
default_ca = test
[test]
database = index
new_certs_dir = .
rand_serial = yes
unique_subject = no
default_md = sha256
policy = names
[names]
commonName = supplied
[authority]
basicConstraints = critical, CA:true
[leaf]
subjectAltName = IP:127.0.0.1
"""


@pytest.fixture(autouse=True)
def certificates(home):
    make_certificate(home, "server")
    make_certificate(home, "root")


def issue(home, name, issuer, kind="leaf", expiry=None):
    """NAME.key, and NAME.pem with the certificate and then its issuer's chain. NAME.crt has the certificate alone."""
    (home / "ca.cnf").write_text(CA_CONFIG)
    (home / "index").touch()
    end = time.strftime("%y%m%d%H%M%SZ", time.gmtime(expiry or time.time() + 3600))
    for command in (
        f"req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -keyout {name}.key -out request",
        f"ca -batch -notext -config ca.cnf -cert {issuer}.pem -keyfile {issuer}.key -extensions {kind} "
        f"-enddate {end} -in request -out {name}.crt",
    ):
        run("openssl", *command.split(), cwd=home)
    (home / f"{name}.pem").write_text((home / f"{name}.crt").read_text() + (home / f"{issuer}.pem").read_text())


def serve(start, env=None, limits=None, **tls):
    listen = [{"address": "127.0.0.1:0", "tls": {**FILES, **tls}}, "unix:matchd.sock"]
    return start(listen=listen, env=env, limits=limits or {})


def client_context(home, name=None, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.create_default_context(cafile=home / "server.pem")
    context.maximum_version = version
    if name:
        context.load_cert_chain(home / f"{name}.pem", home / f"{name}.key")
    return context


def ping(daemon, context, session=None):
    """Returns the session to resume next time, and whether this one was resumed."""
    with Client(context.wrap_socket(daemon.socket(), server_hostname="127.0.0.1", session=session)) as client:
        assert client.ask(op="ping")["ok"]
        return client.sock.session, client.sock.session_reused


def ctl(daemon, *arguments, env=None):
    command = [BUILD / "matchctl", "-s", f"tls:127.0.0.1:{daemon.port}", *arguments, "ping"]
    return run(*command, cwd=daemon.directory, env=env, check=False)


def system_policy(home, setting):
    path = home / f"{setting.split()[0]}.cnf"
    path.write_text(f"openssl_conf = a\n[a]\nssl_conf = b\n[b]\nsystem_default = c\n[c]\n{setting}\n")
    return {"OPENSSL_CONF": path}


@pytest.mark.parametrize("brief", ["client", "middle", "top"])
def test_a_session_ends_with_the_first_certificate_of_its_chain_to_expire(start, home, brief):
    expiry = int(time.time()) + 5
    issue(home, "top", "root", "authority", expiry if brief == "top" else None)
    issue(home, "middle", "top", "authority", expiry if brief == "middle" else None)
    issue(home, "client", "middle", "leaf", expiry if brief == "client" else None)
    daemon = serve(start, client_ca="top.crt" if brief == "top" else "root.pem")
    kept = []
    for version in VERSIONS:
        context, session = client_context(home, "client", version), None
        for nth in range(3):
            session, resumed = ping(daemon, context, session)
            assert resumed == (nth > 0)
            kept.append((context, session))
    wait_for(lambda: time.time() > expiry + 1)
    for context, session in kept:
        with pytest.raises(ssl.SSLError, match="CERTIFICATE_EXPIRED"):
            ping(daemon, context, session)


def test_an_intermediate_ca_admits_its_own_clients_alone(start, home):
    for team in ("ours", "theirs"):
        issue(home, team, "root", "authority")
        issue(home, f"{team}-client", team)
    issue(home, "root-client", "root")
    daemon = serve(start, client_ca="ours.crt")
    ping(daemon, client_context(home, "ours-client"))
    for stranger in ("theirs-client", "root-client"):
        with pytest.raises(ssl.SSLError, match="UNKNOWN_CA"):
            ping(daemon, client_context(home, stranger))


def test_matchctl_trusts_an_intermediate_ca(start, home):
    for team in ("ours", "theirs"):
        issue(home, team, "root", "authority")
    issue(home, "server", "ours")
    daemon = serve(start)
    assert ctl(daemon, "--ca", "ours.crt").returncode == 0
    assert "certificate is refused" in ctl(daemon, "--ca", "theirs.crt").stderr


def test_the_daemon_keeps_the_systems_floor(start, home):
    daemon = serve(start, env=system_policy(home, "MinProtocol = TLSv1.3"))
    ping(daemon, client_context(home))
    with pytest.raises(ssl.SSLError, match="PROTOCOL_VERSION"):
        ping(daemon, client_context(home, version=ssl.TLSVersion.TLSv1_2))


def test_matchctl_keeps_the_systems_floor(start, home):
    daemon = serve(start, env=system_policy(home, "MaxProtocol = TLSv1.2"))
    assert ctl(daemon, "--ca", "server.pem").returncode == 0
    result = ctl(daemon, "--ca", "server.pem", env=system_policy(home, "MinProtocol = TLSv1.3"))
    assert result.returncode == 2 and "share no version of TLS" in result.stderr


def refused_handshake(daemon, home):
    """In TLS 1.3 the client's side of the handshake is over before the daemon misses its certificate."""
    return client_context(home).wrap_socket(daemon.socket(), server_hostname="127.0.0.1")


def test_the_alert_reaches_a_client_that_sends_before_it_reads(start, home):
    daemon = serve(start, client_ca="root.pem")
    with refused_handshake(daemon, home) as sock:
        sock.sendall(b" " * 8_000_000)
        with pytest.raises(ssl.SSLError, match="CERTIFICATE_REQUIRED"):
            sock.recv(1)
    assert "alert certificate required" in ctl(daemon, "--ca", "server.pem").stderr
    wait_for(lambda: daemon.ask(op="stats")["connections"] == 1, 5)


@pytest.mark.parametrize("half_close", [False, True])
def test_the_alert_is_followed_by_an_orderly_end(start, half_close):
    with serve(start).socket() as sock:
        sock.sendall(b"\x16\x03\x01\x00\x04\x01\x00\x00\x00" + b"an empty ClientHello, and more behind it")
        if half_close:
            sock.shutdown(socket.SHUT_WR)
        assert read_to_end(sock)[0] == 0x15


def test_a_refused_client_cannot_stay_by_sending(start, home):
    with refused_handshake(serve(start, client_ca="root.pem"), home) as sock, pytest.raises(OSError):
        wait_for(lambda: not sock.send(b" "), 10)


def test_a_refused_client_cannot_stay_by_keeping_silent(start, home):
    daemon = serve(start, client_ca="root.pem", limits={"stall_seconds": 0.5})
    with refused_handshake(daemon, home):
        wait_for(lambda: daemon.ask(op="stats")["connections"] == 1, 10)


def spoil(home, name, how):
    """Makes this one file unusable, and returns the reason that a program should give."""
    for path in home.glob("*.key"):
        path.chmod(0o644)
    if how == "closed":
        (home / name).chmod(0)
        return f"{name}: cannot read it: Permission denied"
    (home / name).unlink()
    if how == "folder":
        (home / name).mkdir()
        return f"{name}: cannot read it: Is a directory"
    return f"{name}: cannot read it: No such file"


@pytest.mark.parametrize("how", ["closed", "folder", "absent"])
@pytest.mark.parametrize("name", ["server.pem", "server.key", "root.pem"])
def test_an_unreadable_file_is_not_called_bad_pem(start, home, name, how):
    daemon = serve(start)
    tls = {**FILES, "client_ca": "root.pem"}
    (home / "c.json").write_text(json.dumps({"listen": [{"address": "127.0.0.1:0", "tls": tls}]}))
    reason = spoil(home, name, how)
    identity = ["--ca", "root.pem", "--cert", "server.pem", "--key", "server.key"]
    for program, arguments in (
        ("matchd", ["--check", "-c", "c.json"]),
        ("matchctl", ["-s", f"tls:127.0.0.1:{daemon.port}", *identity, "ping"]),
    ):
        said = run_unprivileged(home, program, *arguments).stderr
        assert reason in said and f"{program} runs as {USER.pw_name} " in said and "PEM" not in said
