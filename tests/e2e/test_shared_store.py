"""Replicas that share their sets through a PostgreSQL that is in good health."""
import hashlib
import itertools
import json
import shutil
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleet import await_state, await_versions, edit, gauges, patterns_of, problems, status, versions
from harness import BUILD, DEMO, ROOT, error, in_background, run, spans, wait_for
from postgres import Postgres


def remedy(message):
    """The statement that the message tells the operator to run."""
    return message.partition("run: ")[2].splitlines()[0]


def test_any_replica_takes_any_edit_and_the_others_follow(fleet):
    a, b = fleet.replica("a"), fleet.replica("b")
    edit(a, "put", "pets", "cat", {"pattern": "dog", "data": {"legs": 4}}, normalize=True, allow=["hotdog"])
    edit(b, "add", "pets", "eel")
    assert spans(b.ask(set="pets", text="eel hotdog ｃａｔ")) == [[2, 0, 3], [0, 11, 20]]
    expected = {"pets": edit(a, "remove", "pets", "cat"), "other": edit(b, "put", "other", "x")}
    await_versions(expected, a, b)
    assert patterns_of(b, "pets") == ["dog", "eel"] and fleet.rows() == expected

    stored = bytes.fromhex(fleet.sql("SELECT encode(contents, 'hex') FROM matchd_sets WHERE name = 'pets'"))
    assert fleet.files("a")["pets"] == stored
    assert versions(fleet.replica("new")) == expected and fleet.files("new")["pets"] == stored

    edit(b, "delete", "pets")
    assert error(a.ask(op="add", set="pets", patterns=["x"]))[0] == "unknown_set"
    await_versions({"other": expected["other"]}, a, b)
    wait_for(lambda: list(fleet.files("a")) == ["other"])
    assert status(a) | {"stale_seconds": 0} == {"state": "connected", "ready": True, "stale_seconds": 0, "problems": []}
    assert gauges(a) | {"stale_seconds": 0} == {"connected": 1, "ready": 1, "stale_seconds": 0, "problems": 0}


def test_others_are_notified_and_do_not_just_poll(fleet):
    """A replica looks by itself once a second, which could not give it 30 versions one after another so soon."""
    a, b = fleet.replica("a"), fleet.replica("b")
    for number in range(30):
        await_versions({"s": edit(a, "put", "s", str(number))}, b)
    assert b.ask(op="stats")["uptime_seconds"] < 25


def test_if_version_holds_across_replicas(fleet):
    replicas = [fleet.replica(name) for name in "abc"]
    version = edit(replicas[0], "put", "s", "first")
    for round_ in range(10):

        def race(number):
            return replicas[number % 3].ask(op="add", set="s", patterns=[f"{round_}.{number}"], if_version=version)

        with ThreadPoolExecutor(6) as pool:
            replies = list(pool.map(race, range(6)))
        (version,) = [reply["version"] for reply in replies if reply["ok"]]
        assert [error(reply)[0] for reply in replies if not reply["ok"]] == ["conflict"] * 5
    await_versions({"s": version}, *replicas)
    assert len(patterns_of(replicas[1], "s")) == 11


def test_a_conditional_upload_is_judged_by_the_database(fleet, home):
    (home / "token").write_text("secret")
    a, b = fleet.replica("a"), fleet.replica("b", tokens=[{"file": "../token", "role": "admin"}])
    for number in range(10):
        version = edit(a, "put", "s", str(number))
        assert b.http("PUT", f"/v1/sets/s?if_version={version}", "word", "secret")[0] == 200
    assert b.http("PUT", f"/v1/sets/s?if_version={version}", "word", "secret")[0] == 409


