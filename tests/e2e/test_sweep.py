"""matchctl on folders, on logs as they are kept, and in the styles that grep's users know."""
import bz2
import gzip
import json
import lzma
import os
import pty
import random
import re
import socket
import subprocess
import tarfile
import threading

import pytest

from harness import BUILD, DEMO, SANITIZED, TIMEOUT, environment, error, make_certificate, read_to_end, run

MATCHCTL = BUILD / "matchctl"
PACKERS = {
    "gzip": gzip.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "bzip2": lambda data: bz2.compress(data, 1),
    "zstd": lambda data: run("zstd", input=data, text=False).stdout,
}


@pytest.fixture
def daemon(start):
    tagged = [{"pattern": "cat", "label": "pet\x1b", "data": {"legs": [4], "say": "}\x9b"}}, "one\ntwo"]
    return start(state_dir="state", sets={"demo": DEMO, "key": {"patterns": ["key"]}, "tagged": {"patterns": tagged}})


@pytest.fixture
def ctl(daemon, home):
    def call(*arguments, status=0, **options):
        result = run(MATCHCTL, "-s", f"unix:{home}/matchd.sock", *arguments, check=False, cwd=home, **options)
        assert result.returncode == status, result.stderr
        call.messages = result.stderr
        return result.stdout

    return call


def write(home, files):
    for name, contents in files.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())


def random_log(rng, lines, share):
    return "".join(
        f"{'é' * rng.randrange(60)}{' key' * rng.randint(1, 2) if rng.random() < share else ''}\t{n}\n"
        for n in range(lines)
    )


# ---- Attached bytes ----


def test_attached_bytes_are_input_and_never_requests(start):
    smuggled = b'{"op":"ping"}\n'
    daemon = start(limits={"max_request_bytes": 2000})
    with daemon.client() as client:
        for line, attached, code in [
            (b"{not json", smuggled, "bad_json"),
            (b'{"op":"ping"}', smuggled, "bad_request"),
            (b'{"text":"x"}', smuggled, "bad_request"),
            (b"{}", smuggled * 200, "too_large"),
            (b" " * 3000 + b"{}", smuggled, "too_large"),
        ]:
            client.sock.sendall(b"$%d %s\n%s" % (len(attached), line, attached))
            assert error(client.read())[0] == code
            assert client.ask_raw(b'$4 {"format":"compact"}\r\n\xffhis')["matches"] == [[3, 1, 4]]
    with daemon.socket() as sock:
        sock.sendall(b"$9 {}\nhis")
        sock.shutdown(socket.SHUT_WR)
        assert "ended within the 9 bytes" in json.loads(read_to_end(sock))["error"]["message"]


def test_a_daemon_without_attached_bytes_gets_base64(daemon, home):
    def relay(listener):
        with listener.accept()[0] as theirs, daemon.client() as client:
            for line in theirs.makefile("rb"):
                client.sock.sendall(line.replace(b"$", b"?", 1))
                theirs.sendall(client.lines.readline())

    for command, wanted in (("replace", "a ***\n"), ("match", "(standard input):1:3: key\n")):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            threading.Thread(target=relay, args=[listener], daemon=True).start()
            server = f"127.0.0.1:{listener.getsockname()[1]}"
            assert run(MATCHCTL, "-s", server, command, "key", input="a key\n").stdout == wanted


# ---- Many files ----


def test_output_keeps_the_order_of_the_files(ctl, home):
    rng = random.Random(1)
    files = {f"d/{n:03}": random_log(rng, rng.choice([0, 1, 30, 30, 30, 9000]), 0.1) for n in range(150)}
    write(home, files)
    wanted = [
        f"{name}:{number}:{found.start() + 1}: key"
        for name, text in files.items()
        for number, line in enumerate(text.splitlines(), 1)
        for found in re.finditer("key", line)
    ]
    for jobs in ("-j1", "-j5"):
        assert ctl("match", "key", "-r", "d", jobs).splitlines() == wanted
        replaced = ctl("replace", "-e", "key", "-e", "x" * 3000, *files, jobs)
        assert replaced == "".join(files.values()).replace("key", "***")
        assert json.loads(ctl("count", "key", "-r", "d", "--json", jobs))["count"] == len(wanted)


def test_a_slow_pager_loses_nothing_of_several_files(start, home):
    daemon = start(limits={"stall_seconds": 1.5, "idle_seconds": 3})
    write(home, {f"d/{n}{'-' * 100}": "he\n" * 150_000 for n in range(4)})
    command = f"{MATCHCTL} -s {daemon.addresses[0]} match demo -j3 -r d | (sleep 4.5; cut -c3 | uniq -c)"
    assert run("bash", "-c", command, cwd=home).stdout.split() == [word for n in "0123" for word in ("150000", n)]


