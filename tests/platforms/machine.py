"""A container with an operator, who types the commands of the manual."""
import contextlib
import json
import os
import re
import shutil
from pathlib import Path

from container import Container, wait_for

DOCS = Path(__file__).resolve().parents[2] / "docs"
CONFIG = "/etc/matchd/matchd.json"
# The operator works here, and the packages lie one level up, where dpkg-buildpackage leaves them.
SOURCE = "/srv/source"


def manual(heading, nth=0, language="sh", page="operations.md"):
    """A code block from under this heading."""
    (section,) = re.findall(rf"^#+ {heading}\n(.*?)(?=^##|\Z)", (DOCS / page).read_text(), re.S | re.M)
    return re.findall(rf"^```{language}\n(.*?)^```", section, re.S | re.M)[nth]


class Machine(Container):
    def type(self, commands, check=True):
        """Runs commands as the operator, who has sudo."""
        return self.run(commands, check, user="alice", cwd=SOURCE)

    def follow(self, heading, nth=0, check=True, **where):
        return self.type(manual(heading, nth, **where), check)

    def offer(self, release):
        for deb in Path(os.environ[f"{release}_DEBS"]).glob("*.deb"):
            shutil.copy(deb, self.path(SOURCE).parent)

    def install(self, release):
        self.offer(release)
        self.follow("Installing", 1)

    def configure(self, members):
        """Adds members to the config's object."""
        self.write(CONFIG, self.path(CONFIG).read_text().replace("\n{\n", "\n{\n" + members, 1))

    def drop_in(self, settings):
        self.write("/etc/systemd/system/matchd.service.d/test.conf", f"[Service]\n{settings}\n")
        self.run("systemctl daemon-reload")

    def show(self, unit, name):
        return self.run(f"systemctl show -P {name} matchd.{unit}").stdout.strip()

    def curl(self, host="127.0.0.1", options="", scheme="http"):
        return self.run(f"curl -sSf -m 20 {options} {scheme}://{host}:7411/v1/match?text=ahishers", check=False)

    def serves(self, *arguments, **options):
        reply = self.curl(*arguments, **options)
        return reply.returncode == 0 and len(json.loads(reply.stdout)["matches"]) == 4

    def journal(self):
        self.run("journalctl --sync")
        return self.follow("Checking the config", 1).stdout

    @contextlib.contextmanager
    def clients(self):
        """Sends requests one after another during the block. Each must be answered, however long it waits."""
        self.write(
            "/srv/clients",
            "for _ in $(seq 2000); do\n"
            "    [ ! -e /srv/enough ] || exit 0\n"
            "    curl -sSf -m 60 -o /dev/null http://127.0.0.1:7411/v1/match?text=he 2>&1 && echo answered\n"
            "    sleep 0.05\n"
            "done >/srv/replies\n",
        )
        self.run("touch /srv/replies; systemd-run --unit=clients sh /srv/clients")
        wait_for(self.path("/srv/replies").read_text)
        yield
        self.write("/srv/enough", "")
        wait_for(lambda: self.run("systemctl is-active clients", check=False).returncode)
        assert set(self.path("/srv/replies").read_text().splitlines()) == {"answered"}
