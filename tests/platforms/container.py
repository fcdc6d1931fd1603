"""A throwaway Debian machine with systemd as init, and no network but its own loopback."""
import contextlib
import os
import shlex
import signal
import subprocess
import time
from pathlib import Path

TIMEOUT = 120
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8"}


class Refused(Exception):
    """The host does not allow a container."""


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return result


def own_cgroups():
    """This process's directory in each cgroup hierarchy that systemd tracks processes in."""
    mounts = {"": ["/sys/fs/cgroup", "/sys/fs/cgroup/unified"], "name=systemd": ["/sys/fs/cgroup/systemd"]}
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, path = line.split(":", 2)
        for mount in mounts.get(controllers, []):
            if Path(mount + path, "cgroup.procs").exists():
                yield Path(mount + path)


def children(pid):
    return subprocess.run(["pgrep", "-P", str(pid)], capture_output=True, text=True).stdout.split()


class Container:
    def __init__(self, nspawn, root):
        self.nspawn, self.root = nspawn, root
        self.log = root.with_suffix(".log")
        self.cgroups, self.process, self.init = [], None, None

    def boot(self):
        try:
            for parent in own_cgroups():
                cgroup = parent / f"matchd-test-{os.getpid()}"
                cgroup.mkdir()
                self.cgroups.append(cgroup)
        except OSError as error:
            raise Refused(error) from error
        # A cgroup and a /run of its own keep nspawn from changing the host's.
        steps = [f"echo $$ >{shlex.quote(str(cgroup))}/cgroup.procs" for cgroup in self.cgroups]
        script = "; ".join([*steps, "mount -t tmpfs tmpfs /run", 'exec "$@"'])
        options = "--register=no --keep-unit --private-network --link-journal=no --console=pipe --machine=matchd-test"
        with open(self.log, "w") as log:
            self.process = subprocess.Popen(
                ["unshare", "--mount", "sh", "-ec", script, "sh", self.nspawn, "-bD", self.root, *options.split()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=ENVIRONMENT,
                start_new_session=True,
            )
        self.init = wait_for(self.find_init)
        wait_for(lambda: self.run("systemctl is-system-running", check=False).stdout in ("running\n", "degraded\n"))

    def find_init(self):
        if self.process.poll() is not None:
            raise Refused(self.log.read_text().strip())
        for pid in children(self.process.pid):
            with contextlib.suppress(FileNotFoundError, ProcessLookupError):
                if Path(f"/proc/{pid}/comm").read_text() == "systemd\n":
                    return pid
        return None

    def power_off(self):
        if self.process and self.process.poll() is None:
            self.process.terminate()
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                # The end of a PID namespace's init is the end of every process in it.
                for pid in children(self.process.pid):
                    os.kill(int(pid), signal.SIGKILL)
                self.process.wait(30)
        for cgroup in self.cgroups:
            for directory, _, _ in os.walk(cgroup, topdown=False):
                os.rmdir(directory)

    def run(self, script, check=True, user="root", cwd="/"):
        """Runs a shell script inside, which stops at the first command that fails."""
        enter = ["nsenter", "-t", self.init, "-a", "-r", "-w", "runuser", "-u", user, "--", "env", "-C", cwd]
        result = subprocess.run(
            [*enter, "bash", "-eo", "pipefail", "-c", script],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
            env=ENVIRONMENT,
        )
        assert result.returncode == 0 or not check, f"{script}\nfailed:\n{result.stdout}\n{result.stderr}"
        return result

    def path(self, name):
        """A file of the container's disk, as the host sees it."""
        return self.root / name.lstrip("/")

    def write(self, name, text):
        self.path(name).parent.mkdir(parents=True, exist_ok=True)
        self.path(name).write_text(text)
