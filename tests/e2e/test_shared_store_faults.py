"""Replicas that share their sets, while the database, a replica, a disk or an allocation fails."""
import contextlib
import http.client
import itertools
import json
import mmap
import os
import random
import shutil
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from balancer import balancer
from fleet import await_state, await_versions, edit, gauges, patterns_of, problems, status, versions
from harness import BUILD, TIMEOUT, environment, error, in_background, make_certificate, spans, wait_for
from ports import free_port
from postgres import Postgres
from slow_link import SlowLink

STATED_SECONDS = 10  # within which docs/operations.md says that an edit fails
TOKENS = {"tokens": [{"file": "../token", "role": "admin"}], "allow_anonymous": True}


@pytest.fixture(autouse=True)
def token(home):
    (home / "token").write_text("secret")


def post(connection, op, **request):
    connection.request("POST", f"/v1/{op}", json.dumps(request), {"Authorization": "Bearer secret"})
    response = connection.getresponse()
    return response.status, response.read()


def test_racing_edits_survive_kills_of_replicas_and_the_database(fleet, server, home):
    ports, choose = [free_port() for _ in range(3)], random.Random(1)
    sets, editors, edits = ("s", "t"), 10, 500
    acknowledged, present, absent = [], set(), set()

    def replica(number):
        return fleet.replica(str(number), listen=[f"127.0.0.1:{ports[number]}", "unix:matchd.sock"], **TOKENS)

    def attempt(op, name, pattern):
        """Whether it was acknowledged: None if there is no telling."""
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", front, timeout=TIMEOUT)) as connection:
            try:
                code, body = post(connection, op, set=name, patterns=[pattern])
            except (OSError, http.client.HTTPException):
                return None
        assert code in (200, 502, 503), body
        return True if code == 200 else False if b'"unavailable"' in body else None

    def editor(number):
        """Each pattern is sent once, so that a second try cannot hide the loss of the first."""
        for serial in itertools.count():
            item = (sets[serial % 2], f"{number}.{serial}")
            outcomes = [attempt("add", *item)]
            if outcomes[0] and serial % 5 == 0:
                outcomes.append(attempt("remove", *item))
            if outcomes[-1] is not None:
                (present if outcomes in ([True], [True, False]) else absent).add(item)
            acknowledged.extend(filter(None, outcomes))
            if len(acknowledged) >= edits or time.monotonic() > deadline:
                return
            if not outcomes[-1]:
                time.sleep(0.05)

    replicas, deadline = [replica(number) for number in range(3)], time.monotonic() + 3 * TIMEOUT
    for name in sets:
        edit(replicas[0], "put", name)
    with balancer(home, ports) as front, ThreadPoolExecutor(editors) as pool:
        running = [pool.submit(editor, number) for number in range(editors)]
        for step, victim in enumerate(choose.sample([0, 1, 2, "database"] * 2, 8)):
            wait_for(lambda: len(acknowledged) >= 50 * step + 25)
            if victim == "database":
                server.kill()
                server.start()
            else:
                replicas[victim].kill()
                assert not replicas[victim].logged("Sanitizer")
                replicas[victim] = replica(victim)
        for each in running:
            each.result()

    assert len(acknowledged) >= edits
    wait_for(lambda: all(versions(each) == fleet.rows() for each in replicas))
    for each in replicas:
        served = {(name, pattern) for name in sets for pattern in patterns_of(each, name)}
        assert present <= served and not absent & served and len(present) > edits / 2 and not problems(each)


