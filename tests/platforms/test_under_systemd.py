"""The packages under systemd as init, with the commands taken from the manual. Run by scripts/test-platforms."""
import json
import os
import re
from pathlib import Path

import pytest

from container import wait_for
from machine import CONFIG, SOURCE, manual

# A socket on 0.0.0.0 answers at this address, and one on 127.0.0.1 does not.
ELSEWHERE = "127.0.0.2"
CURL_REFUSED = 7


def open_with_the_socket_unit(machine):
    machine.follow("Opening the port")
    machine.configure(manual("Opening the port", language="jsonc"))
    machine.follow("With the socket unit")


def serves_the_network(machine):
    token = machine.path("/etc/matchd/app.token").read_text().strip()
    return machine.serves(ELSEWHERE, f"--oauth2-bearer {token}") and "401" in machine.curl(ELSEWHERE).stderr


def test_installing_starts_nothing_until_the_units_are_enabled(blank):
    install, enable = manual("Installing", 1).splitlines()
    blank.offer("NEW")
    blank.type(install)
    blank.type(install + " --reinstall")
    for unit in ("socket", "service"):
        assert (blank.show(unit, "ActiveState"), blank.show(unit, "UnitFileState")) == ("inactive", "disabled")
    blank.type(enable)
    assert blank.serves() and blank.curl(ELSEWHERE).returncode == CURL_REFUSED
    assert blank.follow("Checking the config").stdout.endswith("ok\n")


@pytest.mark.parametrize("release", ["OLD", "NEW"])
def test_an_upgrade_keeps_waiting_clients(blank, release):
    blank.install(release)
    blank.type("echo anvil >words.txt; sudo matchctl put kept words.txt")
    # A slow start, as with large sets, so that there is a client on the socket whenever the daemon is away.
    blank.drop_in("ExecStartPre=/bin/sleep 1\nExecStopPost=/bin/sleep 1")
    socket, service = blank.show("socket", "InvocationID"), blank.show("service", "InvocationID")
    blank.offer("NEW")
    with blank.clients():
        blank.type(manual("Installing", 1).splitlines()[0] + " --reinstall" * (release == "NEW"))
    assert blank.show("socket", "InvocationID") == socket and blank.show("service", "InvocationID") != service
    assert blank.show("socket", "UnitFileState") == blank.show("service", "UnitFileState") == "enabled"
    (new,) = Path(os.environ["NEW_DEBS"]).glob("matchd_*.deb")
    assert f"matchd {new.name.split('_')[1]}," in blank.journal()
    assert "kept" in blank.type("sudo matchctl sets").stdout


def test_the_library_packages_take_over_the_old_packages_files(blank):
    blank.install("OLD")
    blank.offer("NEW")
    blank.type(manual("Installing", page="library.md").strip() + " ../matchd_*.deb")
    owners = blank.run("dpkg -S acmatch.h libacmatch.so.1").stdout
    assert set(re.findall(r"^[\w-]+", owners, re.M)) == {"libacmatch1", "libacmatch-dev"} and blank.serves()
    blank.follow("Removing")
    assert "libacmatch.so.1" in blank.run("ldconfig -p").stdout and blank.run("dpkg --verify libacmatch1").stdout == ""


@pytest.mark.parametrize("verb", ["remove", "purge"])
def test_removing_stops_the_daemon(machine, verb):
    open_with_the_socket_unit(machine)
    machine.type("echo anvil >words.txt; sudo matchctl put kept words.txt")
    pid = machine.show("service", "MainPID")
    machine.type(manual("Removing").replace("purge", verb))
    machine.run(f"test ! -e /proc/{pid}")
    assert machine.curl().returncode == CURL_REFUSED
    assert "matchd" not in machine.run("systemctl --failed").stdout
    assert machine.path(CONFIG).exists() == (verb == "remove")
    machine.run("id matchd; ls /var/lib/matchd/kept.set /etc/matchd/app.token /etc/systemd/system/matchd.socket.d/*")
    if verb == "purge":
        machine.follow("Removing", 1)
        assert machine.run("find /etc /usr /var/lib /run/systemd/system -name '*matchd*'").stdout == ""
        machine.install("NEW")
        assert machine.serves()