def test_several_connections_over_tls_and_too_few(start, home):
    make_certificate(home, "server")
    tls = {"certificate": "server.pem", "key": "server.key"}
    daemon = start(listen=[{"address": "127.0.0.1:0", "tls": tls}], limits={"max_connections": 2})
    write(home, {f"d/{n}": "a his\n" * 200_000 for n in range(4)})
    command = [MATCHCTL, "-s", f"tls:127.0.0.1:{daemon.port}", "--ca", "server.pem", "replace", "demo", "-rj4", "d"]
    assert run(*command, cwd=home).stdout == "a ***\n" * 800_000


def test_folders(ctl, home):
    write(home, dict.fromkeys(["d/b.log", "d/a/x.log", "d/a/y.txt", "d/.hidden", "d/old/z.log", "d/\x1b[2J"], "key"))
    os.symlink(".", home / "d/loop")
    os.symlink("/dev/zero", home / "d/zero")
    os.symlink("d/a", home / "link")
    os.mkfifo(home / "d/pipe")

    def listed(*arguments, **options):
        return ctl("match", "key", "-rl", *arguments, **options).split()

    assert listed("d/") == ["d/\\x1B[2J", "d/.hidden", "d/a/x.log", "d/a/y.txt", "d/b.log", "d/old/z.log"]
    globs = ("--include", "*.log", "--include", "y*", "--exclude", "old")
    assert listed("d", *globs) == ["d/a/x.log", "d/a/y.txt", "d/b.log"]
    assert listed("--include", "d/a/*") == ["d/a/x.log", "d/a/y.txt"]
    assert listed(".", "--include", "d/a/x*") == ["./d/a/x.log"]
    assert not listed("d", "--include", "none", status=1) and "no files" in ctl.messages
    assert listed("link", "d/b.log", "--exclude", "*.log") == ["link/y.txt", "d/b.log"]
    assert listed("absent", "d/old", status=2) == ["d/old/z.log"] and "absent: No such file" in ctl.messages
    assert not ctl("match", "key", "--include", "*", status=2) and "need -r" in ctl.messages


def test_a_folder_is_searched_past_what_cannot_be_read_and_past_the_output(daemon, home):
    write(home, dict.fromkeys(["d/a", "d/closed/x", "d/secret", "d/z"], "key"))
    (home / "d/closed").chmod(0)
    (home / "d/secret").chmod(0)
    powerless = "setpriv --bounding-set=-dac_override,-dac_read_search" if os.geteuid() == 0 else ""
    command = f"{powerless} {MATCHCTL} -s {daemon.addresses[0]} match key -rl d > d/out"
    result = run("bash", "-c", command, cwd=home, check=False)
    (home / "d/closed").chmod(0o700)
    assert (result.returncode, (home / "d/out").read_text()) == (2, "d/a\nd/z\n")
    assert [line.split(": ")[1] for line in result.stderr.splitlines()] == ["d/closed", "d/out", "d/secret"]


def test_listing_files(ctl, home):
    write(home, {"yes": "key key", "no": "x", "empty": ""})
    assert ctl("match", "key", "-l", "no", "yes") == "yes\n"
    assert ctl("match", "key", "-L", "no", "yes", "empty") == "no\nempty\n"
    assert ctl("match", "key", "-L", "--json", "no", "absent", status=2) == '{"file":"no"}\n'
    assert ctl("match", "key", "-l", "no", status=1) == ""


def test_the_progress_bar_covers_all_the_files(daemon, home):
    for name in "ab":
        with open(home / name, "wb") as file:
            file.truncate(1 << 39)
    ours, theirs = pty.openpty()
    command = [MATCHCTL, "-s", daemon.addresses[0], "count", "key", "a", "b"]
    with subprocess.Popen(command, cwd=home, stderr=theirs, env=environment()) as process:
        shown = b""
        while b"TiB" not in shown and b"GiB" not in shown:
            shown += os.read(ours, 999)
        process.terminate()
    os.close(ours)
    os.close(theirs)
    assert b"2 files [" in shown and b"% of 1.0 TiB" in shown


# ---- Logs as they are kept ----