def test_no_match_fails_while_the_database_is_hung(fleet, server):
    a, b = fleet.replica("a", **TOKENS), fleet.replica("b")
    expected = {"s": edit(a, "put", "s", "he")}
    wait_for(lambda: fleet.files("b"))

    def match():
        assert spans(client.ask(set="s", text="she")) == [[0, 1, 3]] and a.http("GET", "/healthz")[0] == 200
        time.sleep(0.002)

    def refused(name):
        with contextlib.closing(a.connection()) as connection:
            began = time.monotonic()
            code, body = post(connection, "put", set=name, patterns=["lost"])
            assert time.monotonic() - began < STATED_SECONDS
            assert code == 503 and error(json.loads(body))[0] == "unavailable" and b"was not changed" in body
            sock = connection.sock
            assert post(connection, "ping")[0] == 200 and sock and connection.sock is sock

    with a.client() as client, in_background(match) as rounds, server.hung(), ThreadPoolExecutor(6) as pool:
        b.stop()
        restart = pool.submit(fleet.replica, "b")
        list(pool.map(refused, ["s", "t", "u", "v", "w"]))
        before = rounds[0]
        refused("s")
        assert a.ask(op="reload")["ok"] and rounds[0] > before
        assert status(a)["state"] == "disconnected" and status(a)["stale_seconds"] >= 4 and status(a)["error"]
        assert gauges(a)["connected"] == 0 and gauges(a)["stale_seconds"] >= 4
        assert "error" not in a.http("GET", "/v1/stats")[1]["store"]
        b = restart.result()
        assert versions(b) == expected and b.http("GET", "/healthz")[0] == 200 and status(b)["stale_seconds"] >= 3
    await_state("connected", a, b)
    assert fleet.rows() == expected
    await_versions({"s": edit(a, "add", "s", "she")}, b)
    wait_for(lambda: status(a)["stale_seconds"] < 2)


def test_a_new_replica_is_not_ready_until_it_has_the_sets(fleet, server, home):
    a = fleet.replica("a")
    expected = {"s": edit(a, "put", "s", "x")}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(home / "notify"))
        systemd.settimeout(TIMEOUT)
        with server.down():
            new = fleet.replica("new", env={"NOTIFY_SOCKET": home / "notify"})
            assert systemd.recv(4096).startswith(b"STATUS=Waiting for the sets")
            assert new.http("GET", "/healthz")[0] == 503 and not status(new)["ready"] and gauges(new)["ready"] == 0
            assert error(new.ask(set="s", text="x"))[0] == error(new.ask(text="x"))[0] == "unavailable"
            assert new.ask(set="demo", text="he")["count"] == 1
            code, message = error(a.ask(op="delete", set="s"))
            assert code == "unavailable" and "Connection refused" in message
        assert systemd.recv(4096) == b"READY=1\nSTATUS=Serving 5 patterns in 2 sets"
    assert versions(new) == expected and new.http("GET", "/healthz")[0] == 200


def test_a_conflict_that_shows_after_the_start_is_reported(fleet, server):
    alone, b = fleet.alone("a"), fleet.replica("b")
    mine, theirs = {"s": edit(alone, "put", "s", "mine")}, {"s": edit(b, "put", "s", "theirs")}
    alone.stop()
    with server.down():
        a = fleet.replica("a")
    await_state("unusable", a)
    wait_for(lambda: theirs["s"] in problems(a).get("s", ""))
    assert error(a.ask(op="add", set="s", patterns=["x"]))[0] == "unavailable" and a.http("GET", "/healthz")[0] == 503
    assert versions(a) == mine and fleet.rows() == theirs


