"""Replicas that share a database, and what their tests ask of them."""
import contextlib
import json
import re

from harness import BUILD, DEMO, run, wait_for


class Fleet:
    """Starts replicas by name. A name keeps its directory, and so its state_dir, from one start to the next."""

    def __init__(self, server, start, home):
        self.server, self.start, self.home = server, start, home
        self.database = server.new_database()
        self.store = {"postgres": server.address(self.database)}

    def replica(self, name, **keys):
        return self.alone(name, **{"store": self.store, **keys})

    def alone(self, name, **keys):
        """The same with no store in its config."""
        return self.start(**{"directory": self.home / name, "state_dir": "state", "workers": 2, **keys})

    def try_to_start(self, name, *flags, **keys):
        """For a check, or a start that must fail."""
        config = {"listen": ["127.0.0.1:0"], "state_dir": "state", "store": self.store, "sets": {"demo": DEMO}, **keys}
        (self.home / name).mkdir(exist_ok=True)
        (self.home / name / "matchd.json").write_text(json.dumps(config))
        return run(BUILD / "matchd", "-c", self.home / name / "matchd.json", *flags, check=False)

    def sql(self, statements):
        return self.server.sql(statements, self.database)

    def dump(self, *flags):
        return self.server.run("pg_dump", *flags, self.server.address(self.database)).stdout

    def rows(self):
        """The version of each set in the database."""
        lines = self.sql("SELECT name, version FROM matchd_sets WHERE NOT deleted").split()
        return dict(line.split("|") for line in lines)

    def files(self, name):
        found = {}
        for path in (self.home / name / "state").glob("*.set"):
            with contextlib.suppress(FileNotFoundError):  # the replica has just deleted it
                found[path.stem] = path.read_bytes()
        return found

    def await_waiting(self, event):
        """Until some session waits for this, as pg_stat_activity names it."""
        query = f"SELECT 1 FROM pg_stat_activity WHERE wait_event = '{event}' AND datname = current_database()"
        wait_for(lambda: self.sql(query))


def edit(daemon, op, name, *patterns, **fields):
    """An edit that must succeed. Gives the version."""
    reply = daemon.ask(op=op, set=name, **({} if op == "delete" else {"patterns": patterns}), **fields)
    assert reply["ok"], reply
    return reply.get("version")


def versions(daemon):
    return {each["name"]: each["version"] for each in daemon.ask(op="sets")["sets"] if each["source"] == "api"}


def patterns_of(daemon, name):
    return [item["pattern"] for item in daemon.ask(op="patterns", set=name, limit=10**6)["patterns"]]


def await_versions(expected, *daemons):
    for daemon in daemons:
        wait_for(lambda: versions(daemon) == expected)


def status(daemon):
    return daemon.ask(op="stats")["store"]


def await_state(state, *daemons):
    for daemon in daemons:
        wait_for(lambda: status(daemon)["state"] == state)


def problems(daemon):
    return {problem["set"]: problem["message"] for problem in status(daemon)["problems"]}


def gauges(daemon):
    text = daemon.fetch("GET", "/metrics")[1].decode()
    return {name: int(value) for name, value in re.findall(r"^matchd_store_(\w+) (\d+)$", text, re.MULTILINE)}
