"""Installed from a package and from a clone, with the sources gone. Only a scratch directory is written to."""
import re
import shutil

import pytest

from harness import AHISHERS, ROOT, run, spans

pytestmark = pytest.mark.plain_build


def clone(home):
    """The working tree as it is, by way of a repository of its own."""
    origin = home / "origin"
    for name in run("git", "-C", ROOT, "ls-files", "-co", "--exclude-standard").stdout.splitlines():
        if (ROOT / name).exists():
            (origin / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, origin / name)
    for command in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "all"],
    ):
        run("git", "-C", origin, *command)
    run("git", "clone", f"file://{origin}", home / "source")
    shutil.rmtree(origin)
    return home / "source"


def check_installation(launch, home, prefix, config, **pkg_config):
    shutil.rmtree(home / "source")
    daemon = launch(prefix / "bin/matchd", "-c", config, "--listen", "127.0.0.1:0")
    assert (
        spans(daemon.http("GET", "/v1/match?text=ahishers")[1]) == AHISHERS
        and b"playground" in daemon.fetch("GET", "/")[1]
    )
    assert (
        run(prefix / "bin/matchctl", "-s", daemon.addresses[0], "replace", "entities", input="Zürich").stdout
        == "[city]"
    )

    (library,) = prefix.glob("lib*/**/libacmatch.so")
    blocks = re.findall("```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)
    (program,) = (block for block in blocks if "main(" in block)
    (home / "small.c").write_text(program)
    flags = run(
        "pkg-config",
        "--cflags",
        "--libs",
        "acmatch",
        env={"PKG_CONFIG_PATH": library.parent / "pkgconfig", **pkg_config},
    ).stdout
    run("cc", "-Wall", "-Werror", home / "small.c", "-o", home / "small", *flags.split())
    assert run(home / "small", env={"LD_LIBRARY_PATH": library.parent}).stdout == "1 4\n3 6\n"
    exported = {line.split()[-1] for line in run("nm", "-D", "--defined-only", library).stdout.splitlines()}
    assert exported == set(re.findall(r"^ACM_API .*?(acm_\w+)\(", (prefix / "include/acmatch.h").read_text(), re.M))

    elf = run("readelf", "-W", "-d", "-l", "--dyn-syms", prefix / "bin/matchd").stdout
    assert all(mark in elf for mark in ("GNU_RELRO", "NOW PIE", "__stack_chk_fail", "__vsnprintf_chk"))


def unit_actions(home, script, *arguments):
    """What a maintainer script asks of systemd's units. Its whole PATH is stand-ins, so the host is left alone."""
    stubs, calls = home / "stubs", home / "calls"
    stubs.mkdir(exist_ok=True)
    calls.write_text("")
    for name in ("systemctl", "deb-systemd-invoke", "deb-systemd-helper", "systemd-sysusers"):
        (stubs / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{calls}\n')
        (stubs / name).chmod(0o755)
    if script.exists():
        text = script.read_text().replace("/run/systemd/system", str(home)).replace("/usr/bin/", f"{stubs}/")
        run("/bin/sh", "-c", text, script.name, *arguments, env={"PATH": stubs})
    return re.findall("^(?:deb-systemd-invoke|systemctl(?!.*daemon-reload)) (.*)", calls.read_text(), re.M)


def check_maintainer_scripts(home, control):
    for script, arguments, actions in (
        ("preinst", ["install"], []),
        ("postinst", ["configure", ""], []),
        ("prerm", ["upgrade", "2"], []),
        ("preinst", ["upgrade", "1", "2"], []),
        ("postrm", ["upgrade", "2"], []),
        ("postinst", ["configure", "1"], ["try-restart matchd.service"]),
        ("prerm", ["remove"], ["stop matchd.socket matchd.service"]),
    ):
        assert unit_actions(home, control / script, *arguments) == actions, (script, arguments)
    assert "sysusers" in (control / "postinst").read_text()


def check_library_packages(debs):
    def library_files(package):
        names = [line.split()[5].split("/")[-1] for line in run("dpkg-deb", "-c", debs[package]).stdout.splitlines()]
        return {re.sub(r"\.\d+\.\d+$", ".x.y", name) for name in names if "acmatch." in name}

    def field(package, name):
        return run("dpkg-deb", "-f", debs[package], name).stdout.strip()

    assert not library_files("matchd") and "acmatch" not in field("matchd", "Depends")
    assert library_files("libacmatch1") == {"libacmatch.so.1", "libacmatch.so.1.x.y"}
    assert library_files("libacmatch-dev") == {"libacmatch.so", "acmatch.h", "acmatch.pc"}
    version = re.search("version: '(.*)'", (ROOT / "meson.build").read_text())[1]
    assert field("libacmatch-dev", "Depends") == f"libacmatch1 (= {version})"
    for package in ("libacmatch1", "libacmatch-dev"):
        assert field(package, "Breaks") == field(package, "Replaces") == "matchd (<< 1.1.0)"
    # The build adds any symbol that the file lacks, and fails on one that the library lacks.
    shipped = run("dpkg-deb", "-I", debs["libacmatch1"], "symbols").stdout
    assert sorted(shipped.splitlines()) == sorted((ROOT / "debian/libacmatch1.symbols").read_text().splitlines())


def test_the_debian_packages(launch, home):
    quickly = {"DEB_BUILD_OPTIONS": "noautodbgsym", "DEB_CFLAGS_APPEND": "-g0"}
    run("dpkg-buildpackage", "-b", "-us", "-uc", cwd=clone(home), timeout=600, env=quickly)
    debs = {deb.name.split("_")[0]: deb for deb in home.glob("*.deb")}
    assert set(debs) == {"matchd", "libacmatch1", "libacmatch-dev"}
    root, control = home / "root", home / "control"
    for deb in debs.values():
        run("dpkg-deb", "-x", deb, root)
    run("dpkg-deb", "-e", debs["matchd"], control)
    assert (
        "ExecStart=/usr/bin/matchd --config /etc/matchd/matchd.json"
        in (root / "lib/systemd/system/matchd.service").read_text()
    )
    assert "/etc/matchd/matchd.json" in (control / "conffiles").read_text()
    for path in (
        "lib/systemd/system/matchd.socket",
        "usr/share/man/man5/matchd.json.5.gz",
        "usr/share/doc/matchd/operations.md",
    ):
        assert (root / path).exists()
    check_maintainer_scripts(home, control)
    check_library_packages(debs)
    check_installation(launch, home, root / "usr", root / "etc/matchd/matchd.json", PKG_CONFIG_SYSROOT_DIR=root)


def test_meson_install(launch, home):
    source, prefix = clone(home), home / "prefix"
    quickly = ["-Dtests=disabled", "-Doptimization=g", "-Ddebug=false"]
    run("meson", "setup", "b", f"--prefix={prefix}", *quickly, cwd=source)
    run("meson", "install", "-C", "b", cwd=source, timeout=600)
    with open(prefix / "etc/matchd/matchd.json", "a") as config:
        config.write("// mine\n")
    run("meson", "install", "-C", "b", cwd=source)
    assert (prefix / "etc/matchd/matchd.json").read_text().endswith("// mine\n")
    check_installation(launch, home, prefix, prefix / "etc/matchd/matchd.json")
