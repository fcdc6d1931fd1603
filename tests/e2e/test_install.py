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
    (program,) = re.findall("```c\n(.*?)```", (ROOT / "docs/library.md").read_text(), re.S)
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


def test_the_debian_package(launch, home):
    run(
        "dpkg-buildpackage", "-b", "-us", "-uc", cwd=clone(home), timeout=600, env={"DEB_BUILD_OPTIONS": "noautodbgsym"}
    )
    (package,) = home.glob("matchd_*.deb")
    root = home / "root"
    run("dpkg-deb", "-R", package, root)
    assert (
        "ExecStart=/usr/bin/matchd --config /etc/matchd/matchd.json"
        in (root / "lib/systemd/system/matchd.service").read_text()
    )
    assert (
        "/etc/matchd/matchd.json" in (root / "DEBIAN/conffiles").read_text()
        and "sysusers" in (root / "DEBIAN/postinst").read_text()
    )
    assert all(
        (root / path).exists() for path in ("lib/systemd/system/matchd.socket", "usr/share/man/man5/matchd.json.5.gz")
    )
    check_installation(launch, home, root / "usr", root / "etc/matchd/matchd.json", PKG_CONFIG_SYSROOT_DIR=root)


def test_meson_install(launch, home):
    source, prefix = clone(home), home / "prefix"
    run("meson", "setup", "b", f"--prefix={prefix}", "-Dtests=disabled", cwd=source)
    run("meson", "install", "-C", "b", cwd=source, timeout=600)
    with open(prefix / "etc/matchd/matchd.json", "a") as config:
        config.write("// mine\n")
    run("meson", "install", "-C", "b", cwd=source)
    assert (prefix / "etc/matchd/matchd.json").read_text().endswith("// mine\n")
    check_installation(launch, home, prefix, prefix / "etc/matchd/matchd.json")