def test_replicas_that_start_together_make_the_tables_once(fleet, home):
    names = "abcd"
    for name in names:
        daemon = fleet.alone(name)
        expected = {"common": edit(daemon, "put", "common", "x"), name: edit(daemon, "put", name, "x")}
        daemon.stop()
    with ThreadPoolExecutor(4) as pool:
        replicas = list(pool.map(fleet.replica, names))
    await_versions(dict.fromkeys([*names, "common"], expected["common"]), *replicas)
    assert fleet.sql("SELECT schema_version FROM matchd_store") == "1"
    assert not any(replica.logged("error: ") for replica in replicas)
    assert sum(replica.logged("had no tables") for replica in replicas) == 1


def test_from_state_dir_to_the_database_and_back(fleet, home):
    shutil.copytree(ROOT / "tests/data/store-1", home / "a/state", ignore=shutil.ignore_patterns("*.md"))
    alone = fleet.alone("a")
    edit(alone, "put", "mine", "x", forms=True)
    before, files = versions(alone), fleet.files("a")
    alone.stop()

    check = fleet.try_to_start("a", "--check")
    assert check.returncode == 0 and f"would bring {len(before)} of the sets" in check.stderr
    assert fleet.sql("SELECT to_regclass('matchd_sets')") == ""
    a, b = fleet.replica("a"), fleet.replica("b")
    assert len(before) > 1 and versions(a) == versions(b) == fleet.rows() == before and fleet.files("b") == files

    shared = {**before, "mine": edit(b, "add", "mine", "y")}
    wait_for(lambda: fleet.files("a") == fleet.files("b"))
    a.stop()
    alone = fleet.alone("a")
    assert versions(alone) == shared and "store" not in alone.ask(op="stats") and alone.logged("no longer shared")

    changed = {**shared, "later": edit(alone, "put", "later", "z")}
    alone.stop()
    assert fleet.rows() == shared
    await_versions(changed, fleet.replica("a"), b)


def test_schema_1_and_ledger_1_open_whole(fleet, home):
    """The sample is frozen. Its replica slept through an add to "pets" and the deletion of "gone"."""
    sample = ROOT / "tests/data/shared-store-1"
    shutil.copytree(sample / "state", home / "a/state")
    fleet.sql((sample / "dump.sql").read_text())
    fleet.sql(remedy(fleet.try_to_start("a", "--check").stderr))  # it was dumped from another cluster
    a, new = fleet.replica("a"), fleet.replica("new")
    assert versions(a) == versions(new) == {"cities": "2f76dfdfe508d93f", "pets": "c8d6cc13dab89e71"}
    assert patterns_of(new, "cities") == ["Zürich"] and not a.logged("warning: ")
    edit(a, "add", "pets", "eel")
    wait_for(lambda: patterns_of(new, "pets") == ["cat", "dog", "eel"])


def test_a_start_says_what_conflicts_and_brings_nothing_in(fleet, home):
    alone, b = fleet.alone("a"), fleet.replica("b")
    mine = {name: edit(alone, "put", name, "mine") for name in ("differs", "gone", "same", "only")}
    alone.stop()
    theirs = {"differs": edit(b, "put", "differs", "theirs"), "same": edit(b, "put", "same", "mine")}
    edit(b, "put", "gone", "mine")
    edit(b, "delete", "gone")
    files = fleet.files("a")

    for flags in ([], ["--check"]):
        result = fleet.try_to_start("a", *flags)
        assert result.returncode == 1 and "conflict with PostgreSQL: differs, gone\n" in result.stderr
        assert f"version {mine['differs']} in state_dir, but at version {theirs['differs']} in" in result.stderr
        assert f"gone is at version {mine['gone']} in state_dir, but was deleted" in result.stderr
    assert fleet.rows() == theirs and fleet.files("a") == files

    # The two ways out that the messages give.
    (home / "a/state/differs.set").unlink()
    fleet.sql(remedy(result.stderr.partition("set gone")[2]))
    await_versions({**mine, "differs": theirs["differs"]}, fleet.replica("a"), b)


