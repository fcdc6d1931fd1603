"""The shared store inside the unit's sandbox, with the container's own PostgreSQL. Run by scripts/test-platforms."""
import json

import pytest

from container import wait_for
from machine import manual

PASSWORD = "/etc/matchd/db.password"
AUTHORITY = "/etc/matchd/db-ca.pem"
IN_THE_MANUAL = manual("Setting it up", language="jsonc")


@pytest.fixture
def machine(machine):
    machine.run("systemctl start postgresql")
    wait_for(lambda: machine.run("pg_isready", check=False).returncode == 0)
    machine.follow("Setting it up")
    machine.type("echo anvil >words.txt; sudo matchctl put kept words.txt")
    return machine


def sql(machine, statement):
    return machine.run(f'psql -XAt matchd -c "{statement}"', user="postgres").stdout.strip()


def state(machine):
    return json.loads(machine.run("matchctl stats --json").stdout)["store"]["state"]


def finds(machine, word):
    result = machine.run(f"echo {word} | matchctl match kept", check=False)
    assert result.returncode in (0, 1), result.stderr
    return result.returncode == 0


def stop_database(machine):
    machine.run("systemctl stop postgresql 'postgresql@*'")


def give_the_database_a_certificate(machine):
    machine.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test "
        f"-addext subjectAltName=DNS:localhost -out {AUTHORITY} -keyout /srv/db.key; chown postgres /srv/db.key; "
        f"install -m 644 {AUTHORITY} /srv/db.crt"
    )
    sql(machine, "ALTER SYSTEM SET ssl_cert_file = '/srv/db.crt'")
    sql(machine, "ALTER SYSTEM SET ssl_key_file = '/srv/db.key'")
    sql(machine, "SELECT pg_reload_conf()")


@pytest.mark.parametrize(
    "store, is_tcp",
    [
        (IN_THE_MANUAL, True),
        (IN_THE_MANUAL.replace("host=localhost", f"host=localhost sslmode=verify-full sslrootcert={AUTHORITY}"), True),
        ('"store": {"postgres": "dbname=matchd"},', False),
    ],
    ids=["password", "verify-full", "peer"],
)
def test_the_sandbox_lets_the_daemon_share_its_sets(machine, store, is_tcp):
    give_the_database_a_certificate(machine)
    machine.configure(store)
    assert "would bring 1" in machine.follow("Checking the config").stderr
    machine.type("sudo systemctl restart matchd")
    assert state(machine) == "connected"
    sessions = "SELECT client_addr IS NOT NULL, ssl FROM pg_stat_activity JOIN pg_stat_ssl USING (pid)"
    assert sql(machine, f"{sessions} WHERE application_name = 'matchd'") == ("t|t" if is_tcp else "f|f")
    brought_in = sql(machine, "SELECT version FROM matchd_sets WHERE name = 'kept'")
    machine.type("sudo matchctl add kept hammer")
    edited = sql(machine, "SELECT version FROM matchd_sets WHERE name = 'kept'")
    assert brought_in and edited != brought_in and edited in machine.run("matchctl sets --json").stdout
    sql(machine, "UPDATE matchd_sets SET deleted = true, revision = DEFAULT")
    wait_for(lambda: not machine.path("/var/lib/matchd/kept.set").exists())
    assert "kept" not in machine.run("matchctl sets").stdout


def test_a_restart_needs_no_database(machine):
    machine.configure(IN_THE_MANUAL)
    machine.type("sudo systemctl restart matchd")
    stop_database(machine)
    machine.type("sudo systemctl restart matchd; sudo systemctl reload matchd")
    assert finds(machine, "anvil") and state(machine) == "disconnected"
    assert "PostgreSQL" in machine.type("sudo matchctl add kept hammer", check=False).stderr
    assert not finds(machine, "hammer")
    machine.run("systemctl start postgresql")
    wait_for(lambda: state(machine) == "connected")
    machine.type("sudo matchctl add kept hammer")
    assert finds(machine, "hammer")


def test_a_new_replica_is_started_only_once_it_has_the_sets(machine):
    machine.configure(IN_THE_MANUAL)
    machine.type("sudo systemctl restart matchd")
    password = machine.path(PASSWORD).read_text()
    machine.run("systemctl stop matchd; rm /var/lib/matchd/*")
    machine.write(PASSWORD, "not-the-password\n")
    machine.run("systemctl start --no-block matchd")
    assert "503" in machine.run("curl -sSf -m 20 http://127.0.0.1:7411/healthz", check=False).stderr
    assert machine.show("service", "ActiveState") == "activating"
    assert "password authentication failed" in machine.journal()
    machine.write(PASSWORD, password)
    wait_for(lambda: machine.show("service", "ActiveState") == "active")
    assert finds(machine, "anvil") and machine.show("service", "NRestarts") == "0"
    journal = machine.run("journalctl -u matchd.service").stdout
    assert password.strip() not in journal and "not-the-password" not in journal