def test_a_replica_catches_up_after_losing_its_connection(fleet):
    fleet.sql(f"CREATE ROLE {fleet.database} LOGIN SUPERUSER")
    a = fleet.replica("a")
    b = fleet.replica("b", store={"postgres": fleet.server.address(fleet.database, user=fleet.database)})
    fleet.sql(f"ALTER ROLE {fleet.database} NOLOGIN")
    fleet.sql(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '{fleet.database}'")
    await_state("disconnected", b)
    expected = {"s": edit(a, "put", "s", "x")}
    assert versions(b) == {}
    fleet.sql(f"ALTER ROLE {fleet.database} LOGIN")
    await_versions(expected, b)


@contextlib.contextmanager
def absent_standby(server, replica):
    """Each commit then waits for a synchronous standby that there is not."""
    with server.down():
        await_state("disconnected", replica)
        server.start(synchronous_standby_names="absent")
        try:
            await_state("connected", replica)
            yield
        finally:
            server.stop()


def test_a_commit_whose_outcome_is_unknown_says_so(fleet, server):
    """The server commits, and then waits for the standby until its session is ended."""
    a = fleet.replica("a", **TOKENS)
    edit(a, "put", "s", "x")
    with absent_standby(server, a):
        with ThreadPoolExecutor(1) as pool:
            reply = pool.submit(a.http, "POST", "/v1/add", {"set": "s", "patterns": ["y"]}, "secret")
            waiting = "pg_stat_activity WHERE wait_event = 'SyncRep'"
            wait_for(lambda: fleet.sql(f"SELECT pg_terminate_backend(pid) FROM {waiting}"))
            code, body = reply.result()
        assert code == 503 and error(body)[0] == "outcome_unknown" and "may or may not" in error(body)[1]
        wait_for(lambda: patterns_of(a, "s") == ["x", "y"])


def test_edits_fail_in_time_while_the_synchronous_standby_is_away(fleet, server):
    a = fleet.replica("a")
    with absent_standby(server, a):
        assert error(a.ask(op="put", set="s", patterns=["x"]))[0] == "outcome_unknown"
        for name in "st":
            began = time.monotonic()
            code, message = error(a.ask(op="put", set=name, patterns=["y"]))
            assert code == "unavailable" and "synchronous standby" in message
            assert time.monotonic() - began < STATED_SECONDS


def test_a_replica_follows_over_a_network_that_is_slower_than_its_pings(fleet, server):
    with SlowLink(server.port) as link:
        address = server.address(fleet.database).replace(f"port={server.port}", f"port={link.port}")
        a, b = fleet.replica("a"), fleet.replica("b", store={"postgres": address})
        link.delay = 1.1
        await_versions({"s": edit(a, "put", "s", "x")}, b)
        link.delay = 0
        b.stop()


def test_a_locked_table_fails_every_waiting_edit_in_time(fleet, server):
    a = fleet.replica("a")
    with server.session("BEGIN; LOCK TABLE matchd_sets", fleet.database), ThreadPoolExecutor(5) as pool:
        began = time.monotonic()
        replies = list(pool.map(lambda name: a.ask(op="put", set=name, patterns=["x"]), "stuvw"))
        assert time.monotonic() - began < STATED_SECONDS
    assert all(error(reply)[0] == "unavailable" and "lock timeout" in error(reply)[1] for reply in replies)
    assert {"s": edit(a, "put", "s", "x")} == fleet.rows()


@pytest.mark.parametrize(
    "lock, wait_event",
    [("SELECT FROM matchd_sets FOR UPDATE", "transactionid"), ("LOCK TABLE matchd_sets IN SHARE MODE", "relation")],
)
def test_a_replica_that_freezes_in_an_edit_loses_its_turn(fleet, server, lock, wait_event):
    """The first lock holds the edit up before it reads the row, and the second just before it commits."""
    a, b = fleet.replica("a"), fleet.replica("b")
    edit(a, "put", "s", "first")
    with a.admin() as client:
        with contextlib.ExitStack() as thaw:
            with server.session(f"BEGIN; {lock}", fleet.database):
                client.send(op="add", set="s", patterns=["frozen"])
                fleet.await_waiting(wait_event)
                thaw.enter_context(a.frozen())
            version = edit(b, "add", "s", "second")
        code, message = error(client.read())
        assert code == "unavailable" and "was not changed" in message
    await_versions({"s": version}, a)
    assert patterns_of(a, "s") == ["first", "second"]


def test_tls_a_password_and_failover(start, home):
    with contextlib.ExitStack() as servers:
        primary = servers.enter_context(Postgres())
        primary.sql("CREATE ROLE app LOGIN PASSWORD 'open hunter2'; CREATE DATABASE app OWNER app")
        make_certificate(home, "db")
        for source, name in (("db.pem", "server.crt"), ("db.key", "server.key")):
            primary.own(shutil.copy(home / source, primary.data / name))
        primary.require("hostssl all app 127.0.0.1/32 scram-sha-256\nhostnossl all app 127.0.0.1/32 reject")
        primary.sql("ALTER SYSTEM SET ssl = on")
        primary.stop()
        primary.start()
        standby = servers.enter_context(Postgres(primary))
        hosts = f"host=127.0.0.1,127.0.0.1 port={standby.port},{primary.port}"
        tls = f"sslmode=verify-ca sslrootcert={home}/db.pem"
        store = {"postgres": f"{hosts} user=app {tls}", "password_file": "password"}

        (home / "password").write_text("wrong hunter2\n")
        daemon = start(state_dir="state", store=store)
        replies = [daemon.ask(op="put", set="s", patterns=["x"]), daemon.ask(op="stats")]
        assert "password authentication failed" in error(replies[0])[1] and daemon.logged("can read this password file")
        (home / "password").write_text("open hunter2\r\n")
        await_state("connected", daemon)
        # Large enough for many TLS records, and for the connection to be renewed after it.
        edit(daemon, "put", "s", *(f"{number}" + "x" * 50000 for number in range(100)))
        version = edit(daemon, "add", "s", "before")

        wait_for(lambda: standby.sql("SELECT version FROM matchd_sets", "app") == version)
        primary.stop()
        await_state("disconnected", daemon)
        standby.sql("SELECT pg_promote()")
        await_state("connected", daemon)
        assert edit(daemon, "add", "s", "after") == standby.sql("SELECT version FROM matchd_sets", "app")
        daemon.stop()
    assert "hunter2" not in "".join(daemon.log) + json.dumps(replies)


def test_a_copy_that_cannot_be_saved_is_served_and_saved_later(fleet, home):
    a, b = fleet.replica("a"), fleet.replica("b")
    obstacle = home / "b/state/.new"
    obstacle.mkdir()
    await_versions({"s": edit(a, "put", "s", "x")}, b)
    wait_for(lambda: "live, but not saved" in problems(b).get("s", ""))
    assert error(b.ask(op="add", set="s", patterns=["y"]))[0] == "internal" and fleet.rows() == versions(b)
    obstacle.rmdir()
    wait_for(lambda: fleet.files("b") == fleet.files("a") and not problems(b))


def test_a_deletion_that_cannot_be_saved_still_holds(fleet, home):
    a, b = fleet.replica("a"), fleet.replica("b")
    edit(b, "put", "s", "x")
    (home / "b/state/.other").mkdir()
    edit(a, "delete", "s")
    wait_for(lambda: "live, but not saved" in problems(b).get("s", ""))
    assert error(b.ask(set="s", text="x"))[0] == "unknown_set"


def test_a_crash_soon_after_an_import_leaves_no_conflict(fleet, home):
    """The replica is killed in its first fetch of a row, which is held up by a stand-in for an SQL function."""
    alone, b = fleet.alone("a"), fleet.replica("b")
    edit(alone, "put", "mine", "x")
    alone.configure(store={"postgres": fleet.store["postgres"] + " options=--search_path=public,pg_catalog"})
    alone.stop()
    fleet.sql("CREATE FUNCTION public.generate_series(int, int, int) RETURNS int RETURN (SELECT 1 FROM pg_sleep(30))")
    with subprocess.Popen([BUILD / "matchd", "-c", home / "a/matchd.json"], env=environment()) as starting:
        try:
            fleet.await_waiting("PgSleep")
        finally:
            starting.kill()
    expected = {"mine": edit(b, "add", "mine", "y")}
    assert versions(fleet.replica("a")) == expected


def faulty_replica(fleet, name):
    """A replica and its countdowns to a failed allocation and to a failed call to the disk."""
    (fleet.home / "faults").write_bytes(bytes(16))
    daemon = fleet.replica(name, program=BUILD / "tests/matchd_faulty", env={"MATCHD_FAULTS": fleet.home / "faults"})
    with open(fleet.home / "faults", "r+b") as file:
        return daemon, memoryview(mmap.mmap(file.fileno(), 16)).cast("q")


def test_an_edit_with_a_failed_allocation_is_whole_or_absent(fleet):
    (a, countdowns), expected, failures = faulty_replica(fleet, "a"), [], 0
    edit(a, "put", "s")
    for nth in itertools.count(1):
        with a.admin() as client:
            client.ask(op="ping")
            countdowns[0] = nth
            reply = client.ask(op="add", set="s", patterns=[str(nth)])
            left, countdowns[0] = countdowns[0], 0
        expected += [str(nth)] * reply["ok"]
        failures += not reply["ok"]
        assert patterns_of(a, "s") == expected
        if left:
            break
    assert failures > 5 and versions(a) == fleet.rows()


def test_a_crash_at_any_write_of_the_copy_is_not_taken_for_a_local_change(fleet):
    """A failed call to the disk leaves state_dir much as a crash at that call would."""
    b = fleet.replica("b")
    edit(b, "put", "s")
    for nth in itertools.count(1):
        a, countdowns = faulty_replica(fleet, "a")
        assert versions(a) == versions(b) == fleet.rows() and not a.logged("brought")
        countdowns[1] = nth
        await_versions({"s": edit(b, "add", "s", f"{nth}a")}, a)
        assert a.ask(op="reload")["ok"]  # which waits for the builder, and so for the writing
        left = countdowns[1]
        os.kill(a.process.pid, signal.SIGKILL)
        a.process.wait()
        edit(b, "add", "s", f"{nth}b")
        if left:
            break
    assert nth > 10