def test_the_socket_outlasts_a_typo(machine):
    open_with_the_socket_unit(machine)
    good, socket = machine.path(CONFIG).read_text(), machine.show("socket", "InvocationID")
    machine.configure('"wrokers": 2,')
    assert machine.type("sudo systemctl restart matchd", check=False).returncode
    machine.run("systemd-run --unit=waiting curl -sf -m 100 -o /srv/reply http://127.0.0.1:7411/healthz")
    # systemd's default limit is five starts in ten seconds.
    for _ in range(6):
        assert machine.type("sudo systemctl restart matchd", check=False).returncode
    assert "wrokers" in machine.journal() and "wrokers" in machine.follow("Checking the config", check=False).stderr
    machine.write(CONFIG, good)
    wait_for(machine.path("/srv/reply").exists)
    assert serves_the_network(machine) and machine.show("socket", "InvocationID") == socket


def test_a_crash_loses_no_waiting_client(machine):
    machine.run("systemctl kill -s KILL matchd.service")
    wait_for(lambda: machine.show("service", "SubState") != "running")
    assert machine.serves()


def test_opening_the_port_without_the_socket_unit(machine):
    machine.follow("Opening the port")
    machine.configure(manual("Opening the port", language="jsonc"))
    machine.configure(manual("Without the socket unit", language="jsonc"))
    machine.follow("Without the socket unit")
    assert serves_the_network(machine)
    machine.type("sudo apt-get install --reinstall ../matchd_*.deb")
    assert (machine.show("socket", "ActiveState"), machine.show("socket", "UnitFileState")) == ("inactive", "disabled")
    assert serves_the_network(machine)


@pytest.mark.parametrize("folder", ["/tmp", "/var/tmp", "/home"])
def test_a_reload_cannot_see_outside_the_sandbox_and_the_journal_says_so(machine, folder):
    machine.type("sudo systemctl reload matchd")
    machine.run(f"echo anvil >{folder}/words.txt; chmod 644 {folder}/words.txt")
    machine.write(CONFIG, json.dumps({"sets": {"words": {"files": [f"{folder}/words.txt"]}}}))
    machine.follow("Checking the config")
    assert machine.type("sudo systemctl reload matchd", check=False).returncode
    assert f"{folder}/words.txt" in machine.journal() and machine.serves()


@pytest.mark.parametrize("folder", ["/var/tmp", "/srv/spool"])
def test_the_sandbox_allows_a_spooled_reply(machine, folder):
    if folder != "/var/tmp":
        machine.run(f"install -d -o matchd {folder}")
        machine.drop_in(f"Environment=TMPDIR={folder}\nReadWritePaths={folder}")
        machine.run("systemctl restart matchd")
    lines = 2_000_000
    machine.write("/srv/upload", ("." * 42 + " idiot \n") * lines)
    # wget reads nothing until it has sent everything, so the daemon has to keep the reply.
    machine.run("wget -t 1 -T 60 -O /srv/reply --post-file /srv/upload http://127.0.0.1:7411/v1/sets/filter/replace")
    assert machine.run("grep -cv idiot /srv/reply").stdout == f"{lines}\n"


@pytest.mark.parametrize(
    "way, mode, path",
    [
        ("A copy", "600", "/etc/matchd/key.pem"),
        ("A group", "640", "/etc/ssl/private/key.pem"),
        ("A credential", "600", "/run/credentials/matchd.service/key.pem"),
    ],
    ids=["copy", "group", "credential"],
)
def test_giving_the_service_a_key(machine, way, mode, path):
    private, certificate = "/etc/ssl/private/key.pem", "/etc/matchd/chain.pem"
    machine.run(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test "
        f"-addext subjectAltName=IP:127.0.0.1 -out {certificate} -keyout {SOURCE}/key.pem; "
        f"install -m {mode} -g ssl-cert {SOURCE}/key.pem {private}"
    )
    listener = {"address": "127.0.0.1:7411", "tls": {"certificate": certificate, "key": private}}
    machine.configure(f'"listen": [{json.dumps(listener)}],')
    machine.run(f"matchd --check -c {CONFIG}")
    assert private in machine.follow("Checking the config", check=False).stderr
    machine.follow(way)
    machine.write(CONFIG, machine.path(CONFIG).read_text().replace(private, path))
    machine.type("sudo systemctl restart matchd; sudo systemctl reload matchd")
    assert machine.serves(options=f"--cacert {certificate}", scheme="https")
    machine.follow("Checking the config")


def test_restoring_the_store(machine):
    machine.type("echo anvil >words.txt; sudo matchctl put kept words.txt")
    machine.run(f"mkdir {SOURCE}/backup; cp /var/lib/matchd/*.set {SOURCE}/backup; matchctl delete kept")
    machine.run(f"cp {SOURCE}/backup/kept.set /var/lib/matchd")
    assert "kept.set" in machine.follow("Checking the config", check=False).stderr
    machine.follow("The store")
    assert "kept" in machine.type("sudo matchctl sets").stdout
    machine.type("sudo matchctl add kept hammer")
