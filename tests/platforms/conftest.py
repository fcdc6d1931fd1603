import os
import shutil
import subprocess

import pytest

from container import Refused
from machine import SOURCE, Machine


@pytest.fixture
def blank(tmp_path):
    machine = Machine(os.environ["PLATFORM_NSPAWN"], tmp_path / "root")
    subprocess.run(["cp", "-a", "--reflink=auto", os.environ["PLATFORM_TREE"], machine.root], check=True)
    machine.write("/etc/hosts", "127.0.0.1 localhost matchd-test\n")
    machine.write("/etc/hostname", "matchd-test\n")
    machine.write("/etc/sudoers.d/alice", "alice ALL=(ALL) NOPASSWD: ALL\n")
    machine.write(
        "/etc/apt/apt.conf.d/unattended",
        'APT::Get::Assume-Yes "true"; DPkg::Use-Pty "false"; DPkg::Options {"--force-confold"; "--force-unsafe-io";};',
    )
    try:
        machine.boot()
        machine.run(f"useradd -m alice; install -d -o alice {SOURCE}")
        yield machine
        print(machine.run("journalctl -u matchd.service -u matchd.socket -n 60", check=False).stdout)
    except Refused as refusal:
        pytest.skip(f"this host refuses a container: {refusal}")
    finally:
        machine.power_off()
        shutil.rmtree(machine.root)


@pytest.fixture
def machine(blank):
    blank.install("NEW")
    return blank
