"""A PostgreSQL server of one's own, on a private port of loopback, with no password unless `require` asks for one."""
import contextlib
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from ports import free_port
from processes import freeze, state_of

# Debian keeps each major version's programs off the PATH.
PROGRAMS = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: int(path.parent.name), default=Path())
# The server refuses to run as root.
NOBODY = pwd.getpwnam("nobody")
IDENTITY = {"user": NOBODY.pw_uid, "group": NOBODY.pw_gid, "extra_groups": []} if os.geteuid() == 0 else {}
ENVIRONMENT = {"PATH": "/usr/bin:/bin", "LC_ALL": "C"}
TIMEOUT = 60


class Postgres:
    def __init__(self, primary=None, parent=None, durable=False):
        """With `primary`, a standby of that server. Unless `durable`, it survives being killed but not a power cut."""
        self.directory = Path(tempfile.mkdtemp(prefix="matchd-pg-", dir=parent))
        self.data = self.directory / "data"
        self.process, self.durable, self.databases = None, durable, 0
        self.own(self.directory)
        self.port = free_port()
        if primary:
            self.run("pg_basebackup", "-d", primary.address("postgres"), "-D", self.data, "-RN", "-cfast")
        else:
            self.run("initdb", "-D", self.data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.directory)

    def own(self, path):
        if IDENTITY:
            os.chown(path, NOBODY.pw_uid, NOBODY.pw_gid)

    def run(self, program, *arguments, check=True, **options):
        command = [PROGRAMS / program, *map(str, arguments)]
        settings = {"capture_output": True, "text": True, "timeout": TIMEOUT, **options}
        result = subprocess.run(command, cwd=self.directory, env=ENVIRONMENT, **IDENTITY, **settings)
        assert result.returncode == 0 or not check, f"{command} failed:\n{result.stderr}"
        return result

    def address(self, database, user="postgres"):
        return f"host=127.0.0.1 port={self.port} user={user} dbname={database}"

    def sql(self, statements, database="postgres"):
        """The rows of the results, a line each."""
        return self.run("psql", "-XAtq", "-vON_ERROR_STOP=1", self.address(database), input=statements).stdout.strip()

    @contextlib.contextmanager
    def session(self, statements, database):
        """Runs the statements in a session that stays open until the block ends."""
        command = [PROGRAMS / "psql", "-XAtq", "-vON_ERROR_STOP=1", self.address(database)]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, text=True, env=ENVIRONMENT, **pipes) as psql:
            psql.stdin.write(f"{statements};\n\\echo done\n")
            psql.stdin.flush()
            assert "done\n" in iter(psql.stdout.readline, "")
            yield

    def new_database(self):
        self.databases += 1
        self.sql(f"CREATE DATABASE db{self.databases}")
        return f"db{self.databases}"

    def require(self, rule):
        """Puts a line before the others in pg_hba.conf. It holds from the next start."""
        rules = self.data / "pg_hba.conf"
        rules.write_text(f"{rule}\n{rules.read_text()}")

    def start(self, **settings):
        settings = {
            "port": self.port,
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": "",
            "fsync": "on" if self.durable else "off",
            "dynamic_shared_memory_type": "mmap",  # so that a kill leaves nothing outside its directory
            **settings,
        }
        with open(self.directory / "log", "a") as log:
            command = [PROGRAMS / "postgres", "-D", self.data, *(f"--{key}={value}" for key, value in settings.items())]
            self.process = subprocess.Popen(command, cwd=self.directory, stderr=log, env=ENVIRONMENT, **IDENTITY)
        deadline = time.monotonic() + TIMEOUT
        while self.run("pg_isready", "-d", self.address("postgres"), check=False).returncode:
            assert self.process.poll() is None and time.monotonic() < deadline, (self.directory / "log").read_text()
            time.sleep(0.02)

    def freeze_all(self):
        """Stops the server, so that it starts no more children, and then those. Returns them all."""
        freeze(self.process.pid)
        pids = [int(name) for name in os.listdir("/proc") if name.isdigit()]
        children = [pid for pid in pids if state_of(pid)[1] == self.process.pid]
        for pid in children:
            freeze(pid)
        return children + [self.process.pid]

    @contextlib.contextmanager
    def hung(self):
        family = self.freeze_all()
        try:
            yield
        finally:
            for pid in family:
                os.kill(pid, signal.SIGCONT)

    def kill(self):
        for pid in self.freeze_all():
            os.kill(pid, signal.SIGKILL)
            while state_of(pid)[0] not in "ZX":
                time.sleep(0.001)
        self.process.wait()

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
            self.process.wait(TIMEOUT)

    @contextlib.contextmanager
    def down(self):
        self.stop()
        try:
            yield
        finally:
            self.start()