@pytest.mark.parametrize("packer", PACKERS)
def test_compressed_logs(ctl, home, packer):
    pack, text = PACKERS[packer], random_log(random.Random(2), 9000, 0.01) + "last key\n"
    packed = pack(text.encode())
    write(home, {"log": packed, "twice": packed * 2, "empty": pack(b""), "list.csv.gz": pack(b"pattern,label\nx,y\n")})
    assert ctl("replace", "key", "log", "empty", "twice") == text.replace("key", "***") * 3
    assert ctl("match", "key", input=packed, text=False).endswith(b":9001:6: key\n")
    assert ctl("replace", "tagged", "--binary", "log", text=False) == packed
    for length in (6, len(packed) // 2, len(packed) - 2):
        write(home, {"cut": packed[: length + 8 * (packer == "bzip2" and length == 6)]})
        assert ctl("match", "key", "-l", "log", "--limit", "9999", "cut", status=2).startswith("log\n")
        assert "cut: the compressed data is cut short" in ctl.messages
    assert ctl("put", "list", "list.csv.gz") and ctl("patterns", "list") == "x\ty\n"
    assert not ctl("put", "list", "cut", status=2) and "cut short" in ctl.messages


def test_what_follows_compressed_data_is_searched_or_reported(ctl, home):
    for pack in (gzip.compress, bz2.compress):
        first, second = pack(b"x\n"), pack(b"key")
        write(home, {"plain": first + b"key", "padded": first + bytes(512) + second, "cut": first + second[:2]})
        for name in ("plain", "padded"):
            assert ctl("match", "key", "-q", name, status=0 if pack is gzip.compress else 2) == ""
        assert not ctl("match", "key", "cut", status=2)


def test_a_damaged_gzip_is_reported_and_an_unfinished_one_is_read(ctl, home):
    stored = gzip.compress(b"a key\n", 0)
    write(home, {"damaged": stored.replace(b"key", b"kez"), "growing": stored[:-4]})
    write(home, {"list.csv.gz": gzip.compress(b"key,x")})
    assert not ctl("match", "key", "damaged", status=2) and "incorrect data check" in ctl.messages
    assert ctl("match", "-f", "list.csv.gz", "growing", status=2) == "growing:1:3: key\n"


def test_what_cannot_be_searched_gets_a_warning(ctl, home):
    wide, chinese = "a key\n".encode("utf-16"), "".join(map(chr, range(0x4E00, 0x9000))) + "“\n"
    for contents, words in [
        (b"PK\3\4", "an archive"),
        (gzip.compress(gzip.compress(b"key")), "an archive"),
        (tarfile.TarInfo("log.gz").tobuf(tarfile.USTAR_FORMAT), "an archive"),
        (tarfile.TarInfo("log.gz").tobuf(tarfile.GNU_FORMAT), "an archive"),
        (b" " * 256 + b"mustard and cress", ""),
        (b"x\n" * 200_000 + wide, "like UTF-16"),
        (b"a stray \0 in a line\n" * 500 + wide, "like UTF-16"),
        (bytes(4097) + "ключ key\r\n".encode("utf-16-be") + b"plain again\n" * 50, "like UTF-16"),
        (b"\0 no line break follows: " + wide[:-2], "like UTF-16"),
        (b"a stray \0 in a line\n\0" * 500 + random.Random(1).randbytes(200_000), ""),
        ("x\n".encode("utf-16") + b"here is a key\n", "like plain text"),
        (chinese.encode("utf-16"), ""),
        (bytes(9000), ""),
    ]:
        write(home, {"log": contents})
        assert not ctl("match", "key", "log", status=1)
        assert words in ctl.messages and bool(words) == bool(ctl.messages)


def test_text_that_starts_like_a_magic_number_is_text(ctl):
    for text in ("B", "BZh", "BZh9 key", "(", "P*M"):
        assert ctl("replace", "key", input=text) == text.replace("key", "***")


@pytest.mark.skipif(SANITIZED, reason="sanitizers take memory of their own")
def test_an_endless_line_in_a_compressed_log_takes_flat_memory(daemon, home):
    write(home, {"log": gzip.compress(b"x" * 20_000_000, 1) * 10 + gzip.compress(b"key")})
    command = f"ulimit -d 100000; {MATCHCTL} -s {daemon.addresses[0]} match key -C2 log"
    assert run("bash", "-c", command, cwd=home).stdout == f"log:1:…{'x' * 200}key\n"


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16(ctl, home, encoding):
    def wide(text):
        return f"\ufeff{text}".encode(encoding, "surrogatepass")

    text = "key 🚀é\r\n" + "🚀x" * 90_000 + "\ud800 key\udc00\ud800"
    write(home, {"log": wide(text), "packed": gzip.compress(wide(text))})
    write(home, {"odd": wide("key") + b"!", "bare": wide("a key")[2:]})
    assert ctl("replace", "key", "--with", "é🚀", "log", "packed", text=False) == wide(text.replace("key", "é🚀")) * 2
    assert ctl("match", "key", "log") == "log:1:1: key\nlog:2:180003: key\n"
    assert ctl("replace", "key", "odd", text=False, status=2) == wide("***") + b"!" and b"half a" in ctl.messages
    assert ctl("match", "key", "bare", status=1) == "" and "bare: warning: this looks like UTF-16" in ctl.messages
    assert ctl("match", "key", "--binary", "log", "bare", status=1) == ctl.messages == ""
    assert not ctl("match", "key", input="a key".encode("utf-32"), text=False, status=1) and b"UTF-32" in ctl.messages


def test_a_pipe_that_gives_a_byte_at_a_time(daemon):
    for data, wanted in ((gzip.compress(b"key"), b"***"), ("🚀key".encode("utf-16"), "🚀***".encode("utf-16"))):
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with ours, theirs:
            for byte in data:
                ours.send(bytes([byte]))
            ours.close()
            assert run(MATCHCTL, "-s", daemon.addresses[0], "replace", "key", stdin=theirs, text=False).stdout == wanted


# ---- Lines ----


@pytest.mark.parametrize("options", [["--line"], ["-A2"], ["-B3"], ["-C1"], ["-C0"], ["-C40", "-A0"]])
def test_lines_and_their_neighbours_are_as_in_grep(ctl, home, options):
    rng = random.Random(3)
    files = {"dense": random_log(rng, 9000, 0.3), "none": "x\n", "rare": random_log(rng, 20_000, 0.001) + "key"}
    write(home, files)
    wanted = run("grep", "-HnF", *(o for o in options if o != "--line"), "key", *files, cwd=home).stdout
    assert ctl("match", "key", *options, *files) == wanted


def test_a_line_is_coloured_cut_and_made_safe(ctl):
    assert ctl("match", "demo", "--line", "--color=always", input="ushers\x1b[2J\x9b\tx\r\n") == (
        "\x1b[35m(standard input)\x1b[m:\x1b[32m1\x1b[m:u\x1b[1;31mshe\x1b[m\x1b[1;31mrs\x1b[m\\x1B[2J\\xC2\\x9B\tx\n"
    )
    long, kept = "é" * 300_000, "é" * 100
    lines = ctl("match", "key", "-B1", input=f"{long}\n{long}key{long}key{long}\n").splitlines()
    assert lines == [f"(standard input)-1-{kept}…", f"(standard input):2:…{kept}key{kept}…{kept}key{kept}…"]
    both = ctl("match", "tagged", "--line", input="a one\ntwo b\nc")
    assert both == "(standard input):1:a one\n(standard input):2:two b\n"
    assert ctl("match", "key", "-m1", "-A1", input=f"key{long}\nx\nkey\n").splitlines()[1:] == ["(standard input)-2-x"]


def test_labels_data_and_lines_in_json(ctl):
    notes = '\tpet\\x1B\t{"legs":[4],"say":"}\\xC2\\x9B"}\n'
    shown = ("tagged", "--show-label", "--show-data")
    assert ctl("match", *shown, input="a cat") == "(standard input):1:3: cat" + notes
    assert ctl("match", *shown, "--line", input="cat, cat") == "(standard input):1:cat, cat" + notes
    assert ctl("count", *shown, input="cat").split()[:5] == ["COUNT", "PATTERN", "LABEL", "DATA", "1"]
    text = b"x\n\xff cat \x1b\r\n" + b"y" * 400_000 + b"cat" + b"z" * 400_000 + b"\none\ntwo!"
    found = list(map(json.loads, ctl("match", "tagged", "--json", "--line", input=text, text=False).splitlines()))
    assert [m["text"] for m in found] == ["\ufffd cat \x1b", f"…{'y' * 200}cat{'z' * 200}…", "one\ntwo!"]
    assert (found[0]["line"], found[0]["label"], found[0]["data"]["legs"]) == (2, "pet\x1b", [4])


def test_a_growing_log_is_printed_at_once_and_a_limit_ends_it(daemon):
    command = [MATCHCTL, "-s", daemon.addresses[0], "match", "key", "--line", "-m2"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(command, env=environment(), **pipes) as process:
        for number in (1, 2):
            process.stdin.write(b"a key\n")
            assert process.stdout.readline() == b"(standard input):%d:a key\n" % number
        assert process.wait(TIMEOUT) == 0


def test_flags_may_be_shortened_as_in_release_1(ctl):
    assert len(ctl("match", "key", "--j", "--li", "1", input="key key").splitlines()) == 1
    assert ctl("put", "s", "--a", "xy", "--f", "lines", input="x") and ctl("add", "s", "--r", "!", "z")
    assert not ctl("delete", "s", "--i", "0", status=2) and "is at version" in ctl.messages