@pytest.mark.parametrize("how", ["edited with the store off", "restored from a backup"])
def test_a_changed_file_never_replaces_a_row(fleet, home, how):
    a = fleet.replica("a")
    edit(a, "put", "s", "x")
    backup = fleet.files("a")["s"]
    shared = {"s": edit(a, "add", "s", "y")}
    a.stop()
    if how == "restored from a backup":
        (home / "a/state/s.set").write_bytes(backup)
    else:
        alone = fleet.alone("a")
        edit(alone, "add", "s", "z")
        alone.stop()
    assert "conflict with PostgreSQL: s\n" in fleet.try_to_start("a").stderr and fleet.rows() == shared


def test_a_check_beside_a_busy_replica_finds_no_conflict(fleet):
    """The check reads the files, builds the config's large set, and only then reads the ledger."""
    a, serial = fleet.replica("a"), itertools.count()
    slow = {"slow": {"patterns": [f"pattern {number}" for number in range(30000)]}}
    edit(a, "put", "s")
    with in_background(lambda: edit(a, "put", "s", str(next(serial)))):
        checks = [fleet.try_to_start("a", "--check", sets=slow) for _ in range(3)]
    assert all(check.returncode == 0 and "would bring" not in check.stderr for check in checks)


def test_a_check_finds_that_the_tables_could_not_be_made(fleet, server):
    fleet.sql(f"CREATE ROLE {fleet.database} LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    check = fleet.try_to_start("a", "--check", store={"postgres": server.address(fleet.database, user=fleet.database)})
    assert check.returncode == 1 and "could not make the tables" in check.stderr


def test_a_set_whose_file_is_gone_is_reported_until_it_is_fetched(fleet, server, home):
    a = fleet.replica("a")
    expected = {"s": edit(a, "put", "s", "x"), "t": edit(a, "put", "t", "y")}
    a.stop()
    (home / "a/state/s.set").unlink()
    with server.down():
        a = fleet.replica("a", sets={})
        assert list(problems(a)) == ["s"]
        assert error(a.ask(set="s", text="x")) == error(a.ask(text="x")) == ("unavailable", problems(a)["s"])
        assert a.ask(set="t", text="y")["count"] == 1 and error(a.ask(set="u", text="x"))[0] == "unknown_set"
    await_versions(expected, a)
    wait_for(lambda: not problems(a))


def test_a_replica_that_slept_catches_up_and_brings_nothing_back(fleet):
    a, b = fleet.replica("a"), fleet.replica("b")
    for name in ("deleted", "changed", "remade"):
        edit(a, "put", name, "old")
    a.kill()
    edit(b, "delete", "deleted")
    edit(b, "delete", "remade")
    expected = {name: edit(b, "put", name, "new") for name in ("changed", "remade", "added")}
    assert versions(fleet.replica("a")) == fleet.rows() == expected and fleet.files("a") == fleet.files("b")
    assert not list((fleet.home / "a/state").glob("*.set.*"))


@pytest.mark.parametrize("other", ["empty", "another fleet's", "a clone with a new id"])
def test_a_wrong_database_never_wipes_the_copy(fleet, server, home, other):
    a = fleet.replica("a")
    expected = {"s": edit(a, "put", "s", "x"), "t": edit(a, "put", "t", "y")}
    a.stop()
    files, wrong = fleet.files("a"), server.new_database()
    store = {"postgres": server.address(wrong)}
    if "clone" in other:
        server.sql(fleet.dump(), wrong)
        server.sql("UPDATE matchd_store SET id = DEFAULT", wrong)
    if other != "empty":
        stranger = fleet.replica("stranger", store=store)
        edit(stranger, "put", "s", "z")
        edit(stranger, "put", "t", "z")
        edit(stranger, "delete", "t")

    check, cause = fleet.try_to_start("a", "--check", store=store), "lacks" if other == "empty" else "version of"
    assert check.returncode == 1 and f"{cause} the set s;" in check.stderr
    a = fleet.replica("a", store=store)
    assert versions(a) == expected and a.http("GET", "/healthz")[0] == 200 and fleet.files("a") == files
    assert status(a)["state"] == "unusable" and "not the one that the copy" in status(a)["error"]
    assert error(a.ask(op="put", set="u", patterns=["x"]))[0] == "unavailable" and gauges(a)["connected"] == 0
    assert other != "empty" or server.sql("SELECT to_regclass('matchd_sets')", wrong) == ""
    a.stop()
    assert versions(fleet.replica("a")) == expected


def test_a_lost_database_is_filled_again_from_one_copy(fleet, home):
    a, b = fleet.replica("a"), fleet.replica("b")
    expected = {"s": edit(a, "put", "s", "x")}
    await_versions(expected, b)
    fleet.sql("DROP TABLE matchd_store, matchd_sets")
    await_state("unusable", a, b)
    assert versions(a) == versions(b) == expected
    a.stop()
    (home / "a/state/postgres.ledger").unlink()
    a = fleet.replica("a")
    await_state("connected", b)
    await_versions({"s": edit(b, "add", "s", "y")}, a)


def test_a_restored_backup_loses_no_edit_until_the_operator_says_so(fleet):
    a, b = fleet.replica("a"), fleet.replica("b")
    old = {name: edit(a, "put", name, "old") for name in ("kept", "undone")}
    backup = fleet.dump("--clean")
    new = {name: edit(a, "put", name, "new") for name in ("kept", "undone", "later")}
    await_versions(new, b)
    fleet.sql(f"BEGIN;\n{backup}\nCOMMIT;")
    wait_for(lambda: len(problems(a)) == len(problems(b)) == 3)
    assert versions(a) == versions(b) == new and fleet.rows() == old and "no row for" in problems(a)["later"]

    assert edit(a, "add", "kept") == new["kept"] and edit(b, "add", "later") == new["later"]
    fleet.sql(remedy(problems(a)["undone"]))
    await_versions({**new, "undone": old["undone"]}, a, b)
    wait_for(lambda: not problems(a) and not problems(b))
    assert [path.name for path in (fleet.home / "a/state").glob("*.set.*")] == [f"undone.set.{new['undone']}"]


def test_a_restore_on_another_server_is_followed_once_the_operator_says_so(fleet):
    """The database keeps its name, so only the cluster tells the two apart."""
    stale, ahead = fleet.replica("stale"), fleet.replica("ahead")
    edit(stale, "put", "s", "old")
    stale.stop()
    dumped, backup = {"s": edit(ahead, "add", "s", "dumped")}, fleet.dump("--create")
    latest = {"s": edit(ahead, "add", "s", "latest")}
    ahead.stop()
    with Postgres() as other:
        other.sql(backup)
        store = {"postgres": other.address(fleet.database)}
        stale, ahead = fleet.replica("stale", store=store), fleet.replica("ahead", store=store)
        await_state("unusable", stale, ahead)
        assert patterns_of(stale, "s") == ["old"] and versions(ahead) == latest

        other.sql(remedy(status(ahead)["error"]), fleet.database)
        await_versions(dumped, stale)
        wait_for(lambda: "older revision" in problems(ahead).get("s", ""))
        assert edit(ahead, "add", "s") == latest["s"]
        await_versions(latest, stale)
    stale.stop()
    assert "another cluster or name" in fleet.try_to_start("stale", "--check").stderr  # of the retired server


def test_a_clone_and_its_original_keep_their_replicas_apart(fleet, server):
    def refused(name, **keys):
        replica = fleet.replica(name, **keys)
        await_state("unusable", replica)
        assert "another cluster or name" in error(replica.ask(op="add", set="s", patterns=["z"]))[1]
        return replica

    production, clone = fleet.replica("production"), server.new_database()
    original, store = {"s": edit(production, "put", "s", "x")}, {"postgres": server.address(clone)}
    production.stop()
    server.sql(fleet.dump(), clone)
    production = refused("production", store=store)
    staging = fleet.replica("staging", store=store)
    changed = {"s": edit(staging, "put", "s", "y")}
    staging.stop()
    assert versions(refused("staging")) == changed and versions(production) == fleet.rows() == original


@pytest.mark.parametrize("is_away", [False, True])
def test_an_edit_that_overtakes_lost_ones_leaves_their_file(fleet, home, is_away):
    a = fleet.replica("a")
    edit(a, "put", "s", "old")
    backup = fleet.dump("--clean")
    lost, file = edit(a, "add", "s", "lost"), fleet.files("a")["s"]
    if is_away:
        a.stop()
    fleet.sql(f"BEGIN;\n{backup}\nCOMMIT;")
    wait_for(lambda: is_away or problems(a))
    expected = {"s": edit(fleet.replica("new"), "add", "s", "later")}
    if is_away:
        a = fleet.replica("a")
    await_versions(expected, a)
    wait_for(lambda: a.logged(f"is kept as s.set.{lost}"))
    a.stop()
    assert (home / f"a/state/s.set.{lost}").read_bytes() == file and versions(fleet.replica("a")) == expected


def with_format(contents, number):
    body = contents[:8] + struct.pack("<I", number) + contents[12:-32]
    return body + hashlib.sha256(body).digest()


@pytest.mark.parametrize(
    "spoil, words",
    [
        (lambda contents: contents[:30] + b"?" + contents[31:], "is damaged: its checksum is wrong"),
        (lambda contents: b"", "is damaged"),
        (lambda contents: with_format(contents, 99), "needs a newer matchd: it has format 99"),
    ],
    ids=["changed", "empty", "newer"],
)
def test_a_bad_row_is_reported_and_never_overwritten(fleet, spoil, words):
    def store(contents):
        fleet.sql(f"UPDATE matchd_sets SET contents = '\\x{contents.hex()}' WHERE name = 'bad'")

    a = fleet.replica("a")
    expected = {"bad": edit(a, "put", "bad", "a secret"), "good": edit(a, "put", "good", "y")}
    whole = fleet.files("a")["bad"]
    store(spoil(whole))
    new = fleet.replica("new")
    assert versions(new) == {"good": expected["good"]} and new.http("GET", "/healthz")[0] == 200
    assert error(new.ask(set="bad", text="x")) == ("unavailable", problems(new)["bad"])
    for daemon in (a, new):
        for request in ({"op": "put", "patterns": ["z"]}, {"op": "add", "patterns": ["z"]}, {"op": "delete"}):
            code, message = error(daemon.ask(set="bad", **request))
            assert code == "internal" and words in message
        wait_for(lambda: words in problems(daemon).get("bad", ""))
        assert gauges(daemon)["problems"] == 1 and daemon.logged("error: store: the row of the set bad") == 1
    assert versions(a) == expected and fleet.files("a")["bad"] == whole
    assert fleet.sql("SELECT encode(contents, 'hex') FROM matchd_sets WHERE name = 'bad'") == spoil(whole).hex()
    assert words in run(BUILD / "matchctl", "--server", f"unix:{a.directory}/matchd.sock", "stats").stdout

    store(whole)
    await_versions(expected, new)
    wait_for(lambda: not problems(a) and not problems(new))


def test_a_newer_schema_is_left_alone(fleet):
    a = fleet.replica("a")
    expected = {"s": edit(a, "put", "s", "x")}
    fleet.sql("UPDATE matchd_store SET schema_version = 2")
    code, message = error(a.ask(op="delete", set="s"))
    assert code == "unavailable" and "schema version 2" in message
    await_state("unusable", a)
    assert versions(a) == fleet.rows() == expected


def test_a_set_of_the_config_hides_a_shared_one_and_says_so(fleet):
    a, b = fleet.replica("a"), fleet.replica("b", sets={"demo": DEMO, "s": {"patterns": ["local"]}})
    expected = {"s": edit(a, "put", "s", "shared")}
    wait_for(lambda: "also in the config" in problems(b).get("s", ""))
    assert patterns_of(b, "s") == ["local"] and error(b.ask(op="delete", set="s"))[0] == "read_only"
    b.configure(sets={"demo": DEMO})
    assert b.ask(op="reload")["ok"]
    await_versions(expected, b)
    b.configure(store={"postgres": "host=127.0.0.1 port=1"})
    assert "a change to \"store\" needs a restart" in error(b.ask(op="reload"))[1]


def test_a_token_sees_only_the_problems_of_its_sets(fleet, home):
    (home / "token").write_text("secret")
    a = fleet.replica("a", tokens=[{"file": "../token", "sets": ["mine"]}])
    edit(a, "put", "mine", "x")
    edit(a, "put", "hidden", "x")
    fleet.sql("TRUNCATE matchd_sets")
    wait_for(lambda: len(problems(a)) == 2)
    shown = a.http("GET", "/v1/stats", token="secret")[1]["store"]["problems"]
    assert [problem["set"] for problem in shown] == ["mine"]


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"store": {}}, 'store: expected "postgres"'),
        ({"store": {"postgres": "host=127.0.0.1 port=1", "pasword_file": "p"}}, 'did you mean "password_file"'),
        ({"store": {"postgres": "host=127.0.0.1 port=1", "password_file": "none"}}, "none: cannot read it"),
        ({"store": {"postgres": "host=127.0.0.1 port=1 password=my hunter2"}}, "expected a libpq connection string"),
        ({"store": {"postgres": "host=127.0.0.1 port=1 user= password=hunter2"}}, "empty values in single quotes"),
        ({"store": {"postgres": "host=127.0.0.1 port=1 dbname=db;Password=hunter2"}}, "expected a libpq"),
        ({"store": {"postgres": "postgresql://me@127.0.0.1:1/db&password=hunter2"}}, "expected a libpq"),
        ({"store": {"postgres": "postgresql://me:hunter2%zz@127.0.0.1:1/db"}}, "expected a libpq connection string"),
        ({"store": {"postgres": "postgresql://me:my@hunter2@127.0.0.1:1/db"}}, "percent-encoded"),
        ({"store": {"postgres": "postgresql://me:hunter2/x@127.0.0.1:1/db"}}, "percent-encoded"),
        ({"store": {"postgres": "host=127.0.0.1 port=1"}, "state_dir": None}, 'store: it needs "state_dir"'),
    ],
)
def test_a_bad_config_is_explained_without_the_password(home, keys, words):
    config = {key: value for key, value in {"state_dir": "state", **keys}.items() if value is not None}
    (home / "matchd.json").write_text(json.dumps(config))
    result = run(BUILD / "matchd", "--check", "-c", home / "matchd.json", check=False)
    assert result.returncode == 1 and words in result.stderr and "hunter2" not in result.stderr


def test_a_syntax_error_does_not_quote_the_password(home):
    (home / "matchd.json").write_text('{"store": {"postgres": "password="hunter"}}')
    result = run(BUILD / "matchd", "--check", "-c", home / "matchd.json", check=False)
    assert "invalid JSON" in result.stderr and "hunter" not in result.stderr


@pytest.mark.parametrize("spoil", [lambda text: text[:-4], lambda text: text.replace("ledger 1", "ledger 2")])
def test_a_damaged_ledger_stops_the_start(fleet, home, spoil):
    a = fleet.replica("a")
    edit(a, "put", "s", "x")
    a.stop()
    ledger = home / "a/state/postgres.ledger"
    ledger.write_text(spoil(ledger.read_text()))
    result = fleet.try_to_start("a")
    assert result.returncode == 1 and "postgres.ledger is damaged" in result.stderr
